//! Writing `.gz`, with gzip as the judge.

use std::io::Write;

use bitwring::{
    Decoder, Encoder, Error, Format, Limits, MIN_BLOCK_SIZE as BLOCK, Method, Options, Report,
    compress,
};

use crate::common::archives::gzip;
use crate::common::members::by_zlib;
use crate::common::{Sandbox, are_installed, samples};

fn level(number: u8) -> Options {
    Options::new(Method::level(number).unwrap()).format(Format::Gz)
}

/// Asserts that `stream` is a single member, and holds `original`.
#[track_caller]
fn assert_holds(stream: &[u8], original: &[u8]) {
    let (output, outcome) = by_zlib(stream, original.len() + 1);
    assert_eq!(outcome, Ok(stream.len()), "{} bytes", original.len());
    assert!(output == original, "{} bytes", original.len());
}

#[test]
fn gzip_reads_every_level_and_makes_no_smaller_files() {
    if !are_installed(&["gzip"]) {
        return;
    }
    let mut inputs: Vec<Vec<u8>> = samples::all(150_000).into_iter().map(|(_, it)| it).collect();
    inputs.push(samples::mixed(1_200_000));
    let sandbox = Sandbox::with("a", &inputs.concat());
    for number in 1..=9 {
        let pack = |input: &Vec<u8>| compress(input, &level(number).verify(true)).unwrap();
        sandbox.write("b", &inputs.iter().flat_map(pack).collect::<Vec<u8>>());
        assert!(sandbox.shell("gzip -d <b").succeeds() == inputs.concat(), "level {number}");
    }
    let theirs = sandbox.shell("gzip -9 <a").succeeds();
    assert!(sandbox.wring("--format gzip -9c a").succeeds().len() < theirs.len());
}

/// As `seq` prints them.
fn counted(count: u32) -> Vec<u8> {
    (0..count).flat_map(|number| format!("{number}\n").into_bytes()).collect()
}

#[test]
fn no_level_is_much_larger_than_the_one_below_or_than_zlib() {
    let pixels = |pixel: &dyn Fn(usize, usize) -> [usize; 3]| {
        (0..120_000).flat_map(|at| pixel(at % 600, at / 600).map(|it| it as u8)).collect()
    };
    let gradient = |x, y| [40 + x / 3, 40 + y / 2, 40 + (x + y) / 5];
    let short_block = samples::noise(120_000);
    let inputs: [(&str, Vec<u8>); 7] = [
        ("zeros", vec![0; 1 << 20]),
        ("numbers", counted(70_000)),
        ("words", (0..80_000_u32).flat_map(u32::to_le_bytes).collect()),
        ("gradient", pixels(&gradient)),
        (
            "photo",
            pixels(&|x, y| gradient(x, y).map(|it| it + usize::from(short_block[600 * y + x] % 9))),
        ),
        ("rings", pixels(&|x, y| [2, 3, 5].map(|step| (x * x + y * y).isqrt() / step))),
        (
            "genome",
            samples::generate(1, 400_000, |random, text| {
                text.extend((0..60).map(|_| b"ACGT"[random.usize(..4)]).chain([b'\n']));
            }),
        ),
    ];
    for (name, input) in inputs {
        let mut below = compress(&input, &level(3)).unwrap().len();
        for number in 4..=9 {
            let stream = compress(&input, &level(number)).unwrap();
            let (size, zlib) = (stream.len(), gzip(&input, number.into()).len());
            assert_holds(&stream, &input);
            assert!(
                100 * size <= 103 * below.min(zlib),
                "{name} -{number}: {size}, {below}, {zlib}"
            );
            below = size;
        }
    }
}

#[test]
fn the_end_of_an_input_may_fall_anywhere_in_a_copy() {
    for sample in [samples::runs(700), samples::prose(300), vec![0; 530]] {
        for len in 0..=sample.len() {
            for number in [1, 2, 7, 9] {
                assert_holds(&compress(&sample[..len], &level(number)).unwrap(), &sample[..len]);
            }
        }
    }
}

#[test]
fn short_inputs_have_their_matches_found() {
    for number in 1..=9 {
        // A header and a trailer, up to twelve literals, a copy and the end of the block.
        let len = compress(&b"0123456789".repeat(3), &level(number)).unwrap().len();
        assert!(len <= 18 + 16, "level {number}: {len}");
    }
}

