//! The plain algorithm, and the fast path against it.

use super::fast::Presence;
use super::*;
use crate::format::options::Options;
use crate::stream::encoder::compress;
use crate::testing::{round_trip, sparse_bits, texts};

#[test]
fn the_bytes_are_the_same_but_for_the_padding_of_the_presence_bits() {
    for text in texts(4000) {
        let bits = BitString::from_bytes(&text);
        let coded = encode(&bits);
        assert_eq!(decode(&coded).unwrap(), bits);
        let parts = <[_; 2]>::from(coded.bits().split_at(2 * text.len()));
        let padded = parts.map(|part| BitString::from(part).to_bytes()).concat();
        assert_eq!(round_trip(&Presence, &text), padded);
    }
}

#[test]
fn sparse_bits_take_what_the_textbook_says() {
    let input = sparse_bits(800_000, 40_000);
    assert!((346_000..350_000).contains(&(8 * round_trip(&Presence, &input).len())));
    let options = Options::new("presence:coded".parse().unwrap());
    assert!(8 * compress(&input, &options).unwrap().len() <= 232_000);
}
