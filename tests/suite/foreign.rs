//! `.Z` and `.bz2`, by themselves and against the programs that define them.

use bitwring::{Decoder, Error, Format, Limits, Options, compress, decompress};

use crate::common::{Sandbox, are_installed, samples};

fn edge_cases() -> Vec<Vec<u8>> {
    let changing = (0..8u8).flat_map(|part| {
        samples::prose(60_000).into_iter().map(move |byte| byte.wrapping_add(37 * (part % 6)))
    });
    let near_run_limits = (1..600).flat_map(|len| vec![len as u8; len]);
    vec![
        vec![],
        vec![b'a'],
        b"abab".repeat(60_000),
        b"aaaab".repeat(50_000),
        near_run_limits.collect(),
        changing.collect(),
        samples::mixed(700_000),
        vec![0; 6 << 20],
    ]
}

#[test]
fn other_programs_read_what_wring_writes() {
    if !are_installed(&["gzip", "compress", "bzip2", "lbzip2"]) {
        return;
    }
    for input in edge_cases() {
        let sandbox = Sandbox::with("a", &input);
        for (arguments, readers) in [
            ("--format Z", ["gzip", "compress"]),
            ("lzw --bits 10 --format Z", ["gzip", "compress"]),
            ("lzw --bits 13 --format Z -b64K", ["gzip", "compress"]),
            ("--format bz2", ["bzip2", "lbzip2"]),
            ("bwt --format bz2 -1", ["bzip2", "lbzip2"]),
        ] {
            sandbox.wring(&format!("{arguments} -f a -o packed")).succeeds();
            for reader in readers.iter().chain(&["wring"]) {
                assert!(
                    sandbox.shell(&format!("{reader} -dc <packed")).succeeds() == input,
                    "{arguments}, {reader}"
                );
            }
        }
    }
}

#[test]
fn wring_reads_what_other_programs_write() {
    if !are_installed(&["compress", "bzip2", "lbzip2", "pbzip2"]) {
        return;
    }
    for input in edge_cases() {
        let sandbox = Sandbox::with("a", &input);
        for writer in [
            "compress -f",
            "compress -f -b 10",
            "compress -f -b 12",
            "bzip2 -1",
            "bzip2",
            "lbzip2 -1",
            "pbzip2 -b1",
        ] {
            let stream = sandbox.shell(&format!("{writer} -c <a")).succeeds();
            for threads in [1, 3] {
                assert!(
                    sandbox.pipe(&format!("-d -T{threads}"), &stream).succeeds() == input,
                    "{writer}"
                );
            }
        }
    }
}

/// A `.Z` stream of literal codes, which change to ten bits after `narrow` of them.
fn literal_codes(flags: u8, narrow: usize, text: &[u8]) -> Vec<u8> {
    let mut bits = bitvec::vec::BitVec::<u8>::from_slice(&[0x1f, 0x9d, flags]);
    for (number, &byte) in text.iter().enumerate() {
        if number == narrow {
            bits.resize(24 + 9 * narrow.next_multiple_of(8), false);
        }
        bits.extend(
            (0..if number < narrow { 9 } else { 10 }).map(|bit| u16::from(byte) >> bit & 1 == 1),
        );
    }
    bits.set_uninitialized(false);
    bits.into_vec()
}

#[test]
fn old_and_nine_bit_files_are_read_as_gzip_reads_them() {
    let text = samples::prose(700);
    for stream in [
        literal_codes(16, 257, &text),
        literal_codes(0x89, 256, &text),
        literal_codes(9, 257, &text),
    ] {
        assert_eq!(decompress(&stream).unwrap(), text);
        if are_installed(&["gzip"]) {
            assert_eq!(Sandbox::with("a", &stream).shell("gzip -dc <a").succeeds(), text);
        }
    }
    // Without a clear code, 256 is the first phrase: a, then aa.
    assert_eq!(decompress(&[0x1f, 0x9d, 16, b'a', 0x00, 0x02]).unwrap(), b"aaa");
}

#[test]
fn every_short_length_round_trips() {
    let sample = samples::runs(600);
    for format in [Format::Z, Format::Bz2] {
        for len in 0..=600 {
            let options = Options::default().format(format).verify(true);
            assert_eq!(
                decompress(&compress(&sample[..len], &options).unwrap()).unwrap(),
                sample[..len]
            );
        }
    }
}

#[test]
fn a_cut_or_damaged_bz2_stream_is_an_error() {
    let input = samples::prose(500);
    let mut stream = compress(&input, &Options::default().format(Format::Bz2)).unwrap();
    for len in 3..stream.len() {
        assert!(matches!(decompress(&stream[..len]), Err(Error::Truncated { .. })), "{len}");
    }
    for bit in 0..8 * stream.len() {
        stream[bit / 8] ^= 1 << (bit % 8);
        let mut output = Vec::new();
        let outcome = Decoder::new(&stream[..])
            .limits(Limits::new().threads(1 + bit % 2))
            .write_to(&mut output);
        assert!(output == input || outcome.is_err() && output.is_empty(), "bit {bit}");
        stream[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn a_damaged_z_stream_never_panics() {
    let stream =
        compress(&samples::mixed(9000), &Options::new("lzw:10".parse().unwrap()).format(Format::Z))
            .unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let refusals = (0..500).filter(|_| {
        let mut damaged = stream.clone();
        damaged[random.usize(2..600)] = random.u8(..);
        decompress(&damaged).is_err()
    });
    assert!(refusals.count() > 0);
    assert!(matches!(decompress(&[0x1f, 0x9d, 0x90, b'a']), Err(Error::Truncated { .. })));
}

#[test]
fn bytes_after_a_bz2_stream_are_a_warning_and_keep_the_source() {
    let sandbox = Sandbox::new();
    let [text, empty] =
        [&b"text"[..], b""].map(|input| sandbox.pipe("--format bz2", input).succeeds());
    sandbox.write("a.tbz2", &[&text[..], &empty, &text, b"junk"].concat());
    sandbox.wring("-d --rm a.tbz2").fails(0, "warning: ignored trailing data");
    assert_eq!(
        (sandbox.names(), sandbox.read("a.tar")),
        (vec!["a.tar".into(), "a.tbz2".into()], b"texttext".into())
    );
    sandbox.pipe("-t", &[&text[..], b"BZ"].concat()).fails(1, "truncated");
}

#[test]
fn suffixes_listings_and_usage() {
    let sandbox = Sandbox::with("a", b"first ");
    sandbox.write("b", b"second");
    let joined = sandbox.wring("--format Z -c a b").succeeds();
    assert_eq!(decompress(&joined).unwrap(), b"first second");
    sandbox
        .shell("wring --format Z --rm a && wring --format bz2 --rm b && mv a.Z a.taz")
        .succeeds();
    assert!(sandbox.read("b.bz2").starts_with(b"BZh9"));
    assert!(sandbox.wring("-l --json b.bz2").text().contains("\"original_bytes\":6"));
    sandbox.wring("-d --rm a.taz b.bz2").succeeds();
    assert_eq!(sandbox.names(), ["a.tar", "b"]);
    for arguments in [
        "huffman --format Z",
        "lzw --format bz2",
        "lzw --bits 9 --format Z",
        "lzw --bits 17 --format Z",
    ] {
        sandbox.wring(&format!("{arguments} b")).fails(2, "format");
    }
}