#[test]
fn the_header_has_no_name_and_no_time() {
    let sandbox = Sandbox::with("a", b"");
    sandbox.wring("--format gz --rm a").succeeds();
    assert_eq!(
        sandbox.read("a.gz"),
        [&[0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255, 3][..], &[0; 9]].concat()
    );
    sandbox.wring("-d --rm a.gz").succeeds();
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn the_bytes_depend_neither_on_threads_nor_on_how_the_input_comes() {
    for (number, len) in [(1, 5 * BLOCK), (6, 5 * BLOCK + 1), (9, 3 * BLOCK - 1)] {
        for is_rsyncable in [false, true] {
            let original = samples::mixed(len);
            let options = level(number).block_size(BLOCK).rsyncable(is_rsyncable);
            let alone =
                compress(&original, &options.clone().limits(Limits::new().threads(1))).unwrap();
            let mut encoder =
                Encoder::new(Vec::new(), &options.limits(Limits::new().threads(4))).unwrap();
            original.chunks(9973).for_each(|chunk| encoder.write_all(chunk).unwrap());
            assert!(encoder.finish().unwrap().0 == alone, "level {number}");
            assert_holds(&alone, &original);
        }
    }
}

#[test]
fn matches_reach_across_pieces_and_flushes() {
    let noise = samples::noise(20_000);
    for number in 1..=9 {
        let stream = compress(&noise.repeat(20), &level(number).block_size(BLOCK)).unwrap();
        assert!(stream.len() < 2 * noise.len(), "level {number}: {}", stream.len());

        let mut encoder = Encoder::new(Vec::new(), &level(number).verify(true)).unwrap();
        for part in noise.repeat(3).chunks(1500) {
            encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
        }
        let stream = encoder.finish().unwrap().0;
        assert_holds(&stream, &noise.repeat(3));
        assert!(stream.len() < 3 * noise.len() / 2, "level {number}: {}", stream.len());
    }
}

#[test]
fn all_that_is_flushed_can_be_read_by_another_program() {
    let (text, mut random) = (samples::prose(3000), fastrand::Rng::with_seed(1));
    for _ in 0..100 {
        let (len, mut stream) = (random.usize(1..text.len()), Vec::new());
        let mut encoder = Encoder::new(&mut stream, &level(6)).unwrap();
        encoder.write_all(&text[..len]).and_then(|()| encoder.flush()).unwrap();
        drop(encoder);
        assert_eq!(by_zlib(&stream, text.len()), (text[..len].to_vec(), Err("unfinished")));
    }
}

#[test]
fn noise_is_stored() {
    let noise = samples::noise(200_000);
    for number in [1, 6, 9] {
        let mut encoder = Encoder::new(Vec::new(), &level(number)).unwrap();
        encoder.write_all(&noise).unwrap();
        let (stream, report) = encoder.finish().unwrap();
        assert_eq!(
            (stream.len(), report.blocks, report.stored_blocks),
            (noise.len() + 18 + 4 * 5, 4, 4)
        );
    }
}

#[test]
fn a_listing_counts_the_blocks_that_were_written() {
    let mut encoder = Encoder::new(Vec::new(), &level(3).block_size(BLOCK)).unwrap();
    encoder.write_all(&samples::mixed(5 * BLOCK + 9)).unwrap();
    let (stream, written) = encoder.finish().unwrap();
    let read = Decoder::new(&stream[..]).list(false, drop).unwrap();
    let sizes = |it: Report| (it.blocks, it.stored_blocks, it.framing_bytes, it.compressed_bytes);
    assert_eq!(sizes(read), sizes(written));
}

#[test]
fn an_edit_changes_little_of_an_rsyncable_file() {
    let (original, options) = (samples::prose(2_000_000), level(2).rsyncable(true));
    let body =
        |input: &[u8]| compress(input, &options).map(|it| it[..it.len() - 8].to_vec()).unwrap();
    let before = body(&original);
    for at in (0..original.len()).step_by(300_007) {
        let after = body(&[&original[..at], b"more", &original[at..]].concat());
        let head = before.iter().zip(&after).take_while(|(a, b)| a == b).count();
        let tail = before.iter().rev().zip(after.iter().rev()).take_while(|(a, b)| a == b).count();
        assert!(head + tail > before.len() / 8 * 7, "at {at}: {head} + {tail} of {}", before.len());
    }
}

#[test]
fn each_level_keeps_within_the_memory_that_is_documented() {
    let input = [samples::noise(1 << 20), samples::mixed(1 << 20), counted(160_000)].concat();
    for (number, mebibytes) in (1..).zip([17, 17, 18, 18, 18, 20, 23, 20, 40]) {
        let limits = Limits::new().threads(1).memory(mebibytes << 20);
        let used = allocation_counter::measure(|| {
            let mut encoder =
                Encoder::new(std::io::sink(), &level(number).limits(limits).verify(true)).unwrap();
            encoder.read_from(&input[..]).and_then(|_| encoder.finish()).unwrap();
        });
        // The limit allows 8 MiB for the program itself.
        assert!(used.bytes_max < (mebibytes - 8) << 20, "level {number}: {used:?}");
    }
}

#[test]
fn what_the_format_cannot_hold_is_refused() {
    for options in
        [Options::new("lz77".parse().unwrap()).format(Format::Gz), level(6).long(1 << 20)]
    {
        assert!(matches!(options.check(), Err(Error::Invalid(_))), "{options:?}");
    }
    Sandbox::new().wring("--format gz --fast-decode").fails(2, "needs the wr format");
}
