//! What is known when a step is coded, packed into one word. A context is a mask over that word.
//! All of it is part of the format.

use crate::codec::lzmix::Alignment;
use crate::codec::lzmix::copies::History;
use crate::codec::lzmix::logits::place;

/// The four bytes before the step, with the latest lowest. Two kinds of symbol put others there.
pub(super) const BYTES: [u64; 4] = [0xff, 0xff << 8, 0xff << 16, 0xff << 24];
/// The upper half of each of those.
pub(super) const HIGH_NIBBLES: u64 = 0xf0f0_f0f0;
/// The byte that the last copy would have gone on with.
pub(super) const PREDICTED: u64 = 0xff << 32;
/// The position within four bytes, and within eight.
pub(super) const PHASE: u64 = 3 << 40;
pub(super) const LONG_PHASE: u64 = 7 << 40;
/// Whether there has been a literal since the last copy.
pub(super) const ANY_LITERALS: u64 = 1 << 43;
/// How many there have been, up to three.
pub(super) const LITERALS: u64 = 7 << 43;
/// Whether there have been six.
pub(super) const MANY_LITERALS: u64 = 1 << 46;
/// Whether the byte before the step was the predicted one.
pub(super) const ON_TRACK: u64 = 1 << 47;
/// The source of the last copy, and of this one once that is known.
pub(super) const LAST_SOURCE: u64 = 0xf << 48;
pub(super) const SOURCE: u64 = 0xf << 52;
/// The first byte of the word that the step is in, or 0 at its start. After `arm64`, the opcode.
pub(super) const LEAD: u64 = 0xff << 56;
/// In its place, for a length: whether the distance is a recent one.
pub(super) const IS_RECENT: u64 = 1 << 56;

#[derive(Clone, Copy)]
pub(super) struct Facts(pub u64);

impl Facts {
    /// Those of a step at `at`, which follows the bytes `before` it and this many `literals`.
    #[inline(always)]
    pub(super) fn new(
        block: &[u8],
        at: usize,
        before: u32,
        history: &History,
        literals: u32,
        alignment: Alignment,
    ) -> Self {
        const COUNTS: [u64; 7] = {
            let [one, two, three] = [place(LITERALS, 1), place(LITERALS, 3), LITERALS];
            [0, one, two, three, three, three, three | MANY_LITERALS]
        };
        let source = at.wrapping_sub(history.recent[0] as usize);
        let byte = |at: usize| block.get(at).copied().unwrap_or(0);
        let phase = at + alignment.shift();
        let lead = u64::from(before) << 8 >> (8 * (phase % 4));
        Self(
            u64::from(before)
                | place(PREDICTED, byte(source).into())
                | place(LONG_PHASE, phase as u64)
                | COUNTS[(literals as usize).min(COUNTS.len() - 1)]
                | place(ON_TRACK, (byte(source.wrapping_sub(1)) == before as u8).into())
                | place(LAST_SOURCE, history.source.into())
                | place(LEAD, lead),
        )
    }

    /// The same, but for one `field`.
    #[inline(always)]
    pub(super) fn with(self, field: u64, value: u64) -> Self {
        Self(self.0 & !field | place(field, value))
    }

    /// The same, but for all four [`BYTES`].
    #[inline(always)]
    pub(super) fn with_bytes(self, bytes: u32) -> Self {
        self.with(u32::MAX.into(), bytes.into())
    }
}
