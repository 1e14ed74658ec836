//! Reads any bytes as a gzip member, and so does the `zlib-rs` crate. They must give the same bytes,
//! and accept and refuse the same members. Only checksums are excused, which a fuzzing build lets pass.
#![no_main]

use bitwring::{Decoder, Error, Format, Options, compress};
use bitwring_fuzz::members::{by_zlib, random_member};
use bitwring_fuzz::{originals, sow};

const MAGIC: [u8; 2] = [0x1f, 0x8b];
/// More than the decoder hands out at a time.
const MAX_OUTPUT: usize = 320 << 10;

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let made_up = (0..300).map(|seed| random_member(&mut fastrand::Rng::with_seed(seed), 200).0);
    let options = Options::default().format(Format::Gz);
    let real = originals(&[300, 3000]).into_iter().map(move |it| compress(&it, &options).unwrap());
    made_up.chain(real).map(|member| member[MAGIC.len()..].to_vec())
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    let input = [&MAGIC, data].concat();
    let (expected, verdict) = by_zlib(&input, MAX_OUTPUT);
    if expected.len() == MAX_OUTPUT || verdict == Err("header crc mismatch") {
        return;
    }
    let (member, mut output) = (&input[..verdict.unwrap_or(input.len())], Vec::new());
    let outcome = Decoder::new(member).range(0..MAX_OUTPUT as u64).write_to(&mut output);
    match verdict {
        // Its body was accepted, so a fault can lie only in its checksums or in what follows it.
        Err("incorrect data check" | "incorrect length check") => {
            assert!(output.starts_with(&expected));
            if let Err(Error::Corrupt { at: at @ 1.., .. }) = outcome {
                assert_eq!(by_zlib(&input[..at as usize], MAX_OUTPUT).1, verdict, "{outcome:?}");
            }
        }
        _ => {
            assert_eq!(outcome.is_ok(), verdict.is_ok(), "{outcome:?}, {verdict:?}");
            assert!(output == expected, "{outcome:?}, {verdict:?}");
        }
    }
});
