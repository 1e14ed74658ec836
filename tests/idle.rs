//! Nothing that is finished is held back while the input is idle.
//!
//! No test here is timed. Where one waits, it does so only until what it expects has come.

mod common;

use std::io::{self, Read, Write};

use bitwring::{Decoder, Encoder, Format, Limits, MIN_BLOCK_SIZE as BLOCK, Options, compress};
use common::{each_format, samples, small_blocks};

/// A peer that has sent some bytes, and waits for an answer. To wait for it would be to hang.
struct Waiting<'a> {
    sent: &'a [u8],
    longest_read: usize,
}

impl Read for Waiting<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        assert!(!self.sent.is_empty(), "both ends wait");
        let len = room.len().min(self.longest_read);
        self.sent.read(&mut room[..len])
    }
}

#[track_caller]
fn assert_arrives(sent: &[u8], expected: &[u8], threads: usize, longest_read: usize) {
    let peer = Waiting { sent, longest_read };
    let mut output = vec![0; expected.len()];
    Decoder::new(peer).limits(Limits::new().threads(threads)).read_exact(&mut output).unwrap();
    assert!(output == expected);
}

/// What an encoder has written after it was flushed behind each of `requests`.
fn flushed(requests: &[&[u8]], options: &Options) -> Vec<u8> {
    let mut sent = Vec::new();
    let mut encoder = Encoder::new(&mut sent, options).unwrap();
    for request in requests {
        encoder.write_all(request).and_then(|()| encoder.flush()).unwrap();
    }
    drop(encoder);
    sent
}

#[test]
fn a_flushed_request_reaches_a_decoder_on_any_number_of_threads() {
    let text = samples::prose(8 * BLOCK);
    for options in each_format() {
        for [first, second] in [[1, 0], [0, 9], [40_000, 3], [BLOCK, 0], [5, 7 * BLOCK]] {
            let whole = &text[..first + second];
            let sent = flushed(&[&whole[..first], &whole[first..]], &options);
            for (threads, longest_read) in [(1, 7), (4, 7), (4, 4096), (4, usize::MAX)] {
                assert_arrives(&sent, whole, threads, longest_read);
            }
        }
    }
}

#[test]
fn a_request_arrives_even_where_it_exactly_fills_a_read() {
    let noise = samples::noise(BLOCK);
    for options in each_format() {
        for len in 8100..8200 {
            assert_arrives(&flushed(&[&noise[..len]], &options), &noise[..len], 2, usize::MAX);
        }
    }
    for len in 8150..8200 {
        let requests = [&noise[..40_000], &noise[..len]];
        assert_arrives(&flushed(&requests, &small_blocks("-1")), &requests.concat(), 4, usize::MAX);
    }
}

/// What comes out of a `stream` that is cut.
fn decodable(stream: &[u8]) -> Vec<u8> {
    let mut output = Vec::new();
    let _ = Decoder::new(stream).write_to(&mut output);
    output
}

#[test]
fn whole_blocks_come_out_wherever_the_input_stalls() {
    let original = samples::prose(8 * BLOCK);
    for options in each_format() {
        let mut stream = compress(&original, &options).unwrap();
        for len in (1..=9).map(|ninths| stream.len() * ninths / 9) {
            assert_arrives(&stream[..len], &decodable(&stream[..len]), 4, 5000);
        }
        stream.extend([0; 512]);
        assert_arrives(&stream, &original, 4, usize::MAX);
    }
}

#[test]
fn recovery_and_copying_hold_nothing_back_either() {
    let original = samples::prose(4 * BLOCK);
    let sent = flushed(&[&original], &small_blocks("-1"));
    let decoder = |sent| Decoder::new(Waiting { sent, longest_read: 5000 });
    let mut output = vec![0; original.len()];
    decoder(&sent).limits(Limits::new().threads(4)).recover().read_exact(&mut output).unwrap();
    assert!(output == original);
    decoder(b"hi").copy_plain_input().read_exact(&mut output[..2]).unwrap();
    assert_eq!(&output[..2], b"hi");
}

#[test]
fn a_flush_ends_a_bz2_stream_and_only_more_input_starts_another() {
    let options = Options::default().format(Format::Bz2);
    let [first, second] = [b"first", b"again"].map(|text| compress(text, &options).unwrap());
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    for text in ["", "first", "", "again"] {
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.flush()).unwrap();
    }
    let (streams, report) = encoder.finish().unwrap();
    assert_eq!((streams, report.streams), ([first, second].concat(), 2));
}
