//! `-a`: what an archive keeps, and who else can read it.
#![cfg(target_os = "linux")]

use std::fs;

use bitwring::archive::{Archiver, Event, Problem};
use bitwring::{Format, Options};

use crate::common::{Sandbox, archives, are_installed, samples};

/// Makes `t`, with each kind of member that any user can make.
pub const TREE: &str = r#"
    long=$(printf 'd%.0s' $(seq 120))/$(printf 'e%.0s' $(seq 200))
    mkdir -p t/empty t/closed t/private "t/$long"
    seq 9000 >t/a.txt; ln t/a.txt t/private/hard; ln -s ../a.txt t/private/up; ln -s "/$long" t/far
    echo x >t/closed/f; echo y >"t/$(printf 'bad\377\nname')"; echo z >'t/é\ü'; echo w >"t/$long/é"
    : >t/zero; mkfifo t/pipe; truncate -s 9M t/holes; echo mid | dd of=t/holes bs=1M seek=3 conv=notrunc 2>/dev/null
    setfattr -n user.a=b -v 0x000a3dff t/a.txt; setfattr -n user.none t/empty
    setfacl -m u:1234:rw t/closed/f; setfacl -d -m g:77:rx t/private
    touch -d '1999-01-01 00:00:00.123456789' t/zero t/closed; touch -h -d '2001-01-01 01:01:01.5' t/far
    chmod 555 t/closed; chmod 700 t/private; chmod 1777 t/empty
    describe() (
        cd "$1"; find . ! -type d -printf '%p %y %m %U %T@ %n %l %s\n' -o -printf '%p %m %T@\n' | sort
        find . -type f -exec cksum {} + | sort; find . -type f -size +1M -printf '%S\n' | cut -c1-3
        getfattr -RPhd -m - -e hex . | paste -s | tr '#' '\n' | sed 's/\s*$//' | sort
    )
    trap 'chmod -R u+w .' EXIT
    set -e
"#;

#[test]
fn all_that_a_folder_has_comes_back_through_wring_and_through_tar() {
    if are_installed(&["setfacl", "setfattr"]) {
        let script = "wring -a t; wring -x t.tar.wr -C own; mkdir gnu
            wring -dc t.tar.wr | tar xp --acls --xattrs -C gnu
            describe t >wanted; describe own/t | diff -a wanted -; describe gnu/t | diff -a wanted -; grep -ac user wanted";
        assert_eq!(Sandbox::new().unprivileged(&[TREE, script].concat()).text(), "3\n");
    }
}

#[test]
fn owners_and_devices_are_for_root() {
    let sandbox = Sandbox::with("a", b"text");
    if sandbox.shell("chown 3000000:4000000 a && mknod null c 1 3").0.status.success() {
        sandbox.wring("-a a null -o all.wr").succeeds();
        sandbox.wring("-x all.wr -C plain").warns("a device is not restored without --privileged");
        sandbox.wring("-x all.wr -C trusted --privileged").succeeds();
        let found = sandbox.shell("stat -c '%n %u:%g %t,%T' plain/* trusted/null").text();
        assert_eq!(found, "plain/a 3000000:4000000 0,0\ntrusted/null 0:0 1,3\n");
        let script = "wring -x all.wr a -C mine; stat -c %u mine/a";
        assert_eq!(sandbox.unprivileged(script).text(), "65534\n");
    }
}

#[test]
fn other_programs_open_each_format() {
    if are_installed(&["setfacl", "setfattr", "bsdtar", "unzip", "python3"]) {
        let script = r#"rm t/pipe t/bad* t/far t/holes
            for name in a.tar.gz a.tbz2 a.tar a.zip; do
                wring -a t -o $name --verify; mkdir bsd-$name py-$name
                LC_ALL=C.UTF-8 bsdtar xf $name -C bsd-$name; diff -r t bsd-$name/t; wring -ta $name
            done
            python3 -W ignore -c "
import glob, tarfile, zipfile
for name in glob.glob('a.t*'): tarfile.open(name).extractall('py-' + name, **({'filter': 'fully_trusted'} if hasattr(tarfile, 'data_filter') else {}))
assert zipfile.ZipFile('a.zip').read('t/a.txt') == open('t/a.txt', 'rb').read() and not zipfile.ZipFile('a.zip').testzip()"
            for folder in py-a.t*; do diff -r t $folder/t; done
            unzip -q a.zip -d unzipped; diff -r --no-dereference t unzipped/t; stat -c '%a %Y' unzipped/t/closed
            head -qc 3 a.tbz2; head -c 2 a.zip"#;
        let ran = Sandbox::new().shell(&["export TZ=UTC", TREE, script].concat());
        assert_eq!(ran.text(), "555 915148800\nBZhPK");
    }
}

