//! Reads any tar, zip or catalog, and extracts any archive. Nothing may appear or change beside the destination.
#![no_main]

use std::fs;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::LazyLock;

use bitwring::archive::{Archive, Archiver, Destination};
use bitwring::{Decoder, Format, Limits, Options};
use bitwring_fuzz::{is_wanted, records, samples, sow, tars};

/// A sparse file or a bomb may be far longer.
const MAX_READ: u64 = 1 << 20;

static TAR: LazyLock<Vec<u8>> = LazyLock::new(|| tars::assortment().swap_remove(0));
static HOME: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// An archive of a few files, in a `format`.
fn own(format: Format) -> Vec<u8> {
    let (home, mut packed) = (tempfile::tempdir().unwrap(), Vec::new());
    fs::create_dir(home.path().join("d")).unwrap();
    fs::write(home.path().join("d/a"), samples::prose(900)).unwrap();
    fs::hard_link(home.path().join("d/a"), home.path().join("b")).unwrap();
    std::os::unix::fs::symlink("b", home.path().join("c")).unwrap();
    let options = Options::new("-1".parse().unwrap()).format(format);
    let _ = Archiver::new([""])
        .within(home.path())
        .reproducible(0)
        .write(&mut packed, &options)
        .unwrap();
    packed
}

fn seeds() -> Vec<Vec<u8>> {
    let inputs = if is_wanted("catalog") {
        let columns: [&[u8]; 6] = [
            b"\0b\0\x01d\0\0/a\0",
            b"d/a\0",
            b"1\xff\x035\xe8\x030\xa4\x03",
            b"\0\0\x04",
            b"\x80\xa8\xd6\xb9\x07\0\0",
            b"\x06\x02\x07\x02\0\x02",
        ];
        vec![columns.iter().flat_map(|it| [&[it.len() as u8], *it].concat()).collect()]
    } else {
        let all =
            tars::assortment().into_iter().chain([Format::Tar, Format::Zip, Format::Wr].map(own));
        all.filter(|it| {
            is_wanted("extract") || is_wanted(if it.starts_with(b"PK") { "zip" } else { "tar" })
        })
        .collect()
    };
    (0..8).flat_map(|way| inputs.iter().map(move |input| [&[way], &input[..]].concat())).collect()
}

/// Gives each block of a tar that has the magic the checksum that it should have.
fn seal(bytes: &mut [u8]) {
    for block in bytes.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
}

fn open(bytes: &[u8], way: u8) -> Archive<'_, Cursor<&[u8]>> {
    let decoder = Decoder::new(Cursor::new(bytes))
        .seekable()
        .limits(Limits::new().threads(1).memory(256 << 20));
    let archive = Archive::new(if way & 1 == 1 { decoder.recover() } else { decoder });
    if way & 2 == 2 { archive.select("b").select("d/*").exclude("c") } else { archive }
}

fn read(bytes: &[u8], way: u8) {
    let _ = open(bytes, way).list(|_| Ok(()));
    let _ = open(bytes, way).read(|member, contents| {
        let len = io::copy(&mut contents.take(MAX_READ), &mut io::sink())?;
        assert_eq!(len, member.size.min(MAX_READ));
        Ok(())
    });
}

fn extract(bytes: &[u8], way: u8) {
    let (home, out) = (HOME.path(), HOME.path().join("out"));
    fs::write(home.join("kept"), "kept").unwrap();
    let state = || {
        ["", "kept"].map(|name| {
            home.join(name).metadata().map(|it| (it.permissions(), it.modified().unwrap())).unwrap()
        })
    };
    fs::create_dir(&out).unwrap();
    let before = state();
    let _ = open(bytes, way).extract(&Destination::new(&out).replace(way & 4 == 4));
    assert!(state() == before && fs::read(home.join("kept")).unwrap() == b"kept");
    open_up(&out);
    fs::remove_dir_all(out).unwrap();
}

/// Lets its owner remove all that is in a `folder`.
fn open_up(folder: &Path) {
    let _ = fs::set_permissions(folder, fs::Permissions::from_mode(0o700));
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|it| it.file_type().unwrap().is_dir()).for_each(|it| open_up(&it.path()));
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    let &[way, ref rest @ ..] = data else { return };
    let mut bytes = rest.to_vec();
    seal(&mut bytes);
    if is_wanted("catalog") {
        // The input is the columns of a page, since a fuzzer would not get through their compression.
        read(&records::archive(&TAR, u32::from(way / 4) + 3, rest), way);
    } else if is_wanted("extract") {
        extract(&bytes, way);
    } else {
        read(&bytes, way);
    }
});
