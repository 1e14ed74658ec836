//! Arguments, exit statuses and reports.

use crate::common::{Sandbox, blocks_of, samples};
use serde_json::Value;

#[test]
fn every_subcommand_round_trips_through_pipes() {
    let input = samples::mixed(100_000);
    let sandbox = Sandbox::with("sample", b"a small sample");
    for arguments in [
        "",
        "--fast",
        "-4 -T2 -b64k",
        "huffman",
        "huffman --table english",
        "huffman --table sample",
        "lz78 --bits 9",
        "-T1 lzw --bits 20 -",
        "rle --mode bits",
        "arith --model order1",
        "presence --coded",
        "mtf",
        "bwt",
        "chain bwt,mtf,rle,huffman",
    ] {
        let stream = sandbox.pipe(arguments, &input).succeeds();
        assert!(sandbox.pipe("-d", &stream).succeeds() == input, "{arguments}");
        assert!(
            sandbox.pipe(&format!("{arguments} -d"), &stream).succeeds() == input,
            "{arguments}"
        );
    }
}

#[test]
fn the_last_level_wins() {
    let sandbox = Sandbox::new();
    let plain = sandbox.pipe("-3", b"x").succeeds();
    assert_eq!(sandbox.pipe("--best -1 -3c", b"x").succeeds(), plain);
    assert_ne!(sandbox.pipe("-3 -1", b"x").succeeds(), plain);
}

#[test]
fn wrong_usage_is_one_line_and_status_2() {
    let sandbox = Sandbox::with("a", b"x");
    for (arguments, words) in [
        ("--nonsense a", "--nonsense"),
        ("-b 1K a", "64K to 1G"),
        ("-b 2G a", "64K to 1G"),
        ("lzw --bits 21 a", "9..=20"),
        ("rle --mode other a", "packets"),
        ("chain bwt,hufman a", "no stage is named \"hufman\""),
        ("hufman a", "did you mean 'huffman'"),
        ("btw a", "did you mean 'bwt'"),
        ("-c -o b a", "cannot be used with"),
        ("-o b a a", "-o takes one input"),
        ("--range 1..2 a", "go with -d"),
        ("-d --range 2..1 a", "ends before it starts"),
    ] {
        sandbox.wring(arguments).fails(2, words);
        assert_eq!(sandbox.names(), ["a"]);
    }
}

#[test]
fn one_bad_input_does_not_stop_the_others() {
    let sandbox = Sandbox::with("a", b"x");
    sandbox.write("b", b"y");
    sandbox.wring("a missing b").fails(1, "wring: missing: cannot open");
    assert_eq!(sandbox.wring("-dc a.wr a b.wr").fails(1, "wring: a: not in a format"), b"xy");
    assert_eq!(sandbox.wring("-dcf a.wr a b.wr").succeeds(), b"xxy");
    sandbox.wring("-d a").fails(1, "unknown suffix");
    sandbox.wring("a.wr").fails(1, "already ends in .wr");
}

#[test]
fn json_stats_give_true_sizes() {
    let ran = Sandbox::new().pipe("huffman --stats=json", &b"AABC".repeat(1000));
    let stats: Value = serde_json::from_str(&ran.stderr()).unwrap();
    let size = ran.0.stdout.len() as u64;
    assert_eq!((&stats["file"], &stats["codec"]), (&"-".into(), &"huffman".into()));
    assert_eq!(
        (&stats["original_bytes"], &stats["compressed_bytes"]),
        (&4000.into(), &size.into())
    );
    assert_eq!(stats["entropy"], 1.5);
    assert!((stats["ratio"].as_f64().unwrap() - 4000.0 / size as f64).abs() < 1e-9);
    assert!((stats["bits_per_byte"].as_f64().unwrap() - size as f64 / 500.0).abs() < 1e-9);
    let parts =
        ["framing_bytes", "table_bytes", "payload_bytes"].map(|part| stats[part].as_u64().unwrap());
    assert!(parts.iter().sum::<u64>() == size && parts[0] <= 40 && parts[1] > 0);
    assert!(stats["seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn text_stats_show_stages_and_stored_blocks() {
    let sandbox = Sandbox::new();
    let report = sandbox.pipe("chain bwt,mtf,rle,huffman --stats", &samples::prose(9000)).stderr();
    for words in ["after bwt", "9,004", "after rle:packets", "tables", "entropy", "MB/s"] {
        assert!(report.contains(words), "{report}");
    }
    let report = sandbox.pipe("rle --mode pairs --stats", &samples::noise(9000)).stderr();
    assert!(
        report.contains("1 of 1 block, not coded") && report.contains("would have made"),
        "{report}"
    );
}

#[test]
fn listings_come_from_the_file_alone() {
    let sandbox = Sandbox::with("a", &b"AABC".repeat(20_000));
    sandbox.wring("huffman -b64K --rm a").succeeds();
    let size = sandbox.read("a.wr").len();
    let table = sandbox.wring("-l a.wr").text();
    let row: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!(
        [row[0], row[1], row[3], row[4], row[5]],
        [&size.to_string(), "80000", "2", "huffman", "a.wr"]
    );
    let listing: Value =
        serde_json::from_slice(&sandbox.wring("-l --json a.wr").succeeds()).unwrap();
    assert_eq!(
        (&listing["original_bytes"], &listing["compressed_bytes"]),
        (&80_000.into(), &size.into())
    );
    let blocks = sandbox.wring("-lv a.wr").text();
    let [_name, _titles, _first, second, _total] = Vec::from_iter(blocks.lines())[..] else {
        panic!("{blocks}")
    };
    assert!(
        second.split_whitespace().take(3).eq(["2", "65536", "14464"])
            && second.ends_with("huffman"),
        "{second}"
    );
    let tables = sandbox.wring("-lvv a.wr").text();
    assert!(tables.contains(second) && tables.contains("A=1 B=2 C=2"), "{tables}");
}

#[test]
fn twice_verbose_says_what_was_found_and_tried_and_what_won() {
    let parts = [samples::x86_code(1 << 16), samples::audio(1 << 16), samples::table(1 << 17)];
    let sandbox = Sandbox::with("a", &parts.concat());
    let trace = sandbox.wring("-vv a").stderr();
    let chain = &blocks_of(&sandbox.read("a.wr"))[0].chain;
    let mut rest = trace.as_str();
    for words in [
        "262144 bytes from byte 0 on",
        "0..65536: x86 code",
        "65536..131072: records of 4 bytes",
        "; won: delta",
        "131072..262144: text",
        "a table of 4 columns",
        &format!("tried {chain}: "),
        &format!("won: {chain}\n"),
    ] {
        (_, rest) = rest.split_once(words).unwrap_or_else(|| panic!("{words:?} in {trace}"));
    }
    assert!(sandbox.wring("-c a").succeeds() == sandbox.read("a.wr"));
    sandbox.wring("-vv -q -f a").succeeds();
}
