//! The plain algorithm, and the fast path against it.

use super::fast::Lz78;
use super::*;
use crate::testing::{round_trip, texts};

#[test]
fn until_the_dictionary_is_full_the_bytes_are_the_same() {
    for text in texts(8000) {
        let pairs = encode(&text);
        let bits = write(&pairs);
        assert_eq!(decode(&read(&bits).unwrap()).unwrap().concat(), text);
        assert_eq!(round_trip(&Lz78 { bits: 16 }, &text), bits.to_bytes());

        let until_full = write(&pairs[..pairs.len().min(511)]);
        let narrow = BitString::from_bytes(&round_trip(&Lz78 { bits: 9 }, &text));
        assert!(narrow.bits().starts_with(until_full.bits()));
    }
}
