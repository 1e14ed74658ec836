//! `-x`, `-la` and `-ta`: which members are read, from what, and at what cost.
#![cfg(target_os = "linux")]

use std::cell::Cell;
use std::io::{Cursor, Read, Seek, SeekFrom};

use bitwring::archive::{Archive, Archiver};
use bitwring::{Decoder, Options};

use crate::archive_writing::TREE;
use crate::common::tars::{Tar, Zip, assortment};
use crate::common::{Sandbox, are_installed, example, records, samples, small_blocks};

#[test]
fn what_tar_and_zip_have_written_comes_back() {
    if are_installed(&["setfacl", "setfattr", "bsdtar", "zip"]) {
        let script = "describe t >wanted
            for version in 0.0 0.1 1.0; do
                tar cS --posix --sparse-version=$version --acls --xattrs t | wring -x -C $version
                describe $version/t | diff -a wanted -
            done
            tar czS --format=gnu t >a.tgz; bsdtar cjf a.tbz --format=pax t 2>/dev/null || :; rm t/pipe; zip -qry -fz a.zip t
            for name in a.tgz a.tbz a.zip; do
                wring -x $name -C out-$name --exclude pipe; diff -r --no-dereference t out-$name/t
                stat -c '%a %b' out-$name/t/holes out-$name/t/closed | cut -c1-5 | sed '2s/ .*//'
            done";
        let ran = Sandbox::new().shell(&["umask 022", TREE, script].concat());
        assert_eq!(ran.text(), "644 8\n555\n".repeat(3));
    }
}

#[test]
fn members_are_named_one_by_one_by_folder_or_by_glob() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p t/d; echo a >t/a.c; echo b >t/d/b.c; echo c >t/d/c.h; ln t/a.c t/d/same; ln t/a.c t/e").succeeds();
    for name in ["a.tar.wr", "a.tgz", "a.tar", "a.zip"] {
        sandbox.wring(&format!("-a t -o {name}")).succeeds();
        for (members, expected) in [
            ("t/d/b.c", "t/d/b.c"),
            ("./t/d/ --exclude same", "t/d/ t/d/b.c t/d/c.h"),
            ("*.c t/d/?.h", "t/a.c t/d/b.c t/d/c.h"),
        ] {
            assert_eq!(
                sandbox.wring(&format!("-la {name} {members}")).text().trim().replace('\n', " "),
                expected
            );
        }
        assert_eq!(sandbox.wring(&format!("-xc {name} *.h")).text(), "c\n");
        assert_eq!(
            sandbox.pipe("-xc - t/d/b.c t/x", &sandbox.read(name)).fails(1, "t/x: not found"),
            b"b\n"
        );
    }
    // The catalog finds the file that a hard link stands for. A stream has passed it by then.
    let script =
        "wring -x a.tar.wr t/d/same t/e -C out; find out -type f -printf '%P %n %s\n' | sort";
    assert_eq!(sandbox.shell(script).text(), "t/d/same 2 2\nt/e 2 2\n");
    sandbox.wring("-x a.tgz t/e -C other").fails(1, "a hard link to a file that was not extracted");
}

#[test]
fn a_listing_has_three_forms_and_escapes_names() {
    let tar =
        Tar::default().folder("d", 0o750).file("d/a\x1b[2J\n", b"text").symlink("s", "\x07").end();
    let sandbox = Sandbox::with("a.tar", &tar);
    assert_eq!(sandbox.wring("-la a.tar").text(), "d/\nd/a\\x1b[2J\\n\ns\n");
    let rows = sandbox.shell("TZ=UTC wring -lav a.tar d s").text();
    assert!(
        rows.starts_with("drwxr-x---            0 2001-09-09 01:46 d/\n")
            && rows.ends_with(" s -> \\x07\n"),
        "{rows}"
    );
    let object =
        r#"{"name":"s","type":"symlink","size":0,"mode":511,"mtime":1000000000,"link":"\u0007"}"#;
    assert_eq!(sandbox.wring("-la --json a.tar s").text().trim(), object);
    sandbox.wring("-x a.tar").succeeds();
    sandbox.wring("-x a.tar d").fails(1, "d/a\\x1b[2J\\n: already exists; use -f");
}

#[test]
fn nothing_is_replaced_without_f_and_then_nothing_is_written_to() {
    let tar = Tar::default()
        .folder("d", 0o700)
        .file("d/a", b"old")
        .file("d/a", b"new")
        .file("b/c", b"")
        .end();
    let sandbox = Sandbox::with("a.tar", &tar);
    sandbox.shell("mkdir -m 755 d; echo mine >d/a; ln d/a other; echo file >b").succeeds();
    assert_eq!(sandbox.wring("-x a.tar").stderr().lines().count(), 3);
    let state = || sandbox.shell("stat -c %a d; cat d/a other; ls -A d b").text();
    assert_eq!(state(), "755\nmine\nmine\nb\n\nd:\na\n");
    sandbox.wring("-xf a.tar").succeeds();
    assert_eq!(state(), "700\nnewmine\nb:\nc\n\nd:\na\n");
    assert_eq!(sandbox.shell("wring -x a.tar -C fresh; cat fresh/d/a").text(), "new");
}

