//! Writing parity, and reading past it.

use std::io::{Cursor, Write};

use bitwring::{
    Base, DEFAULT_WINDOW, Decoder, Encoder, Error, Format, Limits, Options, compress, decompress,
};

use crate::common::archives::gzip;
use crate::common::harm::Harm;
use crate::common::records::xxh3;
use crate::common::{blocks_of, methods, options_for, repaired, samples, small_blocks, span};

/// The blocks of a stream, as they are written.
fn records(stream: &[u8]) -> Vec<&[u8]> {
    blocks_of(stream).iter().map(|block| &stream[span(&block.compressed)]).collect()
}

#[track_caller]
fn assert_only_adds(original: &[u8], options: Options, percent: u8) -> Vec<u8> {
    let bare = compress(original, &options).unwrap();
    let mut encoder = Encoder::new(Vec::new(), &options.parity(percent)).unwrap();
    encoder.read_from(original).unwrap();
    let (stream, written) = encoder.finish().unwrap();
    assert!(records(&stream) == records(&bare));

    let added = stream.len() - bare.len();
    assert!(added as f64 <= bare.len() as f64 * (f64::from(percent) + 0.2) / 100.0 + 4096.0);
    let listed = Decoder::new(Cursor::new(&stream)).seekable().list(false, drop).unwrap();
    let checked = Decoder::new(&stream[..]).check_parity().list(false, drop).unwrap();
    for report in [&written, &listed, &checked] {
        assert_eq!((report.parity, report.parity_bytes), (Some(percent), added as u64));
        assert_eq!(report.framing_bytes, written.framing_bytes);
    }
    assert!(repaired(&Harm::Overwrite.of(&stream, 1, 30)).unwrap() == stream);
    stream
}

#[test]
fn it_adds_to_every_method_and_changes_nothing() {
    let original = samples::mixed(5000);
    for method in methods() {
        let stream = assert_only_adds(&original, options_for(&method), 5);
        assert!(decompress(&stream).unwrap() == original, "{method}");
    }
}

#[test]
fn it_goes_with_far_copies_patches_and_parcels() {
    let (old, text) = (samples::noise(90_000), samples::prose(30_000));
    let (new, base) = (samples::versions(&old, 3), Base::from(old));
    assert_only_adds(&new, small_blocks("-1").long(DEFAULT_WINDOW), 5);
    assert_only_adds(&new, small_blocks("-1").patch_from(&base), 5);
    assert_only_adds(&new, small_blocks("-1").rsyncable(true), 5);
    let zipped = [&new[..70_000], &gzip(&text, 6)].concat();
    let stream = assert_only_adds(&zipped, small_blocks("-7"), 5);
    assert_eq!(Decoder::new(&stream[..]).finish().unwrap().opened_streams, 1);
}

#[test]
fn it_keeps_to_its_percentage_at_any_length() {
    let noise = samples::noise(9 << 20);
    for (len, percent) in [(0, 1), (1, 100), (4070, 5), (99_999, 1), (300_000, 37), (9 << 20, 99)] {
        let stream = assert_only_adds(&noise[..len], small_blocks("rle"), percent);
        assert!(stream.len() > len + len / 100 * usize::from(percent));
    }
    assert_only_adds(&vec![0; 20 << 20], small_blocks("rle"), 5);
}

#[test]
fn groups_do_not_depend_on_threads_and_are_passed_in_any_way_of_reading() {
    let original = samples::noise(13 << 20);
    let [one, three] = [1, 3].map(|threads| {
        let options = Options::new("rle".parse().unwrap()).limits(Limits::new().threads(threads));
        compress(&original, &options.parity(100)).unwrap()
    });
    assert!(one == three && decompress(&one).unwrap() == original);
    let mut end = Vec::new();
    Decoder::new(Cursor::new(&one))
        .seekable()
        .range(12 << 20..u64::MAX)
        .write_to(&mut end)
        .unwrap();
    assert!(end == original[12 << 20..]);

    // No run moves the shards after it off the sectors.
    let blocks = blocks_of(&one);
    let gaps = blocks.windows(2).map(|pair| pair[1].compressed.start - pair[0].compressed.end);
    assert_eq!(Vec::from_iter(gaps.filter(|&gap| gap > 0).map(|gap| gap % 4096)), [0, 0]);
}

#[test]
fn a_flush_at_any_time_leaves_it_whole() {
    let text = samples::prose(3000);
    let mut encoder = Encoder::new(Vec::new(), &small_blocks("-7").parity(5)).unwrap();
    let parts = [&[][..], &gzip(&text, 6), &[], &text];
    parts.iter().for_each(|part| encoder.write_all(part).and_then(|()| encoder.flush()).unwrap());
    let stream = encoder.finish().unwrap().0;
    assert!(decompress(&stream).unwrap() == parts.concat());
    assert!(repaired(&Harm::Zero.of(&stream, 0, 99)).unwrap() == stream);
}

