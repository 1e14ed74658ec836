//! Cuts a long block into parts that take about as long. Nothing here is part of the format.

use crate::bits::{HASH_FACTOR, load};

/// The cuts are between this many slices.
const SLICES: usize = 128;
/// How much of a slice is looked at.
const EXCERPT: usize = 8 << 10;
/// Words stay aligned if a part starts on a multiple of this.
const UNIT: usize = 16;

fn part_count(len: usize, cuts: &[usize]) -> usize {
    // A fuzzer's inputs are short, and are to have parts too.
    let len = if cfg!(fuzzing) { len << 10 } else { len };
    1 << cuts.iter().filter(|&&least| len >= least).count()
}

fn slice_len(len: usize) -> usize {
    len / SLICES / UNIT * UNIT
}

/// A part has at most half as many slices again as its share.
fn max_slices(parts: usize) -> usize {
    3 * SLICES / parts / 2
}

/// The longest part of any block of up to `len` bytes. That may be one which is just too short for a cut.
pub(super) fn max_part_len(len: usize, cuts: &[usize]) -> usize {
    let longest =
        |len: usize| len.min(max_slices(part_count(len, cuts)) * (slice_len(len) + 2 * UNIT));
    cuts.iter()
        .map(|least| longest(len.min(least.saturating_sub(1))))
        .fold(longest(len), usize::max)
}

pub(super) fn parts<'a>(mut input: &'a [u8], cuts: &[usize]) -> Vec<&'a [u8]> {
    let (count, slice_len) = (part_count(input.len(), cuts), slice_len(input.len()));
    if count == 1 {
        return vec![input];
    }
    let slices = input.chunks_exact(slice_len).take(SLICES);
    let work = Vec::from_iter(slices.map(|slice| novelty(&slice[..EXCERPT.min(slice_len)])));
    let (mut parts, mut rest) = (Vec::new(), &work[..]);
    for later in (1..count).rev() {
        let (share, mut done) = (rest.iter().sum::<usize>() / (later + 1), 0);
        let fair = rest.iter().take_while(|&&work| {
            done += work;
            done - work / 2 <= share
        });
        let least = rest.len().saturating_sub(later * max_slices(count)).max(1);
        let taken = fair.count().clamp(least, max_slices(count).min(rest.len() - later));
        rest = &rest[taken..];
        parts.push(input.split_off(..taken * slice_len).expect("the slices are within it"));
    }
    parts.push(input);
    parts
}

/// At how many positions the next four bytes have not occurred before. That is about the number of
/// literals, which take most of the time.
fn novelty(excerpt: &[u8]) -> usize {
    const BITS: u32 = 12;
    let mut seen = [0; 1 << BITS];
    let is_new = |&at: &usize| {
        let word = u32::from_le_bytes(load(excerpt, at));
        let slot = u64::from(word).wrapping_mul(HASH_FACTOR) >> (u64::BITS - BITS);
        std::mem::replace(&mut seen[slot as usize], word) != word
    };
    (0..excerpt.len() - 3).filter(is_new).count()
}