#[test]
fn no_partial_file_is_left() {
    let tar = Tar::default().file("whole", b"text").file("cut", &samples::noise(300_000)).end();
    let sandbox = Sandbox::with("cut.tar", &tar[..200_000]);
    sandbox
        .wring("-x cut.tar -C out")
        .fails(1, "the tar ends in the middle of a member; wring -x --recover");
    sandbox
        .shell("ulimit -f 9; wring -x cut.tar -C small 2>&1 | grep -c 'cut: cannot write'")
        .succeeds();
    assert_eq!(sandbox.shell("ls -A out small").text(), "out:\nwhole\n\nsmall:\nwhole\n");
}

#[test]
fn zeros_become_holes_unless_that_is_turned_off() {
    let sandbox = Sandbox::with("a.tar", &Tar::default().file("zeros", &vec![0; 1 << 20]).end());
    let script = "wring -x a.tar -C a; wring -x --no-sparse a.tar -C b; cmp a/zeros b/zeros; find a b -type f -printf '%S\n' | cut -c1";
    assert_eq!(sandbox.shell(script).text(), "0\n1\n");
}

#[test]
fn an_input_is_known_by_its_content() {
    let (tar, sandbox) = (Tar::default().file("BZh91AY&SY", b"one").end(), Sandbox::new());
    assert_eq!(
        sandbox.pipe("-xc", &[&tar[..], &tar].concat()).warns("follows an end mark"),
        b"oneone"
    );
    assert_eq!(sandbox.pipe("-la", &[0; 10240]).text(), "");
    assert_eq!(sandbox.pipe("-la", &Zip::default().end()).text(), "");
    sandbox.pipe("-la", &[&tar[..], &[b'x'; 512]].concat()).fails(1, "a header fails its checksum");
    sandbox.pipe("-la", &tar[..1024]).fails(1, "no end mark");
    for other in [samples::prose(2000), bitwring::compress(b"text", &Options::default()).unwrap()] {
        sandbox.pipe("-x", &other).fails(1, "not an archive");
    }
    sandbox.pipe("-d", &assortment()[8]).fails(1, "is a zip archive; wring -x");
    assert!(sandbox.names().is_empty());
}

/// An input that counts what is read of it.
struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, room: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(room).inspect(|len| self.1.set(self.1.get() + len))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, target: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(target)
    }
}

#[test]
fn a_listing_reads_no_block_and_a_short_file_only_its_own() {
    let (sandbox, noise) = (Sandbox::new(), samples::noise(3 << 20));
    // Each has much of the one before it, which would make a chain of copies.
    let file = |number: usize| &noise[number * 12_000..][..30_000];
    (0..200).for_each(|number| sandbox.write(format!("{number:03}"), file(number)));
    for options in [small_blocks("-2"), small_blocks("-2").parity(5)] {
        let (mut packed, read) = (Vec::new(), Cell::new(0));
        assert_eq!(
            Archiver::new([""])
                .within(sandbox.path(""))
                .write(&mut packed, &options)
                .unwrap()
                .members,
            201
        );
        let open = || Archive::new(Decoder::new(Counted(Cursor::new(&packed), &read)).seekable());
        assert_eq!(open().list(|_| Ok(())).unwrap().members, 201);
        assert!(packed.len() > 2_400_000 && read.take() < 400_000);

        let mut bytes = Vec::new();
        let summary = open()
            .select("199")
            .select("100")
            .read(|_, contents| contents.read_to_end(&mut bytes).map(drop));
        assert!(summary.unwrap().failures == 0 && bytes == [file(100), file(199)].concat());
        assert!(read.take() < 900_000);
    }
}

#[test]
fn a_catalog_is_as_the_specification_has_it_and_must_agree_with_its_tar() {
    let columns = example(include_str!("../../docs/format/archives.md"), "catalog-columns");
    let tar = |bytes: &[u8]| Tar::default().folder("d", 0o750).file("d/a", bytes);
    let sandbox = Sandbox::with("right", &records::archive(&tar(b"text").end(), 2, &columns));
    assert_eq!(sandbox.wring("-xc right d/a").text(), "text");
    sandbox.wring("-ta right").succeeds();

    sandbox.write("longer", &records::archive(&tar(b"texts").end(), 2, &columns));
    sandbox.write("more", &records::archive(&tar(b"text").file("hidden", b"").end(), 2, &columns));
    assert_eq!(sandbox.wring("-la more").text(), "d/\nd/a\n");
    for arguments in ["-xc longer d/a", "-ta longer", "-ta more"] {
        assert!(sandbox.wring(arguments).fails(1, "the catalog disagrees with the tar").is_empty());
    }
    // A catalog that is not of the whole input is not used.
    sandbox.write("two", &sandbox.read("right").repeat(2));
    assert_eq!(sandbox.wring("-la two d/a").warns("follows an end mark"), b"d/a\nd/a\n");
}
