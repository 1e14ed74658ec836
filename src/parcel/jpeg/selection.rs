//! Tells the pictures that a level would code better closed. Nothing here is part of the format.
//!
//! The scans of a photograph hardly shrink. But those of a pattern repeat themselves, and the frames of a film or the shots of
//! a screen may have long stretches in common. The model knows nothing of either.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::chain::kind::{Kind, Lz77Effort, LzMixEffort};
use crate::codec::Scratch;
use crate::filter::repeats::Repeats;
use crate::parts::excerpts::spread;

/// What a level is taken to make of any scan.
const CLOSED: Fraction = Fraction(63, 64);
/// If a quick coder makes less than this of a short sample, a strong one is tried on a long one.
const SUSPECT: Fraction = Fraction(7, 8);
const SHORT_SAMPLE: usize = 32 << 10;
const LONG_SAMPLE: usize = 256 << 10;
const EXCERPTS: usize = 4;

/// Finds the copies among scans and among their codes, for a fortieth of the time that coding those takes.
pub(crate) const REPEATS: Repeats = Repeats { spacing: 32, ..Repeats::SHORT };

/// About what a level would make of the data of a `scan`.
pub(super) fn closed_len(scan: &[u8], scratch: &mut Scratch) -> usize {
    let mut tried_with = |kind: Kind, len: usize| {
        let (sample, mut coded) =
            (Vec::from_iter(spread(scan, len / EXCERPTS, len)).concat(), Buffer::new());
        kind.codec().encode(&sample, &mut coded, scratch);
        Fraction(coded.len() as u64, sample.len().max(1) as u64).of(scan.len())
    };
    if tried_with(Kind::Lz77(Lz77Effort::Fast), SHORT_SAMPLE) < SUSPECT.of(scan.len()) {
        tried_with(Kind::LzMix(LzMixEffort::Fast), LONG_SAMPLE)
    } else {
        CLOSED.of(scan.len())
    }
}

/// How many bytes of the `scans`, which are in order, stand earlier in the `input` as well.
pub(super) fn repeated_len(input: &[u8], scans: &[Range<usize>], scratch: &mut Scratch) -> usize {
    let in_scans = |repeat: Range<usize>| -> usize {
        let later = &scans[scans.partition_point(|it| it.end <= repeat.start)..];
        let touched = later.iter().take_while(|it| it.start < repeat.end);
        touched.map(|it| it.end.min(repeat.end) - it.start.max(repeat.start)).sum()
    };
    REPEATS.find_all(input, scratch).into_iter().map(|it| in_scans(it.range)).sum()
}
