//! Mends files that have parity. The subject `records` takes any bytes, and in a fuzzing build the
//! library lets the checks of records pass. The subject `harm` takes a list of damage to a real file,
//! which must then come back exactly or not at all, so there the checks hold.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use bitwring::{Decoder, Limits, MIN_BLOCK_SIZE, Meter, Options, compress, repair};
use bitwring_fuzz::harm::Harm;
use bitwring_fuzz::{is_wanted, samples, sow};

static IS_RAW: LazyLock<bool> = LazyLock::new(|| is_wanted("records"));

static FILES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let options = Options::new("chain:mtf".parse().unwrap()).block_size(MIN_BLOCK_SIZE);
    let with = |original: Vec<u8>, percent| compress(&original, &options.clone().parity(percent));
    let sizes = [(0, 1), (200, 5), (2000, 100), (20_000, 30)];
    let noisy = sizes.into_iter().map(|(len, percent)| with(samples::noise(len), percent));
    let repetitive = [with(samples::noise(700).repeat(20), 20), with(vec![0; 9000], 10)];
    noisy.chain(repetitive).map(Result::unwrap).collect()
});

/// A short input can stand for terabytes, so only this much is asked for.
const MAX_OUTPUT: u64 = 1 << 18;

fn limits() -> Limits {
    Limits::new().memory(64 << 20).threads(1)
}

fn repaired(input: &[u8]) -> Option<Vec<u8>> {
    let mut file = Vec::new();
    repair(Cursor::new(input), &mut file, limits(), &Meter::new()).ok().map(|_| file)
}

fn seeds() -> Vec<Vec<u8>> {
    if !*IS_RAW {
        return vec![samples::noise(6), samples::noise(31)];
    }
    let damaged = FILES[..3].iter().flat_map(|file| Harm::ALL.map(|it| it.of(file, 30, 70)));
    damaged.chain([FILES[..2].concat(), FILES[5].clone()]).collect()
}

fn read_any(input: &[u8]) {
    let decoder = Decoder::new(Cursor::new(input)).limits(limits()).range(0..MAX_OUTPUT);
    match input.len() % 4 {
        0 => drop(repaired(input)),
        1 => drop(decoder.seekable().repair().finish()),
        2 => drop(decoder.repair().recover().finish()),
        _ => drop(decoder.check_parity().finish()),
    }
}

fn do_harm(file: &[u8], steps: &[[u8; 5]]) {
    bitwring::enforce_checksums();
    let mut damaged = file.to_vec();
    for &[kind, at_low, at_high, len, shift] in steps.iter().take(20) {
        let at = usize::from(u16::from_le_bytes([at_low, at_high])) % (damaged.len() + 1);
        let harm = Harm::ALL[usize::from(kind) % Harm::ALL.len()];
        // A stream that comes twice is no damage.
        let most = if matches!(harm, Harm::Repeat) { file.len() / 40 } else { usize::MAX };
        harm.apply(&mut damaged, at, (usize::from(len) << (shift % 5)).min(most));
    }
    // Nor are zeros after it.
    let is_exact =
        |it: Vec<u8>| it.strip_prefix(file).is_some_and(|rest| rest.iter().all(|&byte| byte == 0));
    assert!(repaired(&damaged).is_none_or(is_exact));
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    match data.split_first() {
        Some((&file, steps)) if !*IS_RAW => {
            do_harm(&FILES[usize::from(file) % FILES.len()], steps.as_chunks().0)
        }
        _ => read_any(data),
    }
});
