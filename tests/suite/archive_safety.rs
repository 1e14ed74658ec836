//! Whatever an archive says, nothing outside the destination is made or changed.
#![cfg(target_os = "linux")]

use std::io::Cursor;

use bitwring::Decoder;
use bitwring::archive::{Archive, Destination, MAX_DEPTH};

use crate::common::Sandbox;
use crate::common::tars::{Tar, Zip, assortment};

/// Has `kept` and `other/kept` beside `out`, in which `there` is a link to `other`, and `twin` another name of `kept`.
fn neighbourhood() -> Sandbox {
    let sandbox = Sandbox::with("kept", b"kept");
    sandbox
        .shell("mkdir out other; cp kept other; ln -s ../other out/there; ln kept out/twin")
        .succeeds();
    sandbox
}

fn outside(sandbox: &Sandbox) -> String {
    sandbox
        .shell(
            "find . -path ./out -prune -o -printf '%p %m %U %s %T@\n' | sort; cat kept other/kept",
        )
        .text()
}

#[test]
fn each_way_out_is_refused_by_name() {
    let tar = Tar::default;
    let cases = [
        (tar().file("../a", b"x").end(), "../a: not extracted"),
        (tar().file("d/../../a", b"x").end(), "could lead out"),
        (tar().pax(&["path=../kept"]).file("a", b"x").end(), "could lead out"),
        (
            tar().symlink("up", "..").file("up/kept", b"x").end(),
            "up/kept: its path leads through a symbolic link",
        ),
        (tar().file("there/kept", b"x").end(), "through a symbolic link"),
        (tar().folder("there", 0o777).end(), "through a symbolic link"),
        (tar().symlink("s", "../other").folder("s/.", 0o777).end(), "through a symbolic link"),
        (
            tar().folder("d", 0o777).symlink("d", "../other").file("d/a", b"x").end(),
            "through a symbolic link",
        ),
        (tar().hard_link("h", "../kept").end(), "could lead out"),
        (tar().hard_link("h", "there/kept").end(), "a file that was not extracted"),
        (tar().hard_link("h", "twin").end(), "a file that was not extracted"),
        (tar().symlink(".", "../other").end(), "already exists"),
        (Zip::default().add("..\\kept", 0, b"x").end(), "could lead out"),
        (
            Zip::default().add("up", 0o120777, b"..").add("up/kept", 0o100644, b"x").end(),
            "through a symbolic link",
        ),
    ];
    let sandbox = neighbourhood();
    let before = outside(&sandbox);
    for (archive, words) in cases {
        sandbox.pipe("-xf --privileged -C out", &archive).fails(1, words);
    }
    assert_eq!(outside(&sandbox), before);
}

#[test]
fn what_is_replaced_is_the_name_and_not_what_it_stands_for() {
    let sandbox = neighbourhood();
    let (before, kept) = (outside(&sandbox), sandbox.path("kept").display().to_string());
    let tar = Tar::default()
        .file("twin", b"x")
        .symlink("s", &kept)
        .hard_link("h", "s")
        .file("s", b"y")
        .file(&kept, b"z");
    sandbox
        .pipe("-xf -C out", &tar.end())
        .warns("absolute names are extracted without their first slash");
    assert_eq!(sandbox.shell(&format!("cat out/twin out/s out{kept}")).text(), "xyz");
    assert_eq!(outside(&sandbox), before);
}

#[test]
fn set_id_bits_and_capabilities_take_privilege() {
    let program = |tar: Tar| tar.header(b"a", b'0', b"", 0o6755, 0).end();
    let sandbox = Sandbox::with("a.tar", &program(Tar::default()));
    sandbox.wring("-x a.tar -C plain").warns("a set-id bit is not restored without --privileged");
    sandbox.wring("-x a.tar -C trusted --privileged").succeeds();
    assert_eq!(sandbox.shell("stat -c %a plain/a trusted/a").text(), "755\n6755\n");
    let tar = Tar::default().pax(&["SCHILY.xattr.security.capability=x"]).file("b", b"").end();
    sandbox.pipe("-x", &tar).warns("an extended attribute of the system is not restored");
    let tar = Tar::default().pax(&["SCHILY.acl.access=user:nobody-here:---"]).file("c", b"").end();
    sandbox.pipe("-x", &tar).warns("names a stranger");
    assert_eq!(sandbox.shell("stat -c %a c").text(), "600\n");
}

#[test]
fn sizes_that_disagree_smuggle_nothing_in() {
    let (sandbox, hidden) = (Sandbox::new(), Tar::default().file("hidden", b"x").0);
    let tar =
        Tar::default().pax(&["size=1024"]).header(b"a", b'0', b"", 0o644, 0).data(&hidden).end();
    assert_eq!(sandbox.pipe("-la", &tar).text(), "a\n");
    let tar = Tar::default().header(b"s", b'2', b"a", 0o777, 1024).data(&hidden).end();
    sandbox.pipe("-la", &[&hidden[..], &tar].concat()).fails(1, "a link or a device has a size");
    let tar =
        Tar::default().pax(&["GNU.sparse.size=9", "GNU.sparse.map=5,2"]).file("a", b"abc").end();
    sandbox.pipe("-x", &tar).fails(1, "the sizes of a sparse file disagree");

    let zip = Zip::default().add("a", 0o100644, &[7; 500]);
    for (at, words) in
        [(22, "its two headers disagree"), (30, "its two headers disagree"), (40, "fails its CRC")]
    {
        let mut changed = zip.clone();
        changed.members[at] ^= 1;
        sandbox.pipe("-x", &changed.end()).fails(1, words);
    }
    assert!(sandbox.names().is_empty());
    let bomb = Zip { directory: zip.directory.repeat(2), count: 2, ..zip };
    sandbox.pipe("-ta", &bomb.end()).fails(1, "it overlaps other members");
}

#[test]
fn names_and_headers_have_limits() {
    let (sandbox, path) = (Sandbox::new(), format!("path={}", "a/".repeat(MAX_DEPTH) + "a"));
    sandbox
        .pipe("-x", &Tar::default().pax(&[&path]).file("a", b"").end())
        .fails(1, "too long, or lies too deep");
    let endless = Tar::default().file("a", b"").header(b"pax", b'x', b"", 0, 1 << 32).end();
    sandbox.pipe("-la", &endless).fails(1, "over 1 MiB of extended headers");
    assert!(sandbox.names().is_empty());
}

#[test]
fn no_change_to_an_archive_gets_out_or_panics() {
    let (sandbox, archives, mut random) =
        (neighbourhood(), assortment(), fastrand::Rng::with_seed(1));
    let (before, destination, mut extracted) =
        (outside(&sandbox), Destination::new(sandbox.path("out")).replace(true), 0);
    for _ in 0..600 {
        let mut bytes = archives[random.usize(..archives.len())].clone();
        let places = Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at] != 0));
        let (at, byte) =
            (places[random.usize(..places.len())], b"./0125\n\0\xff"[random.usize(..9)]);
        let old = std::mem::replace(&mut bytes[at], byte);
        // The unused end of a tar's header makes up for the change in its checksum.
        if let Some(spare) = bytes.get_mut(at | 511).filter(|_| old > byte) {
            *spare += old - byte;
        }
        let decoder = Decoder::new(Cursor::new(bytes)).seekable();
        let archive = Archive::new(if random.bool() { decoder.recover() } else { decoder });
        extracted += archive.extract(&destination).map_or(0, |summary| summary.members);
    }
    assert!(extracted > 500, "{extracted}");
    assert_eq!(outside(&sandbox), before);
    sandbox.shell("chmod -R u+rwx out").succeeds();
}