#[test]
fn a_check_notices_damage_to_any_byte_and_parity_that_is_gone() {
    let stream = compress(&samples::noise(300), &small_blocks("rle").parity(5)).unwrap();
    let check = |stream: &[u8]| Decoder::new(stream).check_parity().finish();
    for at in 0..stream.len() {
        assert!(check(&Harm::Overwrite.of(&stream, at, 1)).is_err(), "byte {at}");
        assert!(decompress(&stream[..at]).is_err(), "cut at {at}");
    }
    let (report, blocks) = (check(&stream).unwrap(), blocks_of(&stream));
    let notice_len = blocks[0].compressed.start - 6;
    let run = span(
        &(blocks[0].compressed.end..blocks[0].compressed.end + report.parity_bytes - notice_len),
    );
    for harmed in
        [Harm::Drop.of(&stream, run.start, run.len()), Harm::Repeat.of(&stream, run.end, run.len())]
    {
        assert!(decompress(&harmed).is_ok() && check(&harmed).is_err());
    }
}

#[test]
fn only_a_percentage_in_the_wr_format_is_accepted() {
    let wrong =
        [Format::Gz, Format::Bz2, Format::Z].map(|it| Options::default().format(it).parity(5));
    for options in wrong.into_iter().chain([0, 101].map(|it| Options::default().parity(it))) {
        assert!(matches!(options.check(), Err(Error::Invalid(_))));
    }
}

/// The product in the field of `docs/format/parity.md`.
fn times(mut a: u32, b: u32) -> u32 {
    (0..16).fold(0, |product, bit| {
        let product = product ^ (a * (b >> bit & 1));
        a = (a << 1) ^ ((a >> 15) * 0x1002d);
        product
    })
}

#[test]
fn a_run_is_what_the_specification_says() {
    let (_, basis) = include_str!("../../docs/format/parity.md").split_once("```basis\n").unwrap();
    let basis = basis.split_whitespace().take(16).map(|it| u32::from_str_radix(it, 16).unwrap());
    let basis: Vec<u32> = basis.collect();
    let element =
        |value: usize| (0..16).fold(0, |sum, bit| sum ^ (basis[bit] * (value as u32 >> bit & 1)));
    let symbol = |shard: &[u8], number: usize| {
        let byte = |at| shard.get(number / 32 * 64 + number % 32 + at).copied().unwrap_or(0);
        element(u16::from_le_bytes([byte(0), byte(32)]).into())
    };

    let stream = compress(&samples::noise(9000), &small_blocks("rle").parity(5)).unwrap();
    let at = blocks_of(&stream)[0].compressed.end as usize;
    let (mut rest, mut payloads, mut fields) = (&stream[at..], Vec::new(), &[][..]);
    while let Some(record) = rest.strip_prefix(b"\xd7\x9b\x63\0\0") {
        let (len, record) = match record {
            [low @ 128..=255, high, rest @ ..] => {
                (usize::from(low - 128) + usize::from(*high) * 128, rest)
            }
            _ => (record[0].into(), &record[1..]),
        };
        assert_eq!(record[..7], [0, 129, 38, 0, 0, 0, 0]);
        (fields, rest) = (&record[14..52], &record[52 + len..]);
        payloads.push(&record[52..52 + len]);
    }
    let bare = [&stream[..at], rest].concat();
    let (shards, rows) = (Vec::from_iter(bare.chunks(1 << fields[20])), 1 << fields[21]);
    let index = Vec::from_iter(shards.iter().flat_map(|it| crc32c::crc32c(it).to_le_bytes()));
    let hashes = Vec::from_iter(shards.iter().flat_map(|it| xxh3(it)));
    assert_eq!(fields[24..32], xxh3(&hashes));

    let (copies, recovery): (Vec<&[u8]>, Vec<&[u8]>) =
        payloads.iter().partition(|it| **it == index);
    assert_eq!([copies.len(), recovery.len()], [fields[22], fields[18]].map(usize::from));
    assert!(recovery.len() > 4);
    for (row, recovery) in recovery.into_iter().enumerate() {
        for number in [0, 31, 32, recovery.len() / 2 - 1] {
            let terms = shards.iter().enumerate().map(|(place, shard)| {
                let factors = (0..rows).filter(|&other| other != row);
                factors
                    .map(|other| element((rows + place) ^ other))
                    .fold(symbol(shard, number), times)
            });
            assert_eq!(terms.fold(0, |sum, term| sum ^ term), symbol(recovery, number));
        }
    }
}
