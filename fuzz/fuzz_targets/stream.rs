//! Reads any bytes as `.wr`, `.Z` or `.bz2`: plainly, with recovery, and as a listing.
#![no_main]

use bitwring::{Decoder, Limits};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let limits = Limits::new().threads(1 + data.len() % 2).memory(96 << 20);
    let decoder = || Decoder::new(data).limits(limits).range(0..1 << 20);
    let _ = decoder().finish();
    let _ = decoder().recover().finish();
    let _ = decoder().list(false, |_| {});
});
