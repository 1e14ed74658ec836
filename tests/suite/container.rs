//! The library and the `.wr` container, from outside.

use std::io::{self, Read, Write};

use bitwring::{
    Decoder, Encoder, Error, Limits, MIN_BLOCK_SIZE as BLOCK, Options, compress, decompress,
};

use crate::common::{blocks_of, each_format, methods, options_for, samples, small_blocks, span};

#[test]
fn every_method_round_trips_every_short_length_with_little_framing() {
    let samples = [samples::prose(1024), samples::runs(1024), samples::noise(1024)];
    for method in methods() {
        let options = options_for(&method);
        for len in 0..=1024 {
            let input = &samples[len % 3][..len];
            let stream = compress(input, &options).unwrap();
            assert!(stream.len() <= len + 40, "{method}, {len} bytes");
            assert_eq!(decompress(&stream).unwrap(), input, "{method}, {len} bytes");
        }
    }
}

#[test]
fn every_method_round_trips_lengths_around_the_block_size() {
    let sample = samples::mixed(2 * BLOCK + 1);
    for method in methods() {
        let options = options_for(&method).block_size(BLOCK);
        for len in [BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK - 1, 2 * BLOCK, 2 * BLOCK + 1] {
            let stream = compress(&sample[..len], &options).unwrap();
            assert!(decompress(&stream).unwrap() == sample[..len], "{method}, {len} bytes");
        }
    }
}

#[test]
fn verifying_passes_every_block_and_changes_no_byte() {
    // The stream inside makes a block that is masked.
    let inner = compress(&samples::noise(999), &Options::default()).unwrap();
    let input =
        [samples::noise(BLOCK - 2000), inner, samples::mixed(2 * BLOCK), vec![0; BLOCK]].concat();
    for options in methods().iter().map(options_for).chain(each_format()) {
        let options = options.block_size(BLOCK).content_len(input.len() as u64);
        let mut encoder = Encoder::new(Vec::new(), &options.clone().verify(true)).unwrap();
        encoder.write_all(&input).unwrap();
        let (stream, report) = encoder.finish().unwrap();
        assert!(stream == compress(&input, &options).unwrap(), "{options:?}");
        assert!(report.verified_blocks == report.blocks && report.blocks > 1, "{options:?}");
    }
}

#[test]
fn every_proper_prefix_is_refused() {
    for method in methods() {
        let stream = compress(&samples::prose(400), &options_for(&method)).unwrap();
        assert!(matches!(decompress(&[]), Err(Error::Empty)));
        for len in 1..stream.len() {
            let error = decompress(&stream[..len]).unwrap_err();
            assert!(matches!(error, Error::Truncated { at, .. } if at == len as u64), "{error}");
        }
    }
    let stream = compress(&vec![7; 3 * BLOCK], &small_blocks("rle")).unwrap();
    assert!((0..stream.len()).all(|len| decompress(&stream[..len]).is_err()));
}

