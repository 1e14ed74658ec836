//! The plain algorithm, and the fast path against it.

use super::fast::MoveToFront;
use super::*;
use crate::simd::ascending;
use crate::testing::{round_trip, texts};

#[test]
fn the_ranks_are_the_same() {
    for text in texts(8000) {
        let ranks = encode(&text, &mut ascending().into()).unwrap();
        assert_eq!(decode(&ranks, &mut ascending().into()).unwrap(), text);
        assert_eq!(round_trip(&MoveToFront, &text), ranks);
    }
}
