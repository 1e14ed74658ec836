//! `--parity` and `--repair`, and what people are told of damage that parity mends.

use serde_json::Value;

use crate::common::harm::{Harm, SECTOR};
use crate::common::{Sandbox, samples};

/// A sandbox with `a.wr` as `harm` leaves it, the original, and the file as it was written.
fn damaged(harm: impl FnOnce(&[u8]) -> Vec<u8>) -> (Sandbox, Vec<u8>, Vec<u8>) {
    let original = samples::noise(1_000_000);
    let stream = Sandbox::new().pipe("rle --parity 5%", &original).succeeds();
    (Sandbox::with("a.wr", &harm(&stream)), original, stream)
}

fn in_a_block(stream: &[u8]) -> Vec<u8> {
    Harm::Overwrite.of(stream, 500_000, 1)
}

#[test]
fn repair_writes_a_new_file_and_leaves_the_old() {
    let (sandbox, _, stream) = damaged(in_a_block);
    sandbox.wring("--repair --rm a.wr").fails(0, "rebuilt 4096 bytes; a.repaired.wr is whole");
    sandbox.wring("--repair a.wr").fails(1, "already exists");
    sandbox.wring("--repair a.wr -fo a.wr").fails(1, "the input itself");
    sandbox.wring("--repair a.wr -qo b").succeeds();
    assert!(sandbox.read("a.wr") == in_a_block(&stream));
    assert!(sandbox.read("a.repaired.wr") == stream && sandbox.read("b") == stream);
    assert!(sandbox.pipe("--repair -q", &in_a_block(&stream)).succeeds() == stream);
    assert!(sandbox.wring("--repair -c b").fails(0, "found no damage") == stream);

    let stats = sandbox.wring("--repair --stats=json -c a.wr").stderr();
    assert_eq!(serde_json::from_str::<Value>(&stats).unwrap()["rebuilt_bytes"], 4096);
}

#[test]
fn decompressing_gives_the_right_data_warns_and_keeps_the_source() {
    let headless = |stream: &[u8]| Harm::Zero.of(stream, 0, SECTOR);
    let cut = |stream: &[u8]| stream[..stream.len() - 9999].to_vec();
    for harm in [in_a_block, headless, cut] {
        let (sandbox, original, _) = damaged(harm);
        sandbox.wring("-d --rm a.wr").warns("wring --repair writes a whole copy; not removed");
        assert!(sandbox.read("a") == original && sandbox.names() == ["a", "a.wr"]);
        for script in ["wring -d <a.wr", "wring -dcf a.wr", "wring -dc --recover a.wr"] {
            assert!(sandbox.shell(script).warns("--repair") == original, "{script}");
        }
        sandbox.wring("-t a.wr").fails(1, "damaged, but it can be repaired");
    }
}

#[test]
fn a_pipe_is_mended_only_by_recovery() {
    let (sandbox, original, stream) = damaged(in_a_block);
    for arguments in ["-d", "-t"] {
        sandbox
            .pipe(arguments, &in_a_block(&stream))
            .fails(1, "it has parity, so try wring --repair");
    }
    assert!(sandbox.pipe("-d --recover", &in_a_block(&stream)).warns("--repair") == original);
    assert!(sandbox.pipe("-d --recover", &stream).succeeds() == original);
}

#[test]
fn only_a_test_looks_at_the_parity_of_intact_data() {
    let (sandbox, original, stream) = damaged(|it| Harm::Overwrite.of(it, it.len() - 9999, 1));
    assert!(sandbox.wring("-dc a.wr").succeeds() == original);
    sandbox.wring("-t a.wr").fails(1, "it can be repaired");
    sandbox.pipe("-t", &sandbox.read("a.wr")).fails(1, "some parity fails its checksum");
    sandbox.write("b.wr", &stream);
    sandbox.wring("-t b.wr").succeeds();
    sandbox.pipe("-t", &stream).succeeds();
}

#[test]
fn too_much_damage_is_said_to_be_so_and_leaves_no_file() {
    let burst = |stream: &[u8]| Harm::Zero.of(stream, 300_000, 100_000);
    for harm in [burst, |stream: &[u8]| stream[..900_000].to_vec()] {
        let (sandbox, original, _) = damaged(harm);
        for action in ["-d", "-t"] {
            sandbox
                .wring(&format!("{action} a.wr"))
                .fails(1, "more damage than its parity can repair");
        }
        sandbox.wring("--repair a.wr").fails(1, "--recover saves what is intact");
        assert_eq!(sandbox.names(), ["a.wr"]);
        let ran = sandbox.wring("-dc --recover a.wr");
        assert!(ran.0.status.code() == Some(1) && ran.0.stdout.starts_with(&original[..200_000]));
    }
}

#[test]
fn a_file_without_parity_is_said_to_have_none() {
    let stream = Sandbox::new().pipe("rle", &samples::noise(600_000)).succeeds();
    let sandbox = Sandbox::with("a.wr", &in_a_block(&stream));
    for action in ["-t", "--repair"] {
        sandbox.wring(&format!("{action} a.wr")).fails(1, "found no parity to repair it with");
    }
}

#[test]
fn plain_input_that_holds_a_stream_is_still_copied() {
    let (sandbox, ..) = damaged(|stream| [b"name", stream, &[0; 1024]].concat());
    assert!(sandbox.wring("-dcf a.wr").succeeds() == sandbox.read("a.wr"));
}

