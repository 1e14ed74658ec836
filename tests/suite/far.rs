//! `--long`: copies across blocks.

use std::io::{self, Read, Write};

use bitwring::{
    Content, DEFAULT_WINDOW, Decoder, Encoder, Error, Format, Limits, MAX_WINDOW,
    MIN_BLOCK_SIZE as BLOCK, MIN_WINDOW, Options, compress, decompress,
};

use crate::common::{
    Sandbox, are_installed, blocks_of, methods, options_for, samples, small_blocks,
};
use serde_json::Value;

fn long(method: &str) -> Options {
    small_blocks(method).long(DEFAULT_WINDOW)
}

fn version_of(stream: &[u8]) -> u8 {
    stream[3]
}

#[test]
fn every_method_codes_a_repeated_block_once() {
    let part = [samples::noise(BLOCK / 2), samples::prose(BLOCK / 2 + 999)].concat();
    let original = part.repeat(3);
    for method in methods() {
        let options = options_for(&method).block_size(BLOCK);
        let once = compress(&part, &options).unwrap();
        let stream = compress(&original, &options.long(DEFAULT_WINDOW).verify(true)).unwrap();
        assert!(stream.len() < once.len() + 700, "{method}: {} and {}", stream.len(), once.len());
        assert!(decompress(&stream).unwrap() == original, "{method}");
    }
}

#[test]
fn versions_cost_little_more_than_the_first() {
    let original = samples::versions(&samples::x86_code(300_000), 4);
    for method in ["-1", "-6", "fast-decode"] {
        let first = compress(&original[..300_000], &small_blocks(method)).unwrap();
        let stream = compress(&original, &long(method)).unwrap();
        assert!(
            stream.len() < first.len() * 5 / 4,
            "{method}: {} and {}",
            stream.len(),
            first.len()
        );
        assert!(decompress(&stream).unwrap() == original);
    }
}

#[test]
fn version_two_is_written_only_where_copies_can_cross_blocks() {
    let original = samples::noise(BLOCK).repeat(2);
    assert_eq!(version_of(&compress(&original, &long("-6")).unwrap()), 2);
    assert_eq!(version_of(&compress(&original, &small_blocks("-6").rsyncable(true)).unwrap()), 1);
    for (method, len) in [("-1", 0), ("-1", 1), ("-6", 0), ("-6", BLOCK - 1), ("huffman", 9000)] {
        let plain = compress(&original[..len], &small_blocks(method)).unwrap();
        assert!(
            version_of(&plain) == 1 && compress(&original[..len], &long(method)).unwrap() == plain
        );
    }
}

#[test]
fn data_that_is_merely_repetitive_is_left_whole() {
    for original in [samples::table(2 << 20), samples::records(2 << 20), samples::prose(2 << 20)] {
        let options = Options::new("-2".parse().unwrap()).block_size(512 << 10);
        let plain = compress(&original, &options).unwrap().len();
        let stream = compress(&original, &options.long(DEFAULT_WINDOW)).unwrap();
        assert!(blocks_of(&stream).iter().all(|block| block.content == Content::Original));
        assert!(stream.len() <= plain + plain / 1000, "{} and {plain}", stream.len());
    }
}

#[test]
fn a_copy_is_taken_up_to_the_end_of_the_window() {
    let part = samples::noise(3 * BLOCK);
    let size = |window| compress(&part.repeat(2), &long("-1").long(window)).unwrap().len();
    assert!(size(part.len() as u64) < part.len() + 500);
    assert!(size(part.len() as u64 - 1) > 2 * part.len());
}

