//! Carries out sequences.

use super::{LITERAL_BITS, LONG_MATCH, MANY_LITERALS, MIN_MATCH};
use crate::base::error::Corrupt;
use crate::bits::ByteReader;
use crate::parts::capped;
use crate::parts::copy::{copy_match, take_literals};

/// The decoded streams of a frame.
pub(super) struct Sequences<'a> {
    pub literals: &'a [u8],
    pub tokens: &'a [u8],
    pub distances: &'a [u32],
    pub extras: &'a [u8],
}

impl Sequences<'_> {
    /// Fills `output` from `at` on.
    #[inline(always)]
    pub(super) fn execute(self, output: &mut [u8], mut at: usize) -> Result<(), Corrupt> {
        let Self { mut literals, tokens, distances, extras } = self;
        let mut next_extra = 0;
        for (&token, &distance) in tokens.iter().zip(distances) {
            let (count, excess) = (token & MANY_LITERALS as u8, token >> LITERAL_BITS);
            let count = capped::read::<MANY_LITERALS>(count, extras, &mut next_extra)?;
            let len = capped::read::<LONG_MATCH>(excess, extras, &mut next_extra)? + MIN_MATCH;
            at = take_literals(&mut literals, output, at, count)?;
            at = copy_match(output, at, len, distance as usize)?;
        }
        let rest = ByteReader::new(literals).exactly(output.len() - at)?;
        output[at..].copy_from_slice(rest);
        ByteReader::new(&extras[next_extra..]).finish()
    }
}
