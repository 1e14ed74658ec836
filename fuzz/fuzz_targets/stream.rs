//! Reads any bytes in one of the formats. The subject `far` is version 2 of `.wr`, with its command lists
//! and its index. In a fuzzing build the library lets checksums pass, but for those that libzstd and liblzma check.
//!
//! The ways of reading must agree: one thread or two, at once or in a trickle, whole, a range or by seeking,
//! plainly, with recovery, or with plain data copied through.
#![no_main]

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::LazyLock;

use bitwring::{
    Base, Decoder, Encoder, Format, GzipHeader, Limits, MIN_BLOCK_SIZE, Options, compress,
};
use bitwring_fuzz::{archives, is_wanted, originals, records, samples, sow};

const FORMATS: [(Format, &[u8], &[&str]); 7] = [
    (Format::Wr, b"", &["-1", "-4", "rle", "lzw:9", "mtf,rle:pairs,huffman", "fields,rle"]),
    (Format::Z, b"\x1f\x9d", &["lzw:10", "lzw:16"]),
    (Format::Bz2, b"BZh", &["-1"]),
    (Format::Gz, b"\x1f\x8b", &["-1", "-9"]),
    (Format::Zst, b"\x28\xb5\x2f\xfd", &["-1", "-9"]),
    (Format::Xz, b"\xfd7zXZ\0", &["-1"]),
    (Format::Lz4, b"\x04\x22\x4d\x18", &["-1"]),
];

/// The first of the wanted formats. Inputs are given its magic, so that they stay with it.
static FORMAT: LazyLock<(Format, &[u8], &[&str])> = LazyLock::new(|| {
    let is_it = |format: Format| is_wanted(format.suffix()) || *IS_FAR;
    FORMATS.into_iter().find(|&(format, ..)| is_it(format)).expect("far, or a suffix")
});
static IS_FAR: LazyLock<bool> = LazyLock::new(|| is_wanted("far") && !is_wanted("wr"));

const OLD: &[u8] = b"What every patch is applied to, whether or not it was made from it.";
static BASE: LazyLock<Base> = LazyLock::new(|| OLD.to_vec().into());

/// A short input can stand for terabytes, so only this much is asked for.
const MAX_OUTPUT: u64 = 1 << 18;

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let (format, magic, methods) = *FORMAT;
    let compress = move |original: &[u8], options: &Options| match format {
        Format::Xz => liblzma::encode_all(original, 0).unwrap(),
        Format::Lz4 => lz4(original),
        _ => compress(original, options).unwrap(),
    };
    methods.iter().flat_map(move |method| {
        let options = Options::new(method.parse().unwrap()).format(format);
        let mut streams: Vec<Vec<u8>> = (originals(&[0, 300, 2000]).iter())
            .map(|original| compress(original, &options))
            .collect();
        let nested = [samples::noise(50), streams[10].clone()].concat();
        let blocks = vec![7; 2 * MIN_BLOCK_SIZE + 1];
        let options =
            if format == Format::Wr { options.block_size(MIN_BLOCK_SIZE) } else { options };
        streams.extend([nested, blocks].map(|original| compress(&original, &options)));
        streams.push(streams[streams.len() - 3..].concat());
        streams.push([&streams[10][..], &[0; 20]].concat());
        streams.push([&streams[10][..], &[0; 20], &streams[9]].concat());
        streams.push([&streams[9][..], b"plain", &streams[10][1..]].concat());
        if matches!(format, Format::Zst | Format::Xz | Format::Lz4) {
            let skippable_and_legacy =
                b"\x50\x2a\x4d\x18\x01\0\0\0a\x02\x21\x4c\x18\x02\0\0\0\x10b";
            streams.push([&streams[9][..], skippable_and_legacy, &lz4(b"c")].concat());
        }
        if format == Format::Gz {
            streams.extend([100, 2000].map(|len| archives::bgzf(&samples::prose(3000), len)));
        }
        streams.into_iter().map(move |stream| stream[magic.len()..].to_vec())
    })
}

