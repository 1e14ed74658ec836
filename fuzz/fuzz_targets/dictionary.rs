//! Takes any bytes for a trained Zstandard dictionary, and compresses the last of them with it.
//!
//! Wring must refuse the dictionary, or else libzstd must accept it and decode the frame.
#![no_main]

use bitwring::{Dictionary, Error, Format, Limits, Method, Options, compress};
use bitwring_fuzz::{samples, sow};

const MAGIC: [u8; 4] = 0xec30_a437_u32.to_le_bytes();

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    [samples::records, samples::prose, samples::x86_code].into_iter().map(|sample| {
        let mut dictionary = Vec::with_capacity(600);
        zstd_safe::train_from_buffer(&mut dictionary, &sample(30_000), &[300; 100]).unwrap();
        dictionary.split_off(MAGIC.len())
    })
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    let dictionary = Dictionary::from([&MAGIC, data].concat());
    let input: Vec<u8> = data.rchunks(23).take(1 + data.len() % 13).flatten().copied().collect();
    let options = Options::new(Method::level(1 + data.len() as u8 % 4).unwrap()).format(Format::Zst);
    let options = options.dictionary(&dictionary).limits(Limits::new().threads(1)).verify(true);
    assert!(matches!(compress(&input, &options), Ok(_) | Err(Error::Invalid(_))));
});
