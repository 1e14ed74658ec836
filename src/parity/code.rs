//! The erasure code: Reed-Solomon over GF(2^16), as `reed-solomon-simd` has it at its high rate.
//!
//! That crate's coders hold all the shards at once. But the code is linear, so here they are added
//! up a batch at a time, and memory goes by the recovery shards alone.

use reed_solomon_simd::engine::{DefaultEngine, Engine, ShardsRefMut, utils};
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

use crate::base::buffer::Buffer;

/// The crate promises a stable format for shards that are a multiple of this.
pub(crate) const MIN_SHARD_LEN: usize = 64;
/// A sector, so that a bad one costs one shard, or two where it is not aligned.
pub(crate) const MAX_SHARD_LEN: usize = 4096;
/// The most recovery shards of a group. Part of the format.
pub(crate) const MAX_ROWS: usize = 2048;
/// The elements of the field that those leave for shards.
pub(crate) const MAX_PLACES: usize = (1 << 16) - MAX_ROWS;

/// What the crate's tables take, from their first use on.
pub(crate) const TABLE_MEMORY: u64 = 9 << 20;
/// The most that a batch or a [`Sum`] takes.
pub(crate) const ROWS_MEMORY: u64 = (MAX_ROWS * MAX_SHARD_LEN) as u64;
/// Shards are restored in slices so narrow that the crate's decoder takes no more than this.
const SOLVING_MEMORY: usize = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Code {
    pub shard_len: usize,
    /// How many recovery shards there could be, which is a power of two. A batch has as many places.
    pub rows: usize,
}

impl Code {
    fn rows_len(self) -> usize {
        self.rows * self.shard_len
    }

    fn shards(self, bytes: &mut [u8]) -> ShardsRefMut<'_> {
        ShardsRefMut::new(self.rows, self.shard_len / MIN_SHARD_LEN, bytes.as_chunks_mut().0)
    }

    /// The shards at the `lost` places. There are `places` in all, and as many `residues`
    /// as lost ones: each is a row, and its recovery shard less that of the shards which are known.
    pub(crate) fn solve(
        self,
        places: usize,
        lost: &[usize],
        residues: &[(usize, &[u8])],
    ) -> Vec<Vec<u8>> {
        let elements = (self.rows + places).next_power_of_two();
        let width = (SOLVING_MEMORY / elements).clamp(MIN_SHARD_LEN, self.shard_len);
        let mut is_known = vec![true; places];
        lost.iter().for_each(|&place| is_known[place] = false);

        let mut shards = vec![vec![0; self.shard_len]; lost.len()];
        let mut solve = || {
            let (engine, zeros) = (DefaultEngine::new(), vec![0; width]);
            let mut decoder = HighRateDecoder::new(places, self.rows, width, engine, None)?;
            for start in (0..self.shard_len).step_by(width) {
                for place in (0..places).filter(|&place| is_known[place]) {
                    decoder.add_original_shard(place, &zeros)?;
                }
                for &(row, residue) in residues {
                    decoder.add_recovery_shard(row, &residue[start..][..width])?;
                }
                let solution = decoder.decode()?;
                for (shard, &place) in shards.iter_mut().zip(lost) {
                    let slice = solution.restored_original(place).expect("it was not added");
                    shard[start..][..width].copy_from_slice(slice);
                }
            }
            Ok::<(), reed_solomon_simd::Error>(())
        };
        solve().expect("a valid group is within the crate's limits");
        shards
    }
}

/// What some shards come to, before it is made into recovery shards.
pub(crate) struct Sum {
    code: Code,
    /// Empty for no shards.
    rows: Buffer,
}

impl Sum {
    /// Adds the `rows` of another sum, and may take their memory.
    fn add(&mut self, rows: &mut Buffer) {
        if self.rows.is_empty() {
            std::mem::swap(&mut self.rows, rows);
        } else if !rows.is_empty() {
            utils::xor(self.rows.as_chunks_mut().0, rows.as_chunks().0);
        }
    }

    /// Adds the shards of `other`, which are at other places.
    pub(crate) fn merge(&mut self, mut other: Self) {
        self.add(&mut other.rows);
    }

