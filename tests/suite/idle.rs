//! Nothing that is finished is held back while the input is idle.
//!
//! No test here is timed. Where one waits, it does so only until what it expects has come.

use std::io::{self, Read, Write};
#[cfg(unix)]
use std::process::{Child, Stdio};

#[cfg(unix)]
use crate::common::{Ran, Sandbox, WRING, eventually};
use crate::common::{blocks_of, each_format, samples, small_blocks};
use bitwring::{
    BlockInfo, Decoder, Encoder, Format, Limits, MIN_BLOCK_SIZE as BLOCK, Options, compress,
};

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
fn parity_that_is_still_arriving_holds_up_no_block() {
    let original = samples::noise(9 << 20);
    let stream = compress(&original, &small_blocks("rle").parity(100)).unwrap();
    let blocks = blocks_of(&stream);
    let is_before_run = |pair: &&[BlockInfo]| pair[0].compressed.end < pair[1].compressed.start;
    let last = &blocks.windows(2).find(is_before_run).unwrap()[0];
    for more in [0, 30, 100_000] {
        let sent = &stream[..last.compressed.end as usize + more];
        assert_arrives(sent, &original[..last.original.end as usize], 4, usize::MAX);
    }
}

#[test]
fn members_of_bgzf_do_not_wait_for_a_batch_to_fill() {
    let text = samples::prose(300_000);
    let sent = crate::common::archives::bgzf(&text, 50_000);
    let last = memchr::memmem::rfind(&sent, b"BC\x02\0").unwrap() - 12;
    for (more, longest_read) in [(0, 7), (0, 4096), (0, usize::MAX), (9, usize::MAX)] {
        assert_arrives(&sent[..last + more], &text, 4, longest_read);
    }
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

/// Starts wring with its output in `out`, sends it `input`, and leaves the pipe open.
#[cfg(unix)]
fn start(sandbox: &Sandbox, arguments: &str, input: &[u8]) -> Child {
    let mut command = sandbox.command("sh");
    command.args(["-c", &format!("exec $0 {arguments}"), WRING]);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(input).unwrap();
    child
}

/// Waits until what is in `out` passes `check`.
#[cfg(unix)]
#[track_caller]
fn await_output(sandbox: &Sandbox, check: impl Fn(&[u8]) -> bool) {
    eventually(|| std::fs::read(sandbox.path("out")).ok().filter(|output| check(output)));
}

#[test]
#[cfg(unix)]
fn the_program_writes_each_block_once_it_is_ready() {
    let input = samples::prose(12 * BLOCK + 99);
    for (options, format) in each_format().into_iter().zip(["wr", "Z", "bz2", "gz", "zst"]) {
        let mut ready = Vec::new();
        let one_thread = options.limits(Limits::new().threads(1));
        Encoder::new(&mut ready, &one_thread).unwrap().write_all(&input).unwrap();
        assert!(ready.len() > BLOCK);

        let sandbox = Sandbox::new();
        let child = start(&sandbox, &format!("-1 -b64K -T4 --format {format} >out"), &input);
        await_output(&sandbox, |output| output == ready);
        Ran(child.wait_with_output().unwrap()).succeeds();
        // As on a pipe, this is not told the length.
        let mut encoder = Encoder::new(Vec::new(), &one_thread).unwrap();
        encoder.write_all(&input).unwrap();
        assert!(sandbox.read("out") == encoder.finish().unwrap().0);
    }
}

#[test]
#[cfg(unix)]
fn the_program_decodes_all_that_has_arrived() {
    let original = samples::prose(12 * BLOCK);
    for options in each_format() {
        let stream = compress(&original, &options).unwrap();
        // Ten bytes short, a `.bz2` stream has its last block but not the mark after it.
        for len in [stream.len() / 2, stream.len() - 10, stream.len()] {
            for threads in [1, 4] {
                let (sandbox, expected) = (Sandbox::new(), decodable(&stream[..len]));
                let mut child = start(&sandbox, &format!("-d -T{threads} >out"), &stream[..len]);
                await_output(&sandbox, |output| output == expected);
                child.stdin.as_mut().unwrap().write_all(&stream[len..]).unwrap();
                Ran(child.wait_with_output().unwrap()).succeeds();
                assert!(sandbox.read("out") == original);
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn a_live_log_that_is_killed_keeps_what_was_flushed() {
    for format in ["wr", "Z", "bz2", "gz", "zst"] {
        for output in [">out", "-o out"] {
            let sandbox = Sandbox::new();
            let arguments = format!("--flush-timeout 20 --format {format} {output}");
            let mut child = start(&sandbox, &arguments, b"one\n");
            await_output(&sandbox, |stream| decodable(stream) == b"one\n");
            child.stdin.as_mut().unwrap().write_all(b"two\n").unwrap();
            await_output(&sandbox, |stream| decodable(stream) == b"one\ntwo\n");
            child.kill().and_then(|()| child.wait()).unwrap();
            assert_eq!(sandbox.wring("-dc --recover out").0.stdout, b"one\ntwo\n");
            assert_eq!(sandbox.names(), ["out"]);
        }
    }
}

#[test]
#[cfg(unix)]
fn a_log_that_never_pauses_for_long_is_flushed_too() {
    let sandbox = Sandbox::new();
    let mut child = start(&sandbox, "--flush-timeout 200 >out", b"");
    eventually(|| {
        child.stdin.as_mut().unwrap().write_all(b"line\n").unwrap();
        std::fs::read(sandbox.path("out")).ok().filter(|stream| !decodable(stream).is_empty())
    });
    Ran(child.wait_with_output().unwrap()).succeeds();
}

#[test]
#[cfg(unix)]
fn a_flush_timeout_changes_nothing_for_a_file_or_if_it_is_zero() {
    let sandbox = Sandbox::with("a", &samples::prose(9 * BLOCK));
    let expected = sandbox.wring("-c a").succeeds();
    assert!(sandbox.wring("--flush-timeout 1 -c a").succeeds() == expected);
    let pauses = "(head -c 99 a; sleep 0.1; tail -c +100 a) | wring --flush-timeout 0";
    assert!(sandbox.shell(pauses).succeeds() == expected);
}
