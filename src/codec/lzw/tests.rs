//! The plain algorithm, and the fast path against it.

use super::fast::Lzw;
use super::*;
use crate::simd::ascending;
use crate::testing::{round_trip, texts};

#[test]
fn until_the_dictionary_is_full_the_bytes_are_the_same() {
    let alphabet = &ascending();
    for text in texts(8000) {
        let codes = encode(&text, alphabet).unwrap();
        let bits = write(&codes, alphabet);
        assert_eq!(decode(&read(&bits, alphabet).unwrap(), alphabet).unwrap().text, text);
        assert_eq!(round_trip(&Lzw { bits: 16 }, &text), bits.to_bytes());

        let until_full = write(&codes[..codes.len().min(256)], alphabet);
        let narrow = BitString::from_bytes(&round_trip(&Lzw { bits: 9 }, &text));
        assert!(narrow.bits().starts_with(until_full.bits()));
    }
}
