//! `--format zst`, with the real zstd as the judge.
#![cfg(unix)]

use std::io::Write;

use bitwring::{
    Decoder, Dictionary, Encoder, Error, Format, Limits, Method, Options, compress, decompress,
};

use crate::common::{Sandbox, are_installed, feed, samples};

fn level(level: u8) -> Options {
    Options::new(Method::level(level).unwrap()).format(Format::Zst)
}

/// What zstd makes of a `stream`, if its window is no longer than browsers allow.
fn unzstd(stream: &[u8]) -> Vec<u8> {
    feed(Sandbox::new().command("zstd").args(["-d", "--memory=8MB"]), stream).succeeds()
}

#[test]
fn zstd_reads_every_level_on_every_kind_of_data() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let short = [0, 1, 7, 300, 5000].into_iter().flat_map(samples::all).map(|(_, bytes)| bytes);
    let long = [vec![7; 300_000], [samples::noise(140_000), samples::mixed(70_000)].concat()];
    let originals = Vec::from_iter(short.chain(long));
    for number in 1..=9 {
        let frames = originals.iter().map(|it| compress(it, &level(number)).unwrap());
        assert!(unzstd(&Vec::from_iter(frames).concat()) == originals.concat(), "-{number}");
    }
}

#[test]
fn no_level_is_larger_than_the_one_of_zstd_that_it_stands_for() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let sandbox =
        Sandbox::with("a", &[samples::records(150_000), samples::table(100_000)].concat());
    for (own, theirs) in [(1, 1), (2, 3), (3, 9), (9, 19)] {
        let sizes = [format!("wring --format zst -{own}"), format!("zstd -{theirs}")]
            .map(|command| sandbox.shell(&format!("{command} -c a")).succeeds().len());
        assert!(sizes[0] <= sizes[1], "-{own}: {sizes:?}");
    }
}

#[test]
fn pieces_make_one_frame_that_is_the_same_on_any_number_of_threads() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let original = samples::versions(&samples::mixed(50_000), 6);
    for (number, is_rsyncable) in [(1, false), (2, true), (3, false), (5, false)] {
        let options = level(number).block_size(64 << 10).rsyncable(is_rsyncable);
        let on =
            |threads| options.clone().limits(Limits::new().threads(threads)).verify(threads > 1);
        let stream = compress(&original, &on(1)).unwrap();
        assert!(stream == compress(&original, &on(4)).unwrap() && unzstd(&stream) == original);
        assert_eq!(Decoder::new(&stream[..]).finish().unwrap().streams, 1);
    }
    // Each piece copies from those before it.
    let repeated = samples::noise(70_000).repeat(4);
    for number in [3, 6] {
        assert!(compress(&repeated, &level(number).block_size(64 << 10)).unwrap().len() < 75_000);
    }
}

#[test]
fn a_frame_has_a_checksum_and_any_length_that_is_known() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let sandbox = Sandbox::with("a", &samples::runs(200_000));
    for (script, len) in [
        ("$W -c a", Some(200_000)),
        ("(dd bs=1000 count=1 >/dev/null 2>&1; $W) <a", Some(199_000)),
        ("head -c 999 a | $W", Some(999)),
        ("cat a | $W", None),
    ] {
        let script = format!(
            "W='wring --format zstd -1 -b 64K'; {script} >b.zst; zstd -t -qq b.zst; zstd -lv b.zst 2>&1"
        );
        let listed = sandbox.shell(&script).text();
        let line = listed.lines().find(|line| line.starts_with("Decompressed Size"));
        assert_eq!(line.is_some(), len.is_some(), "{listed}");
        assert!(
            line.zip(len).is_none_or(|(line, len)| line.contains(&format!("({len} B)"))),
            "{listed}"
        );
        assert!(listed.contains("Check: XXH64"), "{listed}");
    }
}

#[test]
fn an_input_that_is_not_as_long_as_was_said_loses_nothing() {
    let original = samples::prose(200_000);
    let written = |len: usize, said| {
        let mut encoder =
            Encoder::new(Vec::new(), &level(1).block_size(64 << 10).content_len(said))?;
        encoder.read_from(&original[..len])?;
        encoder.finish()
    };
    for (len, said, frames) in [
        (200_000, 0, 1),
        (200_000, 70_000, 2),
        (200_000, 131_072, 2),
        (131_072, 131_072, 1),
        (99, 4096, 1),
    ] {
        let (stream, report) = written(len, said).unwrap();
        assert!(decompress(&stream).unwrap() == original[..len]);
        assert_eq!(report.streams, frames, "{len}, {said}");
    }
    assert!(matches!(written(100_000, 200_000), Err(Error::Invalid(_))));
}