fn sandbox_with_kinds() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("t/sub")).unwrap();
    sandbox.write("t/noise.bin", &samples::noise(150_000));
    sandbox.write("t/prose.txt", &samples::prose(100_000));
    sandbox.write("t/sub/copy", &samples::noise(150_000));
    sandbox.write("t/sub/small.gz", &archives::gzip(&samples::table(9000), 6));
    sandbox
}

#[test]
fn every_option_gives_the_same_files_back_and_stores_a_copy_once() {
    let sandbox = sandbox_with_kinds();
    for options in
        ["-1", "-4", "-6", "-7", "-4 --fast-decode", "-2 --parity 5", "-R -3", "lzw --long=1M"]
    {
        let packed = sandbox.wring(&format!("{options} -ac -b64K --verify -T3 t")).succeeds();
        assert!(packed.len() < 220_000, "{options}: {}", packed.len());
        sandbox.pipe("-xf -C out", &packed).succeeds();
        sandbox.write("packed", &packed);
        assert!(
            sandbox.wring("-xc packed t/sub/copy").succeeds() == samples::noise(150_000),
            "{options}"
        );
        sandbox.shell("diff -r t out/t && rm -r out").succeeds();
    }
    for format in ["wr", "zip"] {
        let [one, three] = [1, 3].map(|threads| {
            sandbox.wring(&format!("-ac -b64K --format {format} -T{threads} t")).succeeds()
        });
        assert!(one == three, "{format}");
    }
}

#[test]
fn the_default_level_opens_a_little_of_what_is_zipped() {
    let sandbox = sandbox_with_kinds();
    sandbox.write("t/long.gz", &archives::gzip(&samples::table(60_000), 6));
    let opened = |options: &str| {
        let stats = sandbox.wring(&format!("{options} -af t --stats=json")).stderr();
        serde_json::from_str::<serde_json::Value>(&stats).unwrap()["opened_streams"].clone()
    };
    assert_eq!(["-5", "-6", "-7"].map(opened), [0, 1, 2]);
}

#[test]
fn a_reproducible_archive_is_the_same_of_any_copy() {
    let sandbox = sandbox_with_kinds();
    sandbox.shell("mkdir other; cp -r t other; ln -f t/noise.bin t/sub/copy; chmod 600 t/prose.txt; touch -d @9 t").succeeds();
    for format in ["wr", "zip", "tar"] {
        let archive = |folder| {
            sandbox
                .wring(&format!("-1ac --reproducible --format {format} -C {folder} t"))
                .succeeds()
        };
        assert!(archive(".") == archive("other"), "{format}");
    }
    let listed = sandbox.shell(
        "SOURCE_DATE_EPOCH=86400 wring -1ac --reproducible t | TZ=UTC wring -lav - t/prose.txt",
    );
    assert_eq!(listed.text(), "-rw-r--r--       100000 1970-01-02 00:00 t/prose.txt\n");
    sandbox.shell("SOURCE_DATE_EPOCH=soon wring -a --reproducible t").fails(2, "SOURCE_DATE_EPOCH");
}

#[test]
fn names_are_those_given_and_the_archive_is_not_among_them() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("mkdir -p d/e/build d/build; touch d/e/a.o d/e/b d/e/build/c; ln -s d link")
        .succeeds();
    for (script, expected) in [
        (
            "wring -a d/e/ --exclude '*.o' --exclude build; wring -la d/e.tar.wr; rm d/e.tar.wr",
            "d/e/ d/e/b",
        ),
        (
            "cd d/e; wring -a .; wring -af . --exclude ./a.o; wring -la e.tar.wr; rm e.tar.wr",
            "./ b build/ build/c",
        ),
        (
            "wring -ac -C d e/build >d/e/build/z; wring -la d/e/build/z; rm d/e/build/z",
            "e/build/ e/build/c",
        ),
        (
            "cd d/build; wring -ac ../e/b ../e/build ../e/build/c | wring -la | sort",
            "e/b e/build/ e/build/c",
        ),
        ("wring -ac link/ --exclude e | wring -la", "link/ link/build/"),
        ("wring -a --format zip -C d/e build; wring -la build.zip", "build/ build/c"),
    ] {
        assert_eq!(sandbox.shell(script).text().trim().replace('\n', " "), expected, "{script}");
    }
    sandbox.wring("-a link").warns("only the link is stored");
    sandbox.wring("-af d/e/b link -o d/e/b").fails(1, "the output is one of the inputs");
    sandbox
        .shell("touch b; cd d/e; wring -ac b ../../b >/dev/null")
        .fails(1, "b: another file has the same name");
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_archived() {
    let sandbox = Sandbox::new();
    let script = "mkdir -p t/shut; echo a >t/a; echo b >t/b; chmod 0 t/a t/shut
        for format in wr zip; do wring -a t gone --format $format -o $format 2>&1; echo $?; wring -la $format; done; chmod 700 t/shut";
    let denied = "Permission denied (os error 13)";
    let expected = format!(
        "wring: t/shut: cannot read the folder: {denied}\nwring: gone: cannot open: No such file or directory (os error 2)\n\
         wring: t/a: cannot open: {denied}\n1\nt/\nt/b\nt/shut/\n"
    );
    assert_eq!(sandbox.unprivileged(script).text(), expected.repeat(2));
    let ran = sandbox.wring("-a gone");
    assert!(
        ran.stderr().contains("nothing could be archived") && !sandbox.path("gone.tar.wr").exists()
    );
}

