//! Removes long repeats, which are slow to sort and cheaper to point at.
//!
//! The layout is the number of repeats; for each, the number of literal bytes before it, its length
//! and its distance, all as varints; and then the literal bytes.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, HASH_FACTOR, common_len, common_tail_len, load, put_varint};
use crate::codec::{Codec, Scratch};
use crate::parts::copy::copy_back;
use crate::simd::{Isa, dispatch};

/// The long-repeat remover.
#[derive(Clone, Copy)]
pub(crate) struct Repeats {
    pub min_len: usize,
    /// Every `spacing`th position is remembered, and every `spacing - 1`th is looked up. So the two
    /// meet within any repeat of `spacing²` bytes. It is a power of two, at least 8.
    pub spacing: usize,
    /// Lengths are multiples of this, so that what remains keeps its alignment.
    pub unit: usize,
}

/// Bytes that stand `distance` earlier as well.
pub(crate) struct Repeat {
    pub range: Range<usize>,
    pub distance: usize,
}

/// A position, and where the table would have it.
#[derive(Clone, Copy, Default)]
struct Key {
    at: usize,
    slot: usize,
    /// More bits of its hash, above those of a position.
    tag: u32,
}

/// How many bytes identify a position.
const KEY_LEN: usize = 32;
/// How many table entries are fetched together.
const BATCH: usize = 32;

#[inline(always)]
fn hash(input: &[u8], at: usize) -> u64 {
    let words: [[u8; 8]; 4] = bytemuck::cast(load::<KEY_LEN>(input, at));
    let mix = |hash: u64, word| {
        (hash.rotate_left(23) ^ u64::from_le_bytes(word)).wrapping_mul(HASH_FACTOR)
    };
    words.into_iter().fold(0, mix)
}

impl Repeats {
    /// What it pays to remove just before sorting.
    pub(crate) const SHORT: Self = Self { min_len: 512, spacing: 16, unit: 1 };
    /// Copies of whole files, which filters would disguise. Looking costs next to nothing.
    pub(crate) const LONG: Self = Self { min_len: 32 << 10, spacing: 128, unit: 4096 };

    fn table_len(&self, len: usize) -> usize {
        (len / self.spacing).max(256).next_power_of_two()
    }

    /// How many bytes of `input` it would remove.
    pub(crate) fn repeated_len(&self, input: &[u8], scratch: &mut Scratch) -> usize {
        self.repeated_len_until(&AtomicBool::new(false), input, scratch)
    }

    /// The same, for a thread that another may tell to `stop`. The count is then too low.
    pub(crate) fn repeated_len_until(
        &self,
        stop: &AtomicBool,
        input: &[u8],
        scratch: &mut Scratch,
    ) -> usize {
        self.find(stop, input, scratch).iter().map(|repeat| repeat.range.len()).sum()
    }

    /// The repeats in `input`, in order.
    pub(crate) fn find_all(&self, input: &[u8], scratch: &mut Scratch) -> Vec<Repeat> {
        self.find(&AtomicBool::new(false), input, scratch)
    }

    fn find(&self, stop: &AtomicBool, input: &[u8], scratch: &mut Scratch) -> Vec<Repeat> {
        let table = scratch.memory.lend::<u32>(self.table_len(input.len()));
        table.fill(0);
        dispatch!(scratch.cpu, |isa| self.search(isa, stop, input, table))
    }

    /// A repeat that holds `at` and is long enough holds eight bytes from one of these on, too.
    #[inline(always)]
    fn checkpoints(&self, at: usize) -> [usize; 2] {
        [at.wrapping_sub(self.min_len / 2), at + self.min_len / 2 - size_of::<u64>()]
    }

    /// Most candidates are short, and this tells so without a loop that ends where no one expects it.
    #[inline(always)]
    fn may_be_long(&self, input: &[u8], at: usize, source: usize) -> bool {
        let word = |at: usize| input.get(at..).and_then(<[u8]>::first_chunk::<8>);
        let [here, there] = [at, source].map(|it| self.checkpoints(it));
        (word(here[0]) == word(there[0])) | (word(here[1]) == word(there[1]))
    }