#[test]
fn a_flush_makes_all_so_far_readable_within_the_frame() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let (line, mut sent) = (samples::prose(2000), Vec::new());
    let mut encoder = Encoder::new(&mut sent, &level(6).verify(true)).unwrap();
    for _ in 0..3 {
        encoder.write_all(&line).and_then(|()| encoder.flush()).unwrap();
    }
    drop(encoder);
    let ran = feed(Sandbox::new().command("zstd").arg("-d"), &sent);
    assert!(ran.0.stdout == line.repeat(3) && !ran.0.status.success());
    assert!(sent.len() < compress(&line, &level(6)).unwrap().len() + 60);
}

#[test]
fn only_long_makes_the_window_longer_than_browsers_allow() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let (first, filler) = (samples::noise(200_000), vec![0; 9 << 20]);
    let original = [&first[..], &filler, &samples::revised(&first, 1, 5000)].concat();
    let sandbox = Sandbox::with("a", &original);
    for number in [1, 3, 4] {
        let near = sandbox.pipe(&format!("--format zst -{number}"), &original).succeeds();
        assert!(near.len() > 390_000 && unzstd(&near) == original);
        // A pipe has no length to shorten the window to, and zstd takes 128 MiB without being told to.
        let script = format!(
            "cat a | wring --format zst -{number} --long --verify | tee b | zstd -d | cmp - a"
        );
        sandbox.shell(&script).succeeds();
        assert!(sandbox.read("b").len() < 215_000);
    }
    assert!(sandbox.wring("-l b").text().contains("zstd+long"));
    assert!(sandbox.wring("--format zst -1 --long --stats -c a").stderr().contains("far copies"));
}

#[test]
fn a_trained_dictionary_works_both_ways_and_a_damaged_one_is_refused() {
    if !are_installed(&["zstd"]) {
        return;
    }
    let (sandbox, records) = (Sandbox::new(), samples::records(120_000));
    let (training, record) = records.split_at(119_500);
    sandbox.write("all", training);
    sandbox.write("a", record);
    sandbox
        .shell("zstd -q --train -B500 --maxdict=4000 --dictID=70000 all -o dict 2>/dev/null")
        .succeeds();
    sandbox.shell("zstd -qD dict a; wring -dc -D dict a.zst | cmp - a").succeeds();
    sandbox.wring("-t a.zst").fails(1, "needs the dictionary with the ID 70000; give that with -D");
    sandbox.wring("-t a.zst -D all").fails(1, "-D gives another");
    sandbox.wring("-D dict a").fails(2, "only the zst format");
    for number in 1..=9 {
        let script = format!(
            "wring --format zst -{number} --verify -D dict -c a | tee b | zstd -dD dict | cmp - a"
        );
        sandbox.shell(&script).succeeds();
        let sizes = ["b", "a.zst"].map(|name| sandbox.read(name).len());
        assert!(sizes[0] * 100 <= sizes[1] * 103, "-{number}: {sizes:?}");
    }
    sandbox.shell("wring --format zst -D all -c a | zstd -dD all | cmp - a").succeeds();

    let (trained, mut random) = (sandbox.read("dict"), fastrand::Rng::with_seed(1));
    let outcomes = Vec::from_iter((8..200).map(|at| {
        let mut bytes = trained.clone();
        bytes[at] ^= 1 << random.u32(..8);
        compress(record, &level(1).dictionary(&Dictionary::from(bytes)).verify(true))
    }));
    assert!(outcomes.iter().all(|it| matches!(it, Ok(_) | Err(Error::Invalid(_)))), "{outcomes:?}");
    assert!(outcomes.iter().any(Result::is_ok) && outcomes.iter().any(Result::is_err));
}

#[test]
fn a_dictionary_is_neither_removed_nor_replaced() {
    let sandbox = Sandbox::with("dict", b"what all the others need");
    sandbox.write("a", b"one of the others");
    sandbox.wring("--format zst -D dict --rm dict a").fails(1, "it is the dictionary");
    for words in ["--format zst dict.zst", "-a --format zst a.zst", "-d a.zst"] {
        sandbox
            .wring(&format!("{words} -D dict -fo dict"))
            .fails(1, "the output is the dictionary");
    }
    assert_eq!(sandbox.names(), ["a.zst", "dict", "dict.zst"]);
    assert_eq!(sandbox.read("dict"), b"what all the others need");
}

#[test]
fn archives_and_reports_know_it() {
    if !are_installed(&["zstd", "tar"]) {
        return;
    }
    let sandbox = Sandbox::with("a", &samples::prose(9000));
    sandbox.shell("wring -a a -o x.tzst && tar --zstd -xOf x.tzst | cmp - a").succeeds();
    assert_eq!(
        sandbox.shell("wring -a --format zst -D a a && wring -la -D a a.tar.zst").text(),
        "a\n"
    );
    let size = sandbox.wring("--format zst -3 -c a").succeeds().len();
    let compared = sandbox.wring("compare --csv --codecs zst:3 a").text();
    assert!(compared.contains(&format!("--format zst -3,9000,{size},")), "{compared}");
    assert!(sandbox.wring("--format zst --stats -c a").stderr().starts_with("a: zstd\n"));
    sandbox.wring("lzw --format zst a").fails(2, "holds only zstd");
}
