//! The Burrows-Wheeler transform as files get it. Its column is that of the plain version.
//!
//! - **The suffixes are sorted by libsais,** by induced sorting, which takes linear time. The plain
//!   version compares them, and a comparison takes as long as two suffixes agree. With a thread to
//!   spare, the block is sorted in two [`halves`].
//! - **The mark is left out of the column, and its row is stored,** as no byte is spare for it.
//! - **The rows that start at every multiple of [`stride`] are stored too.** Each step of the
//!   [`inverse`] is a cache miss that depends on the last, and with those rows it can follow many
//!   stretches at once. It finds the next rows by counting, and not by a sort.
//!
//! The layout is the column, then those rows as `u32`s; the first is the mark's.

mod halves;
mod inverse;

use halves::{Halves, OVERLAP};
use libsais::BwtConstruction;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;
use crate::codec::{Codec, LARGE, Scratch};

/// The Burrows-Wheeler transform.
pub(crate) struct BurrowsWheeler;

/// The distance between the positions whose rows are stored, which makes up to 256 stretches. Short
/// blocks have fewer, as a row costs more there and a cache miss less.
fn stride(len: usize) -> usize {
    let former = former_stride(len);
    (former / 4).max(former.min(32 << 10))
}

/// The same under the stage's former id.
fn former_stride(len: usize) -> usize {
    len.div_ceil(64).next_power_of_two().max(16 << 10)
}

/// Writes the last column of `input`, which is not empty, and returns the row of every multiple of
/// `stride`, a power of two. `memory` has at least a word for each byte, and this fails if more is
/// needed and cannot be had.
fn sort(input: &[u8], column: &mut [u8], stride: usize, memory: &mut [i32]) -> Option<Vec<i32>> {
    let mut rows = vec![0; input.len().div_ceil(stride)];
    let sorted = BwtConstruction::for_text(input)
        .in_borrowed_buffer(column)
        .with_borrowed_temporary_array_buffer(memory)
        .single_threaded()
        .with_aux_indices_in_buffer((stride as i32).into(), &mut rows)
        .run();
    sorted.is_ok().then_some(rows)
}

/// A word for each row, and a little more, which spares libsais an allocation.
fn words(len: usize) -> usize {
    len + 1 + len.min(6 << 10)
}

/// As [`sort`], which is lent the `memory` that it needs.
pub(crate) fn forward(
    input: &[u8],
    column: &mut [u8],
    stride: usize,
    memory: &mut Buffer,
) -> Vec<i32> {
    // If libsais cannot allocate, it is lent all that it could want. Memory that is really gone is
    // then missed by the program's own allocator, like any other.
    let mut sort = |more| sort(input, column, stride, memory.lend(words(input.len()) + more));
    sort(0).or_else(|| sort(input.len() / 2)).expect("the arguments are sound")
}

/// As [`forward`] on two threads, if there is one to spare and `input` allows it.
fn forward_in_halves(input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> Option<Vec<i32>> {
    let Scratch { cpu, idle_threads, memory, .. } = scratch;
    let (len, stride) = (input.len(), stride(input.len()));
    if idle_threads.for_len(len).available() < 2 {
        return None;
    }
    let halves =
        Halves { text: input, cut: halves::cut(input, stride)?, stride, cpu: *cpu, idle_threads };
    halves.sort(output.spare(len + OVERLAP), memory.lend(words(len)))
}

/// Splits the coded form of `len` bytes into its column and its rows, whose number tells their stride.
pub(super) fn parse(input: &[u8], len: usize) -> Result<(&[u8], Vec<u32>, usize), Corrupt> {
    let mut fields = ByteReader::new(input);
    let column = fields.take(len)?;
    let size = |stride: usize| 4 * len.div_ceil(stride);
    let stride = if fields.rest().len() == size(former_stride(len)) {
        former_stride(len)
    } else {
        stride(len)
    };
    let rows = fields.exactly(size(stride))?;
    let rows: Vec<u32> = rows.as_chunks().0.iter().map(|&row| u32::from_le_bytes(row)).collect();
    require(rows.iter().all(|&row| (1..=len).contains(&(row as usize))), "a row is out of range")?;
    Ok((column, rows, stride))
}

impl Codec for BurrowsWheeler {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        if input.is_empty() {
            return 0;
        }
        // Where nearly every other byte is a local minimum, libsais allocates up to twice the input
        // by itself. It frees that before it writes the column, so the two can take turns: pages
        // that have not been touched yet cost nothing.
        if output.is_empty() && input.len() > LARGE {
            *output = Buffer::new();
        }
        let rows = forward_in_halves(input, output, scratch).unwrap_or_else(|| {
            forward(input, output.spare(input.len()), stride(input.len()), &mut scratch.memory)
        });
        output.commit(input.len());
        rows.iter().for_each(|row| output.extend_from_slice(&row.to_le_bytes()));
        4 * rows.len()
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let (column, rows, stride) = parse(input, output.len())?;
        if !output.is_empty() {
            inverse::invert(column, &rows, stride, output, scratch);
        }
        Ok(())
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let (_, rows, stride) = parse(input, len)?;
        let rows: Vec<String> = rows.iter().map(u32::to_string).collect();
        Ok(vec![format!("start rows, one every {stride} bytes: {}", rows.join(" "))])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        4 * words(len) as u64
    }

    /// A link for each row.
    fn decoding_memory(&self, len: usize) -> u64 {
        4 * (len as u64 + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{prose, round_trip};

    #[test]
    fn a_long_block_is_read_with_either_stride_and_no_other() {
        let (input, mut output) = (prose(1000).repeat(2100), vec![0; 2_100_000]);
        for (stride, is_known) in [(16 << 10, false), (32 << 10, true), (64 << 10, true)] {
            let mut coded = input.clone();
            let rows = forward(&input, &mut coded, stride, &mut Buffer::new());
            coded.extend(rows.iter().flat_map(|row| row.to_le_bytes()));
            output.fill(0);
            let outcome = BurrowsWheeler.decode(&coded, &mut output, &mut Scratch::new());
            assert_eq!((outcome.is_ok(), output == input), (is_known, is_known));
        }
    }

    #[test]
    fn blocks_on_both_sides_of_the_packed_limit_round_trip() {
        for len in [inverse::MAX_PACKED, inverse::MAX_PACKED + 1] {
            let mut input = vec![b'z'; len];
            input[..100_000].copy_from_slice(&prose(100_000));
            round_trip(&BurrowsWheeler, &input);
        }
    }
}
