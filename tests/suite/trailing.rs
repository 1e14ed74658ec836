//! What follows a stream is decoded, or refused, unless it is surely no stream itself.

use std::io::{self, Read};

use bitwring::{Damage, Decoder, Format, Options, compress, decompress};
use fastrand::Rng;

use crate::common::{Sandbox, samples};

const WITH_TRAILING: [Format; 2] = [Format::Gz, Format::Bz2];

fn packed(format: Format, original: &[u8]) -> Vec<u8> {
    compress(original, &Options::default().format(format)).unwrap()
}

/// Two streams, with something `between` them.
fn pair(format: Format, between: &[u8]) -> Vec<u8> {
    [&packed(format, b"one\n"), between, &packed(format, b"two\n")].concat()
}

#[test]
fn a_stream_after_zeros_is_decoded_with_a_warning_and_the_source_is_kept() {
    for format in WITH_TRAILING {
        for zeros in [1, 512, 3 << 20] {
            let sandbox = Sandbox::with("a.gz", &pair(format, &vec![0; zeros]));
            assert_eq!(sandbox.shell("cat a.gz | wring -qd").text(), "one\ntwo\n");
            assert_eq!(sandbox.wring("-qdcf a.gz").text(), "one\ntwo\n");
            sandbox.wring("-l a.gz").warns("skipped zeros between streams");
            sandbox.wring("-d --rm a.gz").warns("not removed");
            assert_eq!((sandbox.read("a"), sandbox.names().len()), (b"one\ntwo\n".into(), 2));
        }
    }
}

#[test]
fn no_flipped_bit_or_lost_byte_in_a_later_magic_goes_unnoticed() {
    for format in [Format::Wr, Format::Gz, Format::Bz2] {
        for zeros in [0, 512] {
            let whole = pair(format, &vec![0; zeros]);
            let start = whole.len() - packed(format, b"two\n").len();
            for at in start..start + 3 {
                let flipped = (0..8).map(|bit| vec![whole[at] ^ 1 << bit]);
                for replacement in flipped.chain([vec![0], vec![]]) {
                    let damaged = [&whole[..at], &replacement, &whole[at + 1..]].concat();
                    assert!(decompress(&damaged).is_err(), "{format:?}, {at}: {replacement:?}");
                    let mut decoder = Decoder::new(&damaged[..]).recover();
                    decoder.write_to(io::sink()).unwrap();
                    assert!(!matches!(decoder.damage(), [] | [Damage::Trailing(_)]), "{format:?}");
                }
            }
        }
    }
    let mut damaged = pair(Format::Gz, &[]);
    damaged[packed(Format::Gz, b"one\n").len()] ^= 1;
    for action in ["-qt", "-qd", "-ql", "-qdcf"] {
        Sandbox::new().pipe(action, &damaged).fails(1, "more compressed data follows");
    }
}

#[test]
fn a_stream_is_found_anywhere_in_trailing_data_and_noise_is_not_taken_for_one() {
    let mut random = Rng::with_seed(1);
    for round in 0..120 {
        let format = random.choice(WITH_TRAILING).unwrap();
        let other = random.choice([Format::Wr, Format::Gz, Format::Bz2]).unwrap();
        // Half of them end near where a step of the search does.
        let len = if round % 2 == 0 { random.usize(1..300_000) } else { 65_500 + round / 2 };
        let junk = Vec::from_iter(std::iter::repeat_with(|| random.u8(1..)).take(len));
        let start = [packed(format, b"one\n"), junk].concat();
        assert_eq!(decompress(&start).unwrap(), b"one\n");

        let input = [start, packed(other, b"two\n")].concat();
        assert!(decompress(&input).is_err(), "round {round}");
        assert!(Decoder::new(&input[..]).copy_plain_input().finish().is_err(), "round {round}");
        let (mut decoder, mut saved) = (Decoder::new(&input[..]).recover(), Vec::new());
        decoder.write_to(&mut saved).unwrap();
        assert_eq!(saved, if other == format { &b"one\ntwo\n"[..] } else { b"one\n" });
        assert_eq!(decoder.damage()[0], Damage::Cut(4));
    }
}

#[test]
fn a_stream_in_another_format_is_an_error() {
    let first = packed(Format::Gz, b"one\n");
    for (second, words) in [
        (packed(Format::Z, b"two\n"), "in another format"),
        (packed(Format::Wr, b"two\n"), "in another format"),
        (packed(Format::Zst, b"two\n"), "in another format"),
        (b"\xfd7zXZ\0".into(), "in another format"),
        (b"LZIP\x01".into(), "the data at byte 24 is lzip"),
    ] {
        Sandbox::new().pipe("-qd", &[&first[..], &second].concat()).fails(1, words);
    }
}

#[test]
fn plain_data_after_a_stream_is_copied_where_plain_input_is() {
    let text = samples::prose(200_000);
    for format in WITH_TRAILING {
        for plain in [&b"BZ"[..], b"\0BZh!", &text, &[&[0; 70_000][..], &text].concat()] {
            let input = [&pair(format, &[]), plain].concat();
            let output = Sandbox::new().pipe("-dcf", &input);
            if format == Format::Bz2 && plain == b"BZ" {
                output.fails(1, "truncated");
            } else {
                assert!(output.succeeds() == [b"one\ntwo\n", plain].concat());
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn a_file_is_searched_to_its_end_and_a_pipe_that_is_given_up_on_fails() {
    let sandbox = Sandbox::with("one.gz", &packed(Format::Gz, b"one\n"));
    let script = "cp one.gz a.gz; dd if=one.gz of=a.gz bs=1048576 seek=1025 2>/dev/null";
    assert_eq!(sandbox.shell(&format!("{script}; wring -qdc a.gz")).text(), "one\none\n");
    sandbox.shell("cat one.gz /dev/zero | wring -qd").fails(1, "stopped searching");

    let endless = io::Cursor::new(sandbox.read("one.gz")).chain(io::repeat(b'?'));
    assert!(Decoder::new(endless).finish().unwrap().has_unread_input);
}

#[test]
fn a_second_z_stream_is_an_error_even_where_all_its_codes_are_valid() {
    let (options, noise) = (Options::new("lzw:10".parse().unwrap()), samples::noise(3000));
    let options = options.format(Format::Z);
    for len in (0..40).chain(2900..3000) {
        let first = compress(&noise[..len], &options).unwrap();
        for (zeros, second) in [(0, &b"two\n"[..]), (512, b"two\n"), (0, &noise)] {
            let input = [first.clone(), vec![0; zeros], packed(Format::Z, second)].concat();
            assert!(decompress(&input).is_err(), "{len}");
        }
    }
    // A stream that holds another as its data is only one.
    let inner = packed(Format::Z, &noise).repeat(9);
    assert!(decompress(&packed(Format::Z, &inner)).unwrap() == inner);
}
