//! Carries out sequences: a fast path that copies in whole steps, and a careful one for the rest.

use super::{LITERAL_BITS, LONG_MATCH, MANY_LITERALS, MIN_MATCH};
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, load, store};
use crate::parts::capped;
use crate::parts::copy::{copy_back, copy_in_steps};

/// How many bytes the fast path copies at a time, wanted or not. It needs that much slack after the
/// literals and after the match, and a source that is at least that far back.
pub(super) const STEP: usize = 32;
/// The careful path copies a match of up to [`MAX_WORDWISE`] bytes a word at a time if its source
/// allows, or one of up to [`MAX_BYTEWISE`] a byte at a time. Longer ones are worth a call.
const WORD: usize = 8;
const MAX_WORDWISE: usize = 64;
const MAX_BYTEWISE: usize = 16;

/// The decoded streams of a frame.
pub(super) struct Sequences<'a> {
    /// [`STEP`] bytes longer than `literals_len`.
    pub literals: &'a [u8],
    pub literals_len: usize,
    pub tokens: &'a [u8],
    pub distances: &'a [u32],
    pub extras: &'a [u8],
}

impl Sequences<'_> {
    /// Fills `output` from `at` on.
    #[inline(always)]
    pub(super) fn execute(self, output: &mut [u8], mut at: usize) -> Result<(), Corrupt> {
        let Self { literals, literals_len, tokens, distances, extras } = self;
        let (mut next_literal, mut next_extra) = (0, 0);
        for (&token, &distance) in tokens.iter().zip(distances) {
            let (count, excess) = (token & MANY_LITERALS as u8, token >> LITERAL_BITS);
            let count = capped::read::<MANY_LITERALS>(count, extras, &mut next_extra)?;
            let len = capped::read::<LONG_MATCH>(excess, extras, &mut next_extra)? + MIN_MATCH;
            let (start, distance) = (at + count, distance as usize);
            require(distance <= start, "a match points before the start of the block")?;

            let has_slack =
                start + len + STEP <= output.len() && next_literal + count <= literals_len;
            if has_slack && count <= STEP && distance >= STEP {
                store::<STEP>(output, at, load(literals, next_literal));
                copy_in_steps::<STEP>(output, start - distance, start, len);
            } else {
                let literals = literals[..literals_len].get(next_literal..next_literal + count);
                copy_carefully(literals.ok_or(Corrupt::ENDS_EARLY)?, output, at, len, distance)?;
            }
            (at, next_literal) = (start + len, next_literal + count);
        }
        let rest =
            ByteReader::new(&literals[next_literal..literals_len]).exactly(output.len() - at)?;
        output[at..].copy_from_slice(rest);
        ByteReader::new(&extras[next_extra..]).finish()
    }
}

/// Carries out a sequence that has many literals, is near its source, or is near the end.
#[inline(never)]
fn copy_carefully(
    literals: &[u8],
    output: &mut [u8],
    at: usize,
    len: usize,
    distance: usize,
) -> Result<(), Corrupt> {
    let start = at + literals.len();
    require(start + len <= output.len(), "a match runs past the end of the block")?;
    output[at..start].copy_from_slice(literals);
    if distance >= WORD && len <= MAX_WORDWISE && start + len + WORD <= output.len() {
        copy_in_steps::<WORD>(output, start - distance, start, len);
    } else if len <= MAX_BYTEWISE {
        (start..start + len).for_each(|to| output[to] = output[to - distance]);
    } else {
        copy_back(output, start..start + len, distance);
    }
    Ok(())
}