    /// The first `count` recovery shards, in a row.
    pub(crate) fn into_recovery(mut self, count: usize) -> Buffer {
        let code = self.code;
        self.rows.append(code.rows_len() - self.rows.len()).fill(0);
        DefaultEngine::new().fft(&mut code.shards(&mut self.rows), 0, code.rows, count, 0);
        self.rows.truncate(count * code.shard_len);
        self.rows
    }
}

/// Adds up shards. Those at places that it is not given count as zeros.
pub(crate) struct Adder {
    /// The shards from `first_place` on that are not in the sum yet.
    batch: Buffer,
    first_place: usize,
    sum: Sum,
}

impl Adder {
    pub(crate) fn new(code: Code) -> Self {
        Self { batch: Buffer::new(), first_place: 0, sum: Sum { code, rows: Buffer::new() } }
    }

    /// Adds a `shard`, which is filled up with zeros. Places are quickest in ascending order.
    pub(crate) fn add(&mut self, place: usize, shard: &[u8]) {
        let code = self.sum.code;
        let row = place % code.rows;
        if place - row != self.first_place || row * code.shard_len < self.batch.len() {
            self.add_batch();
            self.first_place = place - row;
        }
        if self.batch.is_empty() {
            self.batch.lend::<u8>(code.rows_len());
        }
        self.batch.append(row * code.shard_len - self.batch.len()).fill(0);
        self.batch.extend_from_slice(shard);
    }

    /// The sum so far. Another starts.
    pub(crate) fn take(&mut self) -> Sum {
        self.add_batch();
        Sum { code: self.sum.code, rows: std::mem::take(&mut self.sum.rows) }
    }

    fn add_batch(&mut self) {
        let code = self.sum.code;
        if !self.batch.is_empty() {
            let used = self.batch.len().div_ceil(code.shard_len);
            self.batch.append(code.rows_len() - self.batch.len()).fill(0);
            // The recovery shards have the first elements of the field, and the places those after.
            let (mut shards, element) =
                (code.shards(&mut self.batch), code.rows + self.first_place);
            DefaultEngine::new().ifft(&mut shards, 0, code.rows, used, element);
            self.sum.add(&mut self.batch);
            self.batch.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};

    use super::*;
    use crate::testing::noise;

    fn recovery<'a>(code: Code, shards: impl Iterator<Item = (usize, &'a [u8])>) -> Buffer {
        let mut adder = Adder::new(code);
        shards.for_each(|(place, shard)| adder.add(place, shard));
        adder.take().into_recovery(code.rows)
    }

    #[test]
    fn adding_in_any_order_gives_what_the_crates_encoder_does() {
        let mut random = Rng::with_seed(1);
        for (rows, places) in [(1, 1), (1, 9), (4, 3), (8, 100), (MAX_ROWS, MAX_PLACES)] {
            let (code, data) = (Code { shard_len: 64, rows }, noise(64 * places));
            let mut whole =
                HighRateEncoder::new(places, rows, 64, DefaultEngine::new(), None).unwrap();
            data.chunks(64).for_each(|shard| whole.add_original_shard(shard).unwrap());
            let expected: Vec<u8> =
                whole.encode().unwrap().recovery_iter().flatten().copied().collect();

            let mut shards: Vec<_> = data.chunks(64).enumerate().collect();
            shards.rotate_left(random.usize(..places));
            assert!(*recovery(code, shards.into_iter()) == *expected, "{rows} of {places}");
        }
    }

    #[test]
    fn any_shards_come_back_from_as_many_recovery_shards() {
        let mut random = Rng::with_seed(2);
        for (shard_len, rows, places) in [(64, 1, 1), (128, 4, 3), (4096, 16, 1100), (64, 64, 900)]
        {
            let (code, data) = (Code { shard_len, rows }, noise(shard_len * places));
            let count = random.usize(1..=rows.min(places));
            let lost = random.choose_multiple(0..places, count);
            let shards = || data.chunks(shard_len).enumerate();
            let mut residues = recovery(code, shards());
            let known = recovery(code, shards().filter(|(place, _)| !lost.contains(place)));
            utils::xor(residues.as_chunks_mut().0, known.as_chunks().0);

            let residues = random.choose_multiple(residues.chunks(shard_len).enumerate(), count);
            let solved = code.solve(places, &lost, &residues);
            let expected = lost.iter().map(|place| &data[place * shard_len..][..shard_len]);
            assert!(solved.iter().eq(expected), "{count} of {places}");
        }
    }
}
