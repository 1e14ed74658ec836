//! Keeps headers out of payloads.
//!
//! Recovery trusts any intact header that it finds. A `.wr` file inside the data would mislead it,
//! so a payload that holds a header is combined with a key that hides it.

use super::parse::holds_header;

/// Combines `payload` with `key`, repeated. Doing so twice restores it.
pub(crate) fn toggle(payload: &mut [u8], key: [u8; 4]) {
    let (words, rest) = payload.as_chunks_mut::<4>();
    for word in words {
        *word = (u32::from_ne_bytes(*word) ^ u32::from_ne_bytes(key)).to_ne_bytes();
    }
    rest.iter_mut().zip(key).for_each(|(byte, key)| *byte ^= key);
}

/// Masks `payload` if it holds a header, and returns the key.
pub(crate) fn hide_headers(payload: &mut [u8]) -> Option<[u8; 4]> {
    let mut key = None;
    while holds_header(payload) {
        // Each key comes from the payload as it stands, so data cannot be built to defeat many.
        let seed = crc32fast::hash(payload).wrapping_mul(0x9e37_79b1);
        let step = seed.rotate_left(13) | 0x0101_0101;
        toggle(payload, step.to_le_bytes());
        key = Some(key.unwrap_or(0) ^ step);
    }
    key.map(u32::to_le_bytes)
}
