//! Gives the fax modes any PBM file. A header may be refused; whatever is taken must come back.
#![no_main]

use bitwring::{Error, MIN_BLOCK_SIZE, Options, compress, decompress};
use bitwring_fuzz::{samples, sow};

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let headers = ["P4 61 40\n", "P4\n# note\n8\t1 ", "P4 3000 2\r", "P4 1048576 0\n", "P4 0 0#\n"];
    let file = |header: &str| [header.as_bytes(), &samples::page(8, 99)].concat();
    (0..6).flat_map(move |way| headers.map(|header| [vec![way * 51], file(header)].concat()))
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    let &[way, ref start @ ..] = data else { return };
    let mut file = start.to_vec();
    // Now and then, rows have to be followed from one block into the next.
    if way > 250 {
        file.resize(start.len() + MIN_BLOCK_SIZE - 64, 0);
        file.extend(start);
    }
    let method = ["rle:g3", "rle:g3-2d", "rle:g4"][usize::from(way) / 51 % 3];
    match compress(&file, &Options::new(method.parse().unwrap()).block_size(MIN_BLOCK_SIZE)) {
        Ok(stream) => assert!(decompress(&stream).unwrap() == file),
        Err(error) => assert!(matches!(error, Error::Invalid(_))),
    }
});