#[test]
fn a_file_that_changes_or_vanishes_meanwhile_is_named() {
    /// Takes an archive, and changes the files once some of it has come.
    struct Meddler<'a>(&'a Sandbox, Vec<u8>);
    impl std::io::Write for Meddler<'_> {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            if self.1.is_empty() && !bytes.is_empty() {
                self.0.shell("truncate -s 9 a; rm b").succeeds();
            }
            self.1.write(bytes)
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    for format in [Format::Tar, Format::Zip] {
        let sandbox = Sandbox::with("a", &samples::noise(400_000));
        sandbox.shell("echo b >b; echo c >c").succeeds();
        let (mut meddler, mut failures) = (Meddler(&sandbox, Vec::new()), Vec::new());
        let archiver = Archiver::new(["a", "b", "c"]).within(sandbox.path("")).observe(|event| {
            if let Event::Failure(name, problem) = event {
                failures.push((name[0], matches!(problem, Problem::Changed)));
            }
        });
        let options = Options::default()
            .format(format)
            .block_size(64 << 10)
            .limits(bitwring::Limits::new().threads(1));
        assert_eq!(archiver.write(&mut meddler, &options).unwrap().failures, 2);
        assert_eq!(failures, [(b'a', true), (b'b', false)]);
        assert_eq!(sandbox.pipe("-xc - c", &meddler.1).text(), "c\n");
    }
}

#[test]
fn a_path_may_be_longer_than_the_system_takes() {
    let script = "part=$(printf 'p%.0s' $(seq 250)); mkdir t; echo deep >t/f
        for _ in $(seq 20); do mkdir new; mv t new/$part; mv new t; done
        wring -a t && wring -x t.tar.wr -C out && find out -name f -execdir cat {} + && wring -la t.tar.wr | wc -L";
    assert_eq!(Sandbox::new().shell(script).text(), "deep\n5023\n");
}

#[test]
fn what_does_not_go_with_an_archive_is_refused() {
    let sandbox = Sandbox::with("a", b"text");
    for (arguments, words) in [
        ("-a --rm a", "--rm does not go"),
        ("-a", "not standard input"),
        ("-a a a", "needs -o or -c"),
        ("-a man", "./NAME"),
        ("-da a", "-x extracts"),
        ("-x a -o b", "-x takes -C"),
        ("-x a --range 1..2", "--range does not go"),
        ("--format zip a", "go with -a"),
        ("-a a -o a.zip --parity 5", "only the wr format has parity"),
        ("lzw -a a -o a.zip", "the .zip format holds only deflate"),
        ("-C . a", "-C goes with"),
        ("--exclude b a", "--exclude goes with"),
        ("-x a --reproducible", "goes with -a"),
        ("-a a --privileged", "goes with -x"),
    ] {
        sandbox.wring(arguments).fails(2, words);
    }
    sandbox.wring("-a a --memory 1M").fails(1, "of memory");
    assert_eq!(sandbox.names(), ["a"]);
    assert!(bitwring::compress(b"a", &Options::default().format(Format::Zip)).is_err());
}

#[test]
fn the_reports_know_archives() {
    let sandbox = sandbox_with_kinds();
    let stats = sandbox.wring("-1a t --stats --progress").stderr();
    assert!(
        stats.contains("an archive of                       6 members") && stats.contains("ratio"),
        "{stats}"
    );
    assert!(sandbox.wring("-l t.tar.wr").text().contains(" -1+archive"));
    assert!(sandbox.wring("-l --json t.tar.wr").text().contains(r#""members":6"#));
    let row = format!("-1 -a,413696,{},", sandbox.read("t.tar.wr").len());
    let compared = sandbox.wring("compare -a t --codecs -1,gz --csv").text().replace('\'', "");
    assert!(compared.contains("--format gz -a") && compared.contains(&row), "{compared}");
}