#[test]
fn wrong_usage_says_why() {
    let sandbox = Sandbox::with("a", b"text");
    for format in ["gz", "bz2", "Z"] {
        sandbox.wring(&format!("--parity 5 --format {format} a")).fails(2, "has no place for it");
    }
    for percent in ["0", "101", "2.5", "%", "5%%"] {
        sandbox.wring(&format!("--parity {percent} a")).fails(2, "a whole percentage, 1 to 100");
    }
    sandbox.wring("--repair -d a").fails(2, "cannot be used with");
    assert_eq!(sandbox.shell("wring --parity 5 <a | wring --parity 5 -d").text(), "text");
}

#[test]
fn reports_say_how_much_there_is() {
    let (sandbox, original, stream) = damaged(<[u8]>::to_vec);
    let added = stream.len() - sandbox.pipe("rle", &original).succeeds().len();
    assert!(sandbox.wring("-l a.wr").text().contains(" rle+parity:5% "));
    assert!(sandbox.wring("-lv a.wr").text().contains(&format!("parity: 5%, {added} bytes")));
    assert!(sandbox.wring("-t --stats a.wr").stderr().contains("bytes, for 5%"));
    let json = |text: String| serde_json::from_str::<Value>(&text).unwrap();
    let written = json(sandbox.pipe("rle --parity 5 --stats=json", &original).stderr());
    for object in [written, json(sandbox.wring("-l --json a.wr").text())] {
        assert!(object["parity_percent"] == 5 && object["parity_bytes"] == added, "{object}");
    }
    let table = json(sandbox.pipe("compare --codecs rle --parity 5 --json", &original).text());
    let row = &table["codecs"][0];
    assert!(row["codec"] == "rle --parity 5" && row["compressed_bytes"] == stream.len(), "{row}");
}

#[test]
#[cfg(unix)]
fn a_pipe_needs_a_temporary_folder_and_more_memory_is_no_substitute() {
    let (sandbox, _, stream) = damaged(in_a_block);
    for arguments in ["--repair", "-d --recover", "-c --patch-from - a.wr"] {
        let ran = sandbox.shell(&format!("cat a.wr 2>&- | TMPDIR=/missing wring {arguments}"));
        assert!(!ran.stderr().contains("--memory"), "{}", ran.stderr());
        ran.fails(1, "set TMPDIR, or give a file");
    }
    // An empty TMPDIR does not mean the working folder, which takes no file here.
    let script = "mkdir closed; cd closed; chmod 500 .; cat ../a.wr | TMPDIR= wring -q --repair";
    assert!(sandbox.unprivileged(script).succeeds() == stream);
}

#[test]
#[cfg(unix)]
fn recovery_gives_from_a_pipe_what_it_gives_from_a_file() {
    let (original, sandbox) = (samples::noise(300_000), Sandbox::new());
    let [plain, protected] = ["", "--parity 5"]
        .map(|parity| sandbox.pipe(&format!("rle -b64K {parity}"), &original).succeeds());
    let mut random = fastrand::Rng::with_seed(1);
    for streams in [&[&protected][..], &[&plain], &[&plain, &protected], &[&protected, &plain]] {
        let file = Vec::from_iter(streams.iter().flat_map(|stream| stream.iter().copied()));
        let ends = [file[..file.len() / 4 * 3].to_vec(), Harm::Zero.of(&file, 0, SECTOR)];
        let others = Harm::ALL.map(|harm| harm.of(&file, random.usize(..file.len()), 999));
        let at_seam = Harm::Overwrite.of(&file, plain.len() - 99, 999);
        for damaged in ends.into_iter().chain(others).chain([at_seam]) {
            sandbox.write("a", &damaged);
            let from_file = sandbox.shell("wring -d --recover <a").0;
            assert!(from_file.stdout.len() > original.len() / 2);
            assert!(sandbox.pipe("-d --recover", &damaged).0 == from_file);
        }
    }
    // Without parity, it does not matter if the pipe cannot be kept, or only its start.
    sandbox.write("a", &Harm::Overwrite.of(&plain, 70_000, 1));
    let from_file = sandbox.shell("wring -d --recover <a").0;
    for limit in ["export TMPDIR=/missing", "ulimit -f 8", "ulimit -f 400"] {
        assert!(sandbox.shell(&format!("{limit}; cat a | wring -dT1 --recover")).0 == from_file);
    }
}

#[test]
fn a_test_says_whether_there_is_damage_however_it_ends() {
    let (sandbox, _, stream) = damaged(in_a_block);
    let line = sandbox.wring("-tv a.wr").stderr();
    assert!(line.starts_with("a.wr: damaged, ") && !line.contains("ok"), "{line}");
    assert!(sandbox.pipe("-tv", &stream).stderr().starts_with("(stdin): ok, "));

    let patch = sandbox.pipe("--patch-from a.wr", b"text").succeeds();
    let member = sandbox.pipe("--format gz", b"text").succeeds();
    for (input, damaged) in [
        (&stream[..], Some(false)),
        (&in_a_block(&stream), Some(true)),
        (&stream[..500_000], Some(true)),
        (&stream[..3], Some(true)),
        (&member[..member.len() - 1], Some(true)),
        (&patch, Some(false)),
    ] {
        sandbox.write("b", input);
        for ran in [sandbox.wring("-t --stats=json b"), sandbox.pipe("-t --stats=json", input)] {
            let stats: Value = serde_json::from_str(ran.stderr().lines().next().unwrap()).unwrap();
            assert_eq!(stats["damaged"], Value::from(damaged), "{stats}");
            assert_eq!(ran.0.status.success(), damaged == Some(false));
        }
    }
    let unknown = sandbox.pipe("-t --stats=json --patch-from b", &patch).stderr();
    assert!(unknown.contains("\"damaged\":null"), "{unknown}");
}