#[test]
fn windows_and_formats_that_cannot_be_are_refused() {
    let refused = [MIN_WINDOW - 1, MAX_WINDOW + 1].map(|window| Options::default().long(window));
    let foreign = [Format::Z, Format::Bz2].map(|format| Options::default().format(format));
    for options in refused
        .into_iter()
        .chain(foreign.clone().map(|it| it.long(MIN_WINDOW)))
        .chain(foreign.map(|it| it.rsyncable(true)))
    {
        assert!(matches!(compress(b"", &options), Err(Error::Invalid(_))), "{options:?}");
    }
    let sandbox = Sandbox::with("a", b"text");
    for arguments in ["--long=9", "--long=41", "--long=2T", "--long=x", "--long --format Z"] {
        assert_eq!(
            sandbox.wring(&format!("{arguments} a")).0.status.code(),
            Some(2),
            "{arguments}"
        );
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_verifying_nor_how_the_input_comes() {
    let original = samples::versions(&samples::mixed(400_000), 3);
    let expected = compress(&original, &long("-2").limits(Limits::new().threads(1))).unwrap();
    let options = long("-2").limits(Limits::new().threads(3)).verify(true);
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    original.chunks(9973).for_each(|chunk| encoder.write_all(chunk).unwrap());
    assert!(encoder.finish().unwrap().0 == expected);
}

#[test]
fn a_flush_makes_all_so_far_readable_and_forgets_nothing() {
    let (part, sandbox) = (samples::noise(20_000), Sandbox::new());
    let file = std::fs::File::create(sandbox.path("a")).unwrap();
    let mut encoder = Encoder::new(file, &long("-6")).unwrap();
    for count in 0..4 {
        encoder.flush().unwrap();
        let mut restored = vec![0; count * part.len()];
        Decoder::new(&sandbox.read("a")[..]).read_exact(&mut restored).unwrap();
        assert!(restored == part.repeat(count));
        encoder.write_all(&part).unwrap();
    }
    assert!(encoder.finish().unwrap().1.compressed_bytes < 21_000);
    assert!(decompress(&sandbox.read("a")).unwrap() == part.repeat(4));
}

#[test]
fn any_range_is_given_across_streams_of_both_versions() {
    let part = samples::versions(&samples::mixed(100_000), 3);
    let [old, new] = [small_blocks("-1"), long("-1")].map(|it| compress(&part, &it).unwrap());
    let (stream, original) = ([&new[..], &old, &new, &new].concat(), part.repeat(4));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        let start = random.usize(..=original.len());
        let end = original.len().min(start + (random.usize(..1 << 20) >> random.u8(..20)));
        let decoder = Decoder::new(io::Cursor::new(&stream)).seekable();
        let mut decoder = decoder
            .limits(Limits::new().threads(random.usize(1..3)))
            .range(start as u64..end as u64);
        let mut output = Vec::new();
        decoder.write_to(&mut output).unwrap();
        assert!(output == original[start..end], "{start}..{end}");
    }
}

#[test]
fn reports_show_the_window_and_the_copies() {
    let sandbox = Sandbox::with("a", &samples::noise(BLOCK).repeat(3));
    let json = |text: String| serde_json::from_str::<Value>(&text).unwrap();
    let stats = json(sandbox.wring("-1 -b64K --long=30 --stats=json a").stderr());
    let listing = json(sandbox.wring("-lv --json a.wr").text());
    for report in [&stats, &listing] {
        assert_eq!([&report["window"], &report["copied_bytes"]], [1 << 30, 2 * BLOCK]);
        assert_eq!(
            [&report["original_bytes"], &report["compressed_bytes"]],
            [3 * BLOCK, sandbox.read("a.wr").len()]
        );
    }
    assert_eq!(listing["block_list"][1]["content"], "script");
    assert!(sandbox.wring("-l a.wr").text().contains(" -1+long "));
    assert!(
        sandbox
            .wring("-lv a.wr")
            .text()
            .contains("far copies: 131072 bytes, from up to 1.0 GiB back")
    );
    assert!(sandbox.wring("-t --stats a.wr").stderr().contains("far copies"));

    let row =
        &json(sandbox.wring("compare --json --codecs=-1 -b64K --long=1G a").text())["codecs"][0];
    assert_eq!(row["compressed_bytes"], stats["compressed_bytes"]);
    let again = sandbox.wring(&format!("{} -c a", row["codec"].as_str().unwrap())).succeeds();
    assert!(again == sandbox.read("a.wr"));
}

#[test]
fn only_a_terminal_gets_the_hint_and_only_where_it_would_help() {
    if are_installed(&["script"]) {
        let sandbox = Sandbox::with("backups", &samples::noise(4 << 20).repeat(3));
        sandbox.write("plain", &samples::noise(12 << 20));
        sandbox.wring("-1 -o /dev/null backups").succeeds();
        for (arguments, hints) in
            [("backups", 1), ("plain", 0), ("--long backups", 0), ("-q backups", 0)]
        {
            let screen = sandbox
                .shell(&format!("script -qec 'wring -1 -o /dev/null {arguments}' /dev/null"))
                .text();
            assert_eq!(
                screen.matches("--long would make it smaller").count(),
                hints,
                "{arguments}"
            );
        }
    }
}

/// A copy from further back than these options leave memory for.
fn far_apart() -> Vec<u8> {
    let part = samples::noise(1 << 20);
    [&part[..], &vec![0; 90 << 20], &part].concat()
}

#[test]
fn the_history_goes_to_disk_where_memory_is_short_and_leaves_nothing_behind() {
    let sandbox = Sandbox::with("a", &far_apart());
    let script = "mkdir tmp; export TMPDIR=$PWD/tmp
        wring -1 --long=1T a && cat a | wring -1 --long=1T --memory 77M | cmp - a.wr &&
        cat a.wr | wring -d --memory 77M | cmp - a && rmdir tmp";
    sandbox.shell(script).succeeds();
    assert!(sandbox.read("a.wr").len() < (1 << 20) + 50_000);

    for arguments in ["-1 --long -o b a", "-d -o b a.wr"] {
        let script = format!("TMPDIR=/missing wring --memory 77M {arguments}");
        sandbox.shell(&script).fails(1, "temporary file in /missing");
        // A limit on the size of files stands in for a full disk.
        let script = format!("ulimit -f 9000; wring --memory 77M {arguments}");
        sandbox
            .shell(&script.replace("-o b", "-o /dev/null"))
            .fails(1, "set TMPDIR, or allow more --memory");
    }
    assert_eq!(sandbox.names(), ["a", "a.wr"]);
}

#[test]
#[ignore = "it takes a while, and 5 GiB of temporary disk"]
fn a_copy_from_over_four_gibibytes_back_is_found() {
    let (part, gap) = (samples::noise(1 << 20), (1 << 32) + 12_345);
    let limits = Limits::new().memory(100 << 20);
    let options = Options::new("-1".parse().unwrap()).long(MAX_WINDOW).limits(limits);
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    encoder.read_from(part.chain(io::repeat(7).take(gap)).chain(&part[..])).unwrap();
    let (stream, report) = encoder.finish().unwrap();
    assert!(report.copied_bytes >= part.len() as u64 && stream.len() < 2 * part.len());

    let mut end = Vec::new();
    let mut decoder =
        Decoder::new(&stream[..]).limits(limits).range(part.len() as u64 + gap..u64::MAX);
    decoder.write_to(&mut end).unwrap();
    assert!(end == part);
}