    /// An entry is a position in units of the spacing, under some more bits of its hash.
    #[inline(always)]
    fn search(
        &self,
        isa: impl Isa,
        stop: &AtomicBool,
        input: &[u8],
        table: &mut [u32],
    ) -> Vec<Repeat> {
        let (shift, position_mask) = (64 - table.len().ilog2(), table.len() as u32 - 1);
        let locate = |at: usize| {
            let hash = hash(input, at);
            Key { at, slot: (hash >> shift) as usize, tag: (hash >> 8) as u32 & !position_mask }
        };
        let end = input.len().saturating_sub(KEY_LEN);
        let mut repeats: Vec<Repeat> = Vec::new();
        // What is coded so far, the next position to remember, and the next to look up.
        let (mut done, mut remembered, mut probe) = (0, 0, 0);
        while probe < end && !stop.load(Relaxed) {
            let (mut batch, mut fresh) = ([Key::default(); BATCH], [Key::default(); BATCH]);
            for (number, (key, fresh)) in batch.iter_mut().zip(&mut fresh).enumerate() {
                *key = locate((probe + number * (self.spacing - 1)).min(end));
                *fresh = locate((remembered + number * self.spacing).min(end));
                isa.prefetch(table, key.slot);
                isa.prefetch(table, fresh.slot);
            }
            let (mut candidates, mut count) = ([(0, 0); BATCH], 0);
            for Key { at, slot, tag } in batch {
                let source = (table[slot] & position_mask) as usize * self.spacing;
                let is_likely = (table[slot] & !position_mask == tag) & (source < at);
                let wanted = select_unpredictable(is_likely, source, at);
                self.checkpoints(wanted).into_iter().for_each(|at| isa.prefetch(input, at));
                candidates[count % BATCH] = (at, source);
                count += usize::from(is_likely);
            }
            let mut examined = probe;
            for &(at, source) in &candidates[..count] {
                if at < examined || !self.may_be_long(input, at, source) {
                    continue;
                }
                let ahead = common_len(&input[source..], &input[at..]);
                let start = at - common_tail_len(&input[done..at], &input[..source]);
                examined = at + ahead;
                if examined - start >= self.min_len {
                    done = start + (examined - start) / self.unit * self.unit;
                    repeats.push(Repeat { range: start..done, distance: at - source });
                }
            }
            probe += BATCH * (self.spacing - 1);
            // Positions within a repeat are skipped, as they are in the table already.
            for Key { at, slot, tag } in fresh.into_iter().take_while(|key| key.at < probe.min(end))
            {
                table[slot] = tag | (at >> self.spacing.ilog2()) as u32 & position_mask;
                remembered += self.spacing;
            }
            if done > probe {
                (probe, remembered) = (done, done.next_multiple_of(self.spacing));
            }
        }
        repeats
    }
}

/// Shows `visit` each repeat of a block of `len` bytes, and returns the literals.
fn parse(input: &[u8], len: usize, mut visit: impl FnMut(Repeat)) -> Result<&[u8], Corrupt> {
    let mut fields = ByteReader::new(input);
    let (mut done, mut removed) = (0, 0);
    for _ in 0..fields.size(len / KEY_LEN)? {
        let start = done + fields.size(len - done)?;
        done = start + fields.size(len - start)?;
        let distance = fields.size(start)?;
        require(distance > 0, "a repeat has no distance")?;
        visit(Repeat { range: start..done, distance });
        removed += done - start;
    }
    fields.exactly(len - removed)
}

/// Appends the coded form of `input` without its `repeats`, and returns the size of their list.
fn remove(repeats: &[Repeat], input: &[u8], output: &mut Buffer) -> usize {
    let (start, mut done) = (output.len(), 0);
    output.spare(input.len() + 16);
    put_varint(output, repeats.len());
    for Repeat { range, distance } in repeats {
        [range.start - done, range.len(), *distance]
            .into_iter()
            .for_each(|field| put_varint(output, field));
        done = range.end;
    }
    let (table_len, mut done) = (output.len() - start, 0);
    for Repeat { range, .. } in repeats {
        output.extend_from_slice(&input[done..range.start]);
        done = range.end;
    }
    output.extend_from_slice(&input[done..]);
    table_len
}

/// The same filter, for repeats that have been found already.
pub(crate) struct KnownRepeats(pub Vec<Repeat>);

impl Codec for KnownRepeats {
    fn encode(&self, input: &[u8], output: &mut Buffer, _: &mut Scratch) -> usize {
        remove(&self.0, input, output)
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        Repeats::LONG.decode(input, output, scratch)
    }
}

impl Codec for Repeats {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        remove(&self.find_all(input, scratch), input, output)
    }

    fn decode(&self, input: &[u8], output: &mut [u8], _: &mut Scratch) -> Result<(), Corrupt> {
        // Reading the repeats twice spares a list of them, which could be as large as the block.
        let (mut literals, mut done) = (parse(input, output.len(), drop)?, 0);
        parse(input, output.len(), |Repeat { range, distance }| {
            let before;
            (before, literals) = literals.split_at(range.start - done);
            output[done..range.start].copy_from_slice(before);
            done = range.end;
            copy_back(output, range, distance);
        })?;
        output[done..].copy_from_slice(literals);
        Ok(())
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut count = 0;
        let literals = parse(input, len, |_| count += 1)?;
        Ok(vec![format!("{} bytes in {count} repeats", len - literals.len())])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        (4 * self.table_len(len) + len / 8) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, round_trip};

    #[test]
    fn a_repeated_random_half_goes() {
        let input = noise(200_001).repeat(2);
        assert!(round_trip(&Repeats::SHORT, &input).len() < 200_020);
        let aligned = round_trip(&Repeats::LONG, &input);
        assert_eq!(parse(&aligned, input.len(), drop).unwrap().len(), input.len() - 48 * 4096);
    }

    #[test]
    fn a_count_stops_when_it_is_told_to() {
        let (input, scratch) = (noise(5000).repeat(2), &mut Scratch::new());
        let count = |stop: bool| Repeats::SHORT.repeated_len_until(&stop.into(), &input, scratch);
        assert_eq!([false, true].map(count), [5000, 0]);
    }

    #[test]
    fn a_repeat_may_not_start_before_the_block() {
        let decode = |distance| {
            Repeats::SHORT.decode(&[1, 1, 39, distance, b'a'], &mut [0; 40], &mut Scratch::new())
        };
        assert!(decode(1).is_ok() && decode(2).is_err() && decode(0).is_err());
    }
}
