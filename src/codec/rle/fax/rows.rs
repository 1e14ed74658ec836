//! Codes a row by itself (modified Huffman), or against the row above (modified READ).
//!
//! The names are those of ITU-T T.4: `a0` is how far the row is coded, `a1` and `a2` are its next
//! changes of colour, and `b1` and `b2` are the next like ones in the row above.

use super::codes::{
    CodeWord, PAST_THE_ROW, decoding_table, read_run, read_word, write_run, write_word,
};
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, load_padded};
use crate::simd::SetBits;

/// The words for `a1 - b1` from -3 to 3, then for the horizontal and the pass mode.
const MODES: [CodeWord; 9] =
    [(2, 7), (2, 6), (2, 3), (1, 1), (3, 3), (3, 6), (3, 7), (1, 3), (1, 4)];
const REACH: u32 = 3;
const HORIZONTAL: u32 = 7;
const PASS: u32 = 8;
static MODE_TABLE: [u16; 128] = decoding_table(&MODES);

/// Where a row changes colour, in ascending order. It starts white. The width follows three times.
pub(super) struct Changes {
    positions: Vec<u32>,
    count: usize,
    width: u32,
}

impl Changes {
    /// A white row.
    pub(super) fn new(width: u32) -> Self {
        Self { positions: vec![width; width as usize + 4], count: 0, width }
    }

    /// Adds a change at or after the last. Two in one place are none.
    #[inline(always)]
    fn push(&mut self, position: u32) {
        if self.count > 0 && self.positions[self.count - 1] == position {
            self.count -= 1;
        } else {
            self.positions[self.count] = position;
            self.count += 1;
        }
    }

    #[inline(always)]
    fn close(&mut self) {
        self.count -= usize::from(self.count > 0 && self.positions[self.count - 1] == self.width);
        self.positions[self.count..self.count + 3].fill(self.width);
    }

    /// Finds the changes of the row that starts `pixels`, in which 1 is black.
    #[inline(always)]
    pub(super) fn scan(&mut self, pixels: &[u8]) {
        let (mut count, mut before) = (0, 0);
        for at in (0..self.width).step_by(64) {
            let word = u64::from_be_bytes(load_padded(pixels, at as usize / 8));
            let changes = (word ^ (word >> 1 | before << 63))
                & u64::MAX << 64u32.saturating_sub(self.width - at);
            before = word;
            if changes != 0 {
                for offset in SetBits(changes.reverse_bits()) {
                    self.positions[count] = at + offset as u32;
                    count += 1;
                }
            }
        }
        self.count = count;
        self.close();
    }

    /// Draws the row. `words` is room for one more than it takes; padding bits are left white.
    #[inline(always)]
    pub(super) fn draw(&self, words: &mut [u64], pixels: &mut [u8]) {
        // Each change flips the rest of its word. A word that ends black then flips the next.
        words.fill(0);
        for &position in &self.positions[..self.count.next_multiple_of(2)] {
            words[position as usize / 64] ^= u64::MAX >> (position % 64);
        }
        let mut fill = 0;
        for word in &mut *words {
            let drawn = *word ^ fill;
            (*word, fill) = (drawn.to_be(), (drawn & 1).wrapping_neg());
        }
        pixels.copy_from_slice(&bytemuck::cast_slice(words)[..pixels.len()]);
    }

    #[inline(always)]
    pub(super) fn write_alone(&self, writer: &mut BitWriter) {
        let mut start = 0;
        for (colour, &end) in self.positions[..=self.count].iter().enumerate() {
            write_run(writer, colour, end - start);
            start = end;
        }
    }

    #[inline(always)]
    pub(super) fn read_alone(&mut self, reader: &mut BitReader) -> Result<(), Corrupt> {
        self.count = 0;
        let mut a0 = 0;
        while a0 < self.width {
            a0 = read_run(reader, self.count, a0, self.width)?;
            self.push(a0);
        }
        self.close();
        Ok(())
    }

    /// The index of `b1`, the first change after `a0` that leaves `colour`, sought from `near`.
    #[inline(always)]
    fn next_after(&self, a0: u32, colour: usize, near: usize) -> usize {
        let mut index = near.saturating_sub(2) / 2 * 2 + colour % 2;
        while self.positions[index] <= a0 {
            index += 2;
        }
        index
    }

    #[inline(always)]
    pub(super) fn write_against(&self, above: &Self, writer: &mut BitWriter) {
        let (mut a0, mut a, mut b) = (0, 0, 0);
        loop {
            let (a1, b1, b2) = (self.positions[a], above.positions[b], above.positions[b + 1]);
            if b2 < a1 {
                write_word(writer, MODES[PASS as usize]);
                a0 = b2;
            } else if a1.abs_diff(b1) <= REACH {
                write_word(writer, MODES[(a1 + REACH - b1) as usize]);
                (a0, a) = (a1, a + 1);
            } else {
                write_word(writer, MODES[HORIZONTAL as usize]);
                write_run(writer, a, a1 - a0);
                write_run(writer, a + 1, self.positions[a + 1] - a1);
                (a0, a) = (self.positions[a + 1], a + 2);
            }
            if a0 == self.width {
                return;
            }
            b = above.next_after(a0, a, b);
        }
    }

    #[inline(always)]
    pub(super) fn read_against(
        &mut self,
        above: &Self,
        reader: &mut BitReader,
    ) -> Result<(), Corrupt> {
        self.count = 0;
        let (mut a0, mut b) = (0, 0);
        loop {
            match read_word(reader, &MODE_TABLE)? {
                PASS => a0 = above.positions[b + 1],
                HORIZONTAL => {
                    for _ in 0..2 {
                        a0 = read_run(reader, self.count, a0, self.width)?;
                        self.push(a0);
                    }
                }
                mode => {
                    let a1 = (above.positions[b] + mode).wrapping_sub(REACH);
                    require((a0..=self.width).contains(&a1), PAST_THE_ROW)?;
                    a0 = a1;
                    self.push(a0);
                }
            }
            if a0 == self.width {
                self.close();
                return Ok(());
            }
            b = above.next_after(a0, self.count, b);
        }
    }
}
