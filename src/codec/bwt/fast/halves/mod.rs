//! The transform on two threads, with the same result as on one.
//!
//! Each sorts a half of the block. Then each suffix of the back is **ranked** among those of the front, by
//! Ferragina and Manzini's backward search, and that tells how to merge the two columns. Merging by such
//! [`gaps`] is from Ferragina, Gagie and Manzini's construction in external memory.
//!
//! The front goes on for [`OVERLAP`] bytes into the back. If those occur nowhere else, no comparison with a
//! suffix of the front gets past them, so the rest of the block cannot change its place.
//!
//! Here the rows of a text are all its suffixes in order, from the empty one.

mod gaps;
mod index;
#[cfg(test)]
mod tests;

use gaps::Gaps;
use index::Index;

use super::sort;
use crate::base::buffer::carve;
use crate::base::idle_threads::IdleThreads;
use crate::simd::Cpu;

/// Longer than the repeats that the levels leave in.
pub(super) const OVERLAP: usize = 2048;

/// Where `text` can be cut near its middle, on a multiple of `stride`.
pub(super) fn cut(text: &[u8], stride: usize) -> Option<usize> {
    let middle = (text.len() / stride).div_ceil(2);
    let nearest = [middle, middle.saturating_sub(1), middle + 1];
    nearest.into_iter().map(|strides| strides * stride).find(|&cut| {
        let Some(overlap) = text.get(cut..cut + OVERLAP).filter(|_| cut > 0) else { return false };
        let finder = memchr::memmem::Finder::new(overlap);
        finder.find(text) == Some(cut) && finder.find(&text[cut + 1..]).is_none()
    })
}

/// A text that is to be transformed in two halves.
pub(super) struct Halves<'a> {
    pub text: &'a [u8],
    /// As [`cut`] gives it.
    pub cut: usize,
    pub stride: usize,
    pub cpu: Cpu,
    pub idle_threads: &'a IdleThreads,
}

impl Halves<'_> {
    /// As [`sort`], but `column` and `memory` must both be longer by [`OVERLAP`].
    pub(super) fn sort(&self, column: &mut [u8], memory: &mut [i32]) -> Option<Vec<i32>> {
        let Self { text, cut, stride, cpu, idle_threads } = *self;
        let (front, back) = (&text[..cut + OVERLAP], &text[cut..]);
        let (front_column, back_column) = column.split_at_mut(front.len());
        let spare = memory.len() - front.len() - back.len();
        let (front_memory, back_memory) = memory.split_at_mut(front.len() + spare / 2);
        let jobs =
            [(front, &mut *front_column, front_memory), (back, &mut *back_column, back_memory)];
        let mut sorted =
            idle_threads.map(jobs, |(text, column, memory)| sort(text, column, stride, memory));
        let (back_rows, front_rows) = (sorted.pop()??, sorted.pop()??);

        let memory = &mut bytemuck::cast_slice_mut(memory);
        let index = Index::new(cpu, idle_threads, front_column, front_rows[0] as usize, memory);
        let gaps = Gaps::count(cpu, idle_threads, &index, back, memory);
        let back_column = with_mark(back_column, back_rows[0] as usize, text[cut - 1], memory);

        // The rows that start in the overlap belong to the back.
        let mut surplus = index.rows_of_last(cpu, &front[cut..]);
        surplus.sort_unstable();
        let kept_before = |row: usize| row - surplus.partition_point(|&it| it < row);
        let in_front = front_rows[..cut / stride].iter().map(|&row| row as usize);
        let rows = in_front
            .map(|row| kept_before(row) + gaps.before(row + 1))
            .chain(
                back_rows.iter().map(|&row| row as usize + kept_before(gaps.rank_of(row as usize))),
            )
            .map(|row| row as i32)
            .collect();

        let (mut left_out, mark) = (surplus.clone(), front_rows[0] as usize);
        left_out.insert(mark - kept_before(mark), mark);
        gaps.merge(idle_threads, index.column(), &left_out, back_column, &mut column[..text.len()]);
        Some(rows)
    }
}

/// Takes `len` bytes off `memory`, and leaves it aligned as it was.
fn carve_lines<'a>(memory: &mut &'a mut [u8], len: usize) -> &'a mut [u8] {
    &mut carve(memory, len.next_multiple_of(64))[..len]
}

/// A copy of `column` that has a byte for each row: also `byte`, for that of the `mark`.
fn with_mark<'a>(column: &[u8], mark: usize, byte: u8, memory: &mut &'a mut [u8]) -> &'a [u8] {
    let copy = carve_lines(memory, column.len() + 1);
    copy[..mark].copy_from_slice(&column[..mark]);
    copy[mark] = byte;
    copy[mark + 1..].copy_from_slice(&column[mark..]);
    copy
}