#[test]
fn every_single_bit_flip_gives_an_error_or_the_original() {
    let input = [samples::prose(150), vec![0; 250], samples::prose(150)].concat();
    for method in methods() {
        let mut stream = compress(&input, &options_for(&method)).unwrap();
        for bit in 0..8 * stream.len() {
            stream[bit / 8] ^= 1 << (bit % 8);
            assert!(
                decompress(&stream).ok().is_none_or(|output| output == input),
                "{method}, bit {bit}"
            );
            stream[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn lost_repeated_swapped_and_foreign_blocks_are_refused() {
    let cut = |input: &[u8]| {
        let stream = compress(input, &small_blocks("huffman")).unwrap();
        let blocks = blocks_of(&stream);
        let mut parts = vec![stream[..blocks[0].compressed.start as usize].to_vec()];
        parts.extend(blocks.iter().map(|block| stream[span(&block.compressed)].to_vec()));
        parts.push(stream[blocks[2].compressed.end as usize..].to_vec());
        parts
    };
    let parts = [cut(&samples::prose(3 * BLOCK)), cut(&samples::runs(3 * BLOCK))].concat();
    let join = |order: &[usize]| {
        decompress(&order.iter().flat_map(|&part| parts[part].clone()).collect::<Vec<_>>())
    };
    assert!(join(&[0, 1, 2, 3, 4]).is_ok());
    for order in
        [&[0, 1, 3, 4][..], &[0, 1, 2, 4], &[0, 1, 2, 2, 3, 4], &[0, 2, 1, 3, 4], &[0, 1, 7, 3, 4]]
    {
        assert!(matches!(join(order), Err(Error::Corrupt { .. })), "{order:?}");
    }
}

#[test]
fn only_verified_blocks_come_out_and_the_error_stays() {
    let input = samples::prose(6 * BLOCK);
    let mut stream = compress(&input, &small_blocks("lzw")).unwrap();
    let damaged = blocks_of(&stream)[3].compressed.clone();
    stream[damaged.end as usize - 100] ^= 1;
    for threads in [1, 4] {
        let mut decoder = Decoder::new(&stream[..]).limits(Limits::new().threads(threads));
        let mut output = Vec::new();
        let error = decoder.write_to(&mut output).unwrap_err();
        assert!(matches!(error, Error::Corrupt { at, .. } if at == damaged.start));
        assert!(output == input[..3 * BLOCK]);
        assert!(decoder.read(&mut [0]).is_err());
    }
}

/// Gives a few bytes at a time, and is often interrupted.
struct Trickle<'a>(&'a [u8], fastrand::Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        if self.1.bool() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let scale = self.1.u32(..14);
        let len = room.len().min(self.1.usize(1..=1 << scale));
        self.0.read(&mut room[..len])
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_read_sizes() {
    let input = samples::mixed(9 * BLOCK + 5);
    for method in ["-1", "-6", "arith", "lz78"] {
        let expected =
            compress(&input, &small_blocks(method).limits(Limits::new().threads(1))).unwrap();
        for threads in [2, 7] {
            let limits = Limits::new().threads(threads);
            let mut encoder =
                Encoder::new(Vec::new(), &small_blocks(method).limits(limits)).unwrap();
            io::copy(&mut Trickle(&input, fastrand::Rng::with_seed(1)), &mut encoder).unwrap();
            assert!(encoder.finish().unwrap().0 == expected, "{method}");

            let mut output = Vec::new();
            let slow = Trickle(&expected, fastrand::Rng::with_seed(2));
            Decoder::new(slow).limits(limits).read_to_end(&mut output).unwrap();
            assert!(output == input, "{method}");
        }
    }
}

#[test]
fn idle_threads_that_help_with_one_block_change_nothing() {
    // Just long enough to be shared, and mostly quick to code.
    let (copies, middle) = (samples::prose(9000).repeat(50), samples::table(200_000));
    let mixed = [copies, middle, vec![0; 450_000]].concat();
    let records = samples::records(mixed.len());
    let pages = samples::database().repeat(2 * mixed.len() / samples::database().len());
    let codes = samples::prose(300_000).repeat(9);
    let of_mixed = ["bwt", "arith:mix-twins", "phrases"].map(|method| (method, &mixed));
    let of_records = ["fields", "-6"].map(|method| (method, &records));
    let others = [("lzmix", &mixed.repeat(2)), ("words,phrases", &codes), ("sqlite,lz77", &pages)];
    for (method, input) in of_mixed.into_iter().chain(of_records).chain(others) {
        let [alone, helped] = [1, 3].map(|threads| {
            let options = Options::new(method.parse().unwrap());
            compress(input, &options.limits(Limits::new().threads(threads))).unwrap()
        });
        assert!(alone == helped, "{method}");
        assert!(alone.len() < input.len(), "{method} was not used");
        for threads in [1, 3] {
            let (decoder, mut output) = (Decoder::new(&helped[..]), Vec::new());
            decoder.limits(Limits::new().threads(threads)).write_to(&mut output).unwrap();
            assert!(output == *input, "{method}");
        }
    }
}

#[test]
fn concatenated_streams_decode_to_the_concatenated_originals() {
    let parts = [("lzw", samples::prose(3 * BLOCK)), ("rle", vec![]), ("bwt", samples::runs(999))];
    let mut streams: Vec<u8> = parts
        .iter()
        .flat_map(|(method, part)| compress(part, &small_blocks(method)).unwrap())
        .collect();
    assert!(decompress(&streams).unwrap() == parts.map(|(_, part)| part).concat());
    let end = streams.len() as u64;
    streams.push(1);
    assert!(matches!(decompress(&streams), Err(Error::Corrupt { at, .. }) if at == end));
}

#[test]
fn a_flush_makes_everything_so_far_readable_but_only_finish_ends_the_stream() {
    let mut stream = Vec::new();
    let mut encoder = Encoder::new(&mut stream, &Options::default()).unwrap();
    encoder.write_all(b"first").and_then(|()| encoder.flush()).unwrap();
    encoder.write_all(b"second").unwrap();
    drop(encoder);
    let mut output = Vec::new();
    assert!(matches!(
        Decoder::new(&stream[..]).write_to(&mut output),
        Err(Error::Truncated { .. })
    ));
    assert_eq!(output, b"first");
}

#[test]
fn a_failed_write_is_not_forgotten() {
    let mut room = [0; 100];
    let mut encoder = Encoder::new(&mut room[..], &Options::default()).unwrap();
    assert!(encoder.write_all(&samples::noise(500)).and_then(|()| encoder.flush()).is_err());
    assert!(matches!(encoder.finish(), Err(Error::Write(_))));
}

#[test]
fn a_stored_block_reports_what_the_codec_would_have_made() {
    let mut encoder = Encoder::new(Vec::new(), &small_blocks("rle:pairs")).unwrap();
    encoder.write_all(b"abcdefghij").unwrap();
    let (_, report) = encoder.finish().unwrap();
    // Twenty bytes of pairs and two that name the stage, in place of ten.
    assert_eq!((report.stored_blocks, report.payload_bytes(), report.avoided_bytes), (1, 10, 12));
}

#[test]
fn other_formats_and_later_versions_are_named() {
    let message = |input: &[u8]| decompress(input).unwrap_err().to_string();
    assert!(message(b"LZIP\x01\x0c").contains("lzip"));
    assert!(message(b"7z\xbc\xaf\x27\x1c\0").contains("7z"));
    assert!(message(b"PK\x03\x04\x14\0").contains("zip"));
    assert!(message(b"plain text").contains("not in a format"));
    let later = b"\xb7WR\x03\x06";
    assert!(
        message(&[&later[..], &[crc32fast::hash(later) as u8]].concat())
            .contains("needs a newer wring")
    );
}

#[test]
fn a_damaged_version_byte_is_told_from_a_later_version() {
    for version in (0..=255).filter(|&version| version != 1) {
        let mut stream = compress(b"text", &Options::default()).unwrap();
        stream[3] = version;
        assert!(matches!(decompress(&stream), Err(Error::Corrupt { at: 0, .. })), "{version}");
        stream[5] = crc32fast::hash(&stream[..5]) as u8;
        assert_eq!(matches!(decompress(&stream), Err(Error::Unsupported { .. })), version > 2);
    }
    assert!(matches!(decompress(b"\xb7WRXXXX"), Err(Error::Corrupt { at: 0, .. })));
}

#[test]
fn options_out_of_range_are_refused() {
    for size in [0, BLOCK - 1, bitwring::MAX_BLOCK_SIZE + 1] {
        assert!(matches!(
            compress(b"", &Options::default().block_size(size)),
            Err(Error::Invalid(_))
        ));
    }
    for spelling in
        ["", "-0", "-10", "lzw:8", "lzw:21", "mtf:1", "zip", "rle,", &["mtf"; 13].join(",")]
    {
        assert!(
            matches!(spelling.parse::<bitwring::Method>(), Err(Error::Invalid(_))),
            "{spelling}"
        );
    }
}
