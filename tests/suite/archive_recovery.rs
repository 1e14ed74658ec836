//! `-x --recover`: every file comes back that damage has not touched, and no other.
#![cfg(target_os = "linux")]

use std::fs;

use bitwring::Content;

use crate::common::tars::Tar;
use crate::common::{Sandbox, blocks_of, samples, span};

const FILES: usize = 40;

/// Has `t`, with files of one length that do not compress. So their headers are much alike, and equally far apart.
fn sandbox() -> Sandbox {
    let (sandbox, noise) = (Sandbox::new(), samples::noise(FILES * 15_000));
    fs::create_dir_all(sandbox.path("t/empty")).unwrap();
    noise
        .chunks(15_000)
        .enumerate()
        .for_each(|(number, bytes)| sandbox.write(format!("t/{number:02}"), bytes));
    sandbox
}

/// Recovers `damaged` as a file with this `name`. Returns the files that are missing, and what was said. All others must be right.
fn recover(sandbox: &Sandbox, name: &str, damaged: &[u8]) -> (Vec<String>, String) {
    sandbox.write(name, damaged);
    let ran = sandbox.shell(&format!("rm -rf out; wring -x --recover {name} -C out"));
    assert_eq!(ran.0.status.code(), Some(1), "{}", ran.stderr());
    let differences = sandbox.shell("diff -r t out/t; ls out").text();
    let missing = differences
        .strip_suffix("t\n")
        .unwrap()
        .lines()
        .map(|line| line.strip_prefix("Only in t: ").expect(line));
    (missing.map(Into::into).collect(), ran.stderr())
}

#[test]
fn damage_costs_the_files_of_its_block_and_those_are_named() {
    let sandbox = sandbox();
    let intact = sandbox.wring("-ac -b64K t").succeeds();
    let blocks = blocks_of(&intact);
    for block in blocks.iter().filter(|block| block.content != Content::Script).step_by(3) {
        let mut damaged = intact.clone();
        damaged[span(&block.compressed)][100] ^= 1;
        let (missing, said) = recover(&sandbox, "a.wr", &damaged);
        assert!((1..=6).contains(&missing.len()), "{missing:?}");
        assert!(missing.iter().all(|name| said.contains(&format!("t/{name}: damaged"))), "{said}");

        damaged.truncate(blocks.last().unwrap().compressed.end as usize);
        let (also_missing, _) = recover(&sandbox, "a.wr", &damaged);
        assert!(
            also_missing.iter().all(|name| missing.contains(name) || name == "empty"),
            "{also_missing:?}"
        );
    }
}

#[test]
fn a_damaged_catalog_costs_only_time() {
    let sandbox = sandbox();
    let intact = sandbox.wring("-1ac t").succeeds();
    let start = blocks_of(&intact).last().unwrap().compressed.end as usize;
    for at in (start..intact.len() - 30).step_by(29) {
        let mut damaged = intact.clone();
        damaged[at] ^= 1;
        sandbox.write("a.wr", &damaged);
        let ran = sandbox.wring("-la a.wr t/07");
        assert_eq!(
            (ran.0.status.code(), &ran.0.stdout[..]),
            (Some(0), &b"t/07\n"[..]),
            "{at}: {}",
            ran.stderr()
        );
    }
}

#[test]
fn parity_mends_an_archive_unasked() {
    let sandbox = sandbox();
    let intact = sandbox.wring("-1ac -b64K --parity 9 t").succeeds();
    for at in [0, 300_000] {
        let mut damaged = intact.clone();
        damaged[at..][..5000].fill(0);
        sandbox.write("a.wr", &damaged);
        sandbox.wring("-xf a.wr -C out").warns("damaged, but the output is right");
        sandbox.shell("diff -r t out/t").succeeds();
        assert!(sandbox.wring("-qxc a.wr t/18").succeeds() == sandbox.read("t/18"));
    }
}

#[test]
fn a_tar_within_is_not_taken_for_the_archive() {
    let sandbox = sandbox();
    let inner = (0..99).fold(Tar::default(), |tar, number| {
        tar.file(&format!("inner{number}"), &samples::noise(1500))
    });
    sandbox.write("t/20", &inner.end());
    let plain = sandbox.wring("-ac --format tar t").succeeds();
    let mut damaged = sandbox.pipe("-1 -b64K", &plain).succeeds();
    let header = memchr::memmem::find(&plain, b"t/20\0").unwrap() as u64;
    let block =
        blocks_of(&damaged).into_iter().find(|block| block.original.contains(&header)).unwrap();
    damaged[span(&block.compressed)][100] ^= 1;
    let (missing, _) = recover(&sandbox, "a.wr", &damaged);
    assert!(missing.contains(&"20".into()) && missing.len() <= 6, "{missing:?}");
}

#[test]
fn other_formats_lose_no_more_than_they_must() {
    let sandbox = sandbox();
    let zeroed = |options: &str, at: usize| {
        let mut bytes = sandbox.wring(&format!("-ac {options} t")).succeeds();
        let at = memchr::memmem::find(&bytes, b"t/07").unwrap_or(at);
        bytes[at..][..9].fill(0);
        bytes
    };
    assert_eq!(recover(&sandbox, "a.tar", &zeroed("--format tar", 0)).0, ["07"]);
    assert_eq!(recover(&sandbox, "a.zip", &zeroed("--format zip", 0)).0, ["07"]);
    let (missing, _) = recover(&sandbox, "a.tbz", &zeroed("--format bz2 -1", 250_000));
    assert!((5..=9).contains(&missing.len()), "{missing:?}");
    for format in ["zip", "gz", "tar", "wr -b64K"] {
        let intact = sandbox.wring(&format!("-1ac --format {format} t")).succeeds();
        let (missing, _) = recover(&sandbox, "cut", &intact[..intact.len() * 3 / 4]);
        assert!((10..=16).contains(&missing.len()), "{format}: {missing:?}");
    }
    sandbox.write("a.tgz", &zeroed("--format gz", 250_000));
    assert!(
        sandbox
            .wring("-x a.tgz -C unsure")
            .stderr()
            .contains("no checksum has confirmed the members")
    );
}

#[test]
fn zeros_in_a_plain_tar_cost_no_member_before_them() {
    let names = ["a", "b", "c", "d", "e"];
    let mut tar = names.iter().fold(Tar::default(), |tar, name| tar.file(name, b"text")).end();
    tar[1024] ^= 1;
    tar[3072..4096].fill(0);
    let ran = Sandbox::new().pipe("-la --recover", &tar);
    assert!(ran.stderr().contains("e: warning: follows an end mark"), "{}", ran.stderr());
    assert_eq!((ran.0.status.code(), &ran.0.stdout[..]), (Some(1), &b"a\nc\ne\n"[..]));
}