/// A frame of linked blocks, which has all that is optional if the `original` is short.
fn lz4(original: &[u8]) -> Vec<u8> {
    use lz4_flex::frame::{BlockMode, BlockSize, FrameEncoder, FrameInfo};
    let is_short = original.len() < 1000;
    let info = (FrameInfo::new().block_mode(BlockMode::Linked).block_size(BlockSize::Max64KB))
        .block_checksums(is_short)
        .content_checksum(is_short)
        .content_size(is_short.then_some(original.len() as u64));
    let mut encoder = FrameEncoder::with_frame_info(info, Vec::new());
    for half in original.chunks(original.len() / 2 + 1) {
        encoder.write_all(half).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

/// Their command lists are stored, so that changes reach the parser.
fn far_seeds() -> Vec<Vec<u8>> {
    let made_up = (0..12).map(|seed| {
        let base = Some(OLD).filter(|_| seed % 2 == 0);
        records::random_stream(&mut fastrand::Rng::with_seed(seed), base, 1 + seed / 2).0
    });
    let options = Options::new("-1".parse().unwrap()).block_size(MIN_BLOCK_SIZE).patch_from(&BASE);
    let coded = [0, 2, 3000].map(|count| compress(&OLD.repeat(count), &options).unwrap());
    let plain = Options::new("rle".parse().unwrap());
    let indexed = [options, plain.clone().parity(1), plain].map(|options| {
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        for part in samples::versions(&samples::noise(150), 5).chunks(70) {
            encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.finish().unwrap().0
    });
    let mut streams = Vec::from_iter(made_up.chain(coded).chain(indexed.clone()));
    streams.push(indexed.concat());
    streams.push(
        [&streams[0][..], &compress(OLD, &Options::default()).unwrap(), &streams[1]].concat(),
    );
    streams
}

/// Gives no more than so many bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = room.len().min(self.1);
        self.0.read(&mut room[..len])
    }
}

/// What comes out, and whether that was all.
fn read(mut decoder: Decoder<impl Read>, range: Range<u64>) -> (Vec<u8>, bool) {
    let mut output = Vec::new();
    decoder = decoder.range(range).patch_from(&BASE);
    let is_whole = decoder.write_to(&mut output).is_ok();
    (output, is_whole)
}

libfuzzer_sys::fuzz_target!(init: sow(if *IS_FAR { far_seeds() } else { seeds().collect() }), |data: &[u8]| {
    let input = [FORMAT.1, data].concat();
    let mebibytes = if matches!(FORMAT.0, Format::Bz2 | Format::Lz4) { 96 } else if *IS_FAR || !matches!(FORMAT.0, Format::Wr | Format::Z) { 40 } else { 16 };
    let limits = Limits::new().memory(mebibytes << 20);
    let decoder = |threads| Decoder::new(Cursor::new(&input[..])).limits(limits.threads(threads));
    let (whole, is_intact) = read(decoder(1), 0..MAX_OUTPUT);
    match data.len() % 4 {
        0 => {
            let trickle = Decoder::new(Trickle(&input, 1 + data.len() / 4 % 99 * 5));
            assert!(read(trickle.limits(limits.threads(2)), 0..MAX_OUTPUT) == (whole, is_intact));
        }
        1 => {
            let start = whole.len() * 3 / 4;
            let (part, _) = read(decoder(1).seekable(), start as u64..MAX_OUTPUT);
            assert!(!is_intact || part == whole[start..]);
            let mut decoder = decoder(1).patch_from(&BASE).range(0..MAX_OUTPUT);
            for at in [start, start / 2] {
                let mut part = Vec::new();
                let outcome = decoder.seek(SeekFrom::Start(at as u64)).and_then(|_| decoder.read_to_end(&mut part));
                assert!(!is_intact || outcome.is_ok() && part == whole[at..]);
            }
        }
        2 => {
            let threads = 1 + data.len() / 4 % 2;
            let (saved, _) = read(decoder(threads).recover(), 0..MAX_OUTPUT);
            assert!(FORMAT.0 == Format::Wr || saved.starts_with(&whole));
        }
        _ if *IS_FAR && data.len() % 16 == 7 => drop(decoder(1).without_base().range(0..MAX_OUTPUT).finish()),
        _ if FORMAT.0 == Format::Wr => drop(decoder(1).list(data.len() % 8 == 3, drop)),
        _ if data.len() % 8 == 3 => {
            assert!(read(decoder(1).copy_plain_input(), 0..MAX_OUTPUT).0.starts_with(&whole));
            let header = GzipHeader::read(&input[..]);
            assert!(whole.is_empty() || header.unwrap().is_some() == (FORMAT.0 == Format::Gz));
        }
        _ => assert!(read(decoder(2), 0..MAX_OUTPUT) == (whole, is_intact)),
    }
});
