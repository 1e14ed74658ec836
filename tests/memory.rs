//! The memory that codecs and levels state, against what they allocate and what the manual says.

mod common;

use std::thread;

use bitwring::{Buffer, Error, Format, Limits, Method, Options, Scratch, Stage, compress};
use common::{Sandbox, samples};

/// What each level was released with, in MiB. Scripts rely on these, so none may ever grow.
const PROMISED: [u64; 9] = [14, 22, 33, 28, 72, 249, 484, 551, 580];

#[test]
fn no_decoder_allocates_more_than_it_states() {
    /// Small tables, and the margins of buffers.
    const UNCOUNTED: u64 = 64 << 10;
    let input = samples::mixed(1 << 20);
    let check = |stage: Stage| {
        let (codec, mut coded, mut output) = (stage.codec(), Buffer::new(), vec![0; input.len()]);
        codec.encode(&input, &mut coded, &mut Scratch::new());
        let decode = || codec.decode(&coded, &mut output, &mut Scratch::new()).unwrap();
        let (peak, stated) =
            (allocation_counter::measure(decode).bytes_max, codec.decoding_memory(input.len()));
        assert!(peak <= stated + stated / 128 + UNCOUNTED, "{stage}: {peak}, not {stated}");
        assert!(stated <= codec.encoding_memory(input.len()), "{stage}");
    };
    // Each thread's allocations are counted apart.
    thread::scope(|scope| {
        for stage in Stage::all() {
            scope.spawn(move || check(stage));
        }
    });
}

#[test]
fn a_decoder_is_not_charged_for_what_only_the_encoder_needs() {
    let input = samples::runs(1 << 20).repeat(8);
    let options = Options::new("rle:g4".parse().unwrap()).width(64).block_size(input.len());
    let sandbox = Sandbox::with("a.wr", &compress(&vec![0; input.len()], &options).unwrap());
    let options = Options::new("ranks".parse().unwrap()).block_size(input.len());
    sandbox.write("b.wr", &compress(&input, &options).unwrap());
    sandbox.wring("-t --memory 40M a.wr b.wr").succeeds();
}

/// The least memory with which `method` takes a whole block, in MiB.
fn needed_by(method: Method) -> u64 {
    needed_with(Options::new(method))
}

fn needed_with(options: Options) -> u64 {
    match compress(&vec![0; 16 << 20], &options.limits(Limits::new().memory(9 << 20))) {
        Err(Error::Memory { needed, .. }) => needed.div_ceil(1 << 20),
        _ => panic!("it was not refused"),
    }
}

fn needed(level: u8) -> u64 {
    needed_by(Method::level(level).unwrap())
}

/// The number before the first `MiB` that follows `start` in `text`.
fn mebibytes_after(text: &str, start: &str) -> u64 {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("there is no {start:?}"));
    let (before, _) = rest.split_once(" MiB").unwrap();
    before.split_whitespace().last().unwrap().parse().unwrap()
}

#[test]
fn each_level_needs_what_the_manual_and_the_help_say() {
    let help = Sandbox::new().wring("--help").text();
    let (_, help) = help.split_once("Levels, with the memory").unwrap();
    for (level, promised) in (1..).zip(PROMISED) {
        let needed = needed(level);
        assert!(needed <= promised, "level {level} needs {needed} MiB");
        assert_eq!(mebibytes_after(help, &format!(" -{level}  ")), needed, "level {level}");

        let block = Method::level(level).unwrap().block_size() >> 20;
        let (start, end) = (format!("| {level} |"), format!("| {block} MiB | {needed} MiB |"));
        let mut rows = include_str!("../docs/cli.md").lines();
        assert!(rows.any(|row| row.starts_with(&start) && row.ends_with(&end)), "{start} {end}");
    }
    let readme = include_str!("../README.md");
    assert_eq!(mebibytes_after(readme, "The default takes up to"), needed(6));
    assert_eq!(mebibytes_after(readme, "level 9 up to"), needed(9));
}

#[test]
fn fast_decode_needs_what_the_manual_and_the_help_say() {
    let (_, manual) = include_str!("../docs/cli.md").split_once("### Fast decoding").unwrap();
    for level in 4..=9 {
        let needed = needed_by(Method::fast_decode(level).unwrap());
        assert_eq!(mebibytes_after(manual, &format!("\n| {level} |")), needed, "level {level}");
    }
    let needed = needed_by(Method::fast_decode(6).unwrap());
    assert!(needed <= 600);
    assert_eq!(
        mebibytes_after(&Sandbox::new().wring("--help").text(), "With --fast-decode,"),
        needed
    );
}

#[test]
fn zstandard_needs_what_the_manual_and_the_help_say() {
    let help = Sandbox::new().wring("--help").text();
    let needed = |level| {
        let options = Options::new(Method::level(level).unwrap()).format(Format::Zst);
        needed_with(options)
    };
    for level in 1..=9 {
        let (start, end) = (format!("| {level} |"), format!("| {} MiB |", needed(level)));
        let mut rows = include_str!("../docs/zstandard.md").lines();
        assert!(rows.any(|row| row.starts_with(&start) && row.ends_with(&end)), "{start} {end}");
    }
    assert!(help.contains(&format!("needs {} MiB, and -9 needs {} MiB", needed(6), needed(9))));
}
