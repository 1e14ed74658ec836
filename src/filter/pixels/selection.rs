//! Finds the pictures that are better left in the block. Nothing here is part of the format.
//!
//! The model expects a pixel to be like its neighbours. Where a few colours fall at random, or rows
//! repeat at odd offsets, it can take many times what DEFLATE does. The stages that follow beat that.

use super::Picture;
use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::codec::Scratch;
use crate::parts::deflate::WINDOW;
use crate::parts::deflate::encode::{Effort, Piece};

/// The others are coded again only where that is sure to save this much of the codes.
const WORTH_REDOING: Fraction = Fraction(1, 64);
/// The level of DEFLATE to compare with, and how much of a picture it is given at a time.
const LEVEL: u8 = 3;
const PIECE_LEN: usize = 64 << 10;
/// It is given up at once where the middle of a picture takes this much of its share of the codes.
const HOPELESS: Fraction = Fraction(5, 4);

/// The `pictures` whose codes, of these `sizes`, are no longer than DEFLATE's, if enough others are.
pub(super) fn without_losers(
    pictures: Vec<Picture>,
    sizes: &[usize],
    input: &[u8],
    scratch: &mut Scratch,
) -> Option<Vec<Picture>> {
    let (mut winners, mut loss) = (Vec::new(), 0);
    for (picture, &size) in pictures.into_iter().zip(sizes) {
        match deflated_len(&input[picture.region.clone()], size, scratch) {
            Some(len) => loss += size - len,
            None => winners.push(picture),
        }
    }
    (loss > WORTH_REDOING.of(sizes.iter().sum())).then_some(winners)
}

/// What DEFLATE makes of `rows`, if that is under `limit`.
fn deflated_len(rows: &[u8], limit: usize, scratch: &mut Scratch) -> Option<usize> {
    let Scratch { cpu, memory, streams, .. } = scratch;
    let (mut room, mut output) = (Buffer::new(), Buffer::new());
    let mut piece_size = |start: usize| {
        let (before, after) = rows.split_at(start);
        let (window, bytes) =
            (&before[start.saturating_sub(WINDOW)..], &after[..PIECE_LEN.min(after.len())]);
        let piece = Piece::new(window, bytes, true, &mut room);
        Effort::of_level(LEVEL).encode(*cpu, piece, &mut output, [streams, memory]);
        output.len()
    };
    let pieces = rows.len() / PIECE_LEN;
    if pieces > 2 && piece_size(rows.len() / 2) * pieces > HOPELESS.of(limit) {
        return None;
    }
    let mut starts = (0..rows.len()).step_by(PIECE_LEN);
    starts.try_fold(0, |len, start| Some(len + piece_size(start)).filter(|&len| len < limit))
}
