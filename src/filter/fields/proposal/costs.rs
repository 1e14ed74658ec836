//! Roughly what the fields of a column would take, in bits.

use super::series::Id;
use crate::bits::{bit_width, common_len};
use crate::filter::fields::split::MIN_AGAIN;
use crate::parts::histogram::{self, BIT, log2};

/// As integers whose sizes are spread smoothly. A large one that repeats the last is free.
pub(super) fn of_integers(integers: impl Iterator<Item = i64>) -> u64 {
    /// Sizes that agree in this many leading bits are counted together.
    const TOP_BITS: u32 = 3;
    /// What it takes to learn that such a size occurs.
    const LEARNING: u64 = 2;
    let (mut counts, mut raw_bits, mut last) = ([[0; 2]; 64 << TOP_BITS], 0, 0);
    for integer in integers {
        let is_again = integer == last && integer.unsigned_abs() >= MIN_AGAIN;
        let size = if is_again { 0 } else { integer.unsigned_abs() };
        let shift = bit_width(size >> TOP_BITS);
        counts[(shift << TOP_BITS) as usize + (size >> shift) as usize]
            [usize::from(integer < 0)] += 1;
        (raw_bits, last) = (raw_bits + u64::from(shift), integer);
    }
    let counts = counts.as_flattened();
    let kinds = counts.iter().filter(|&&count| count > 0).count() as u64;
    histogram::cost(counts) / BIT + raw_bits + LEARNING * kinds
}

/// The fields that are not their guess, taken as words.
#[derive(Default)]
pub(super) struct Words {
    pub missed: usize,
    pub distinct: usize,
    /// The bytes of the distinct ones, and how many of those they share with the field before.
    pub len: usize,
    pub shared_len: usize,
    /// Of saying which fields those are, and which word each repeated one is.
    choices: u64,
}

impl Words {
    pub(super) fn of(texts: &[&[u8]], ids: &[Id], guesses: &[Id]) -> Self {
        let mut missed: Vec<(Id, usize)> =
            ids.iter().copied().zip(0..).filter(|&(id, at)| id != guesses[at]).collect();
        missed.sort_unstable();
        let outcomes = [missed.len(), ids.len() - missed.len()].map(|count| count as u32);
        let mut words =
            Self { missed: missed.len(), choices: histogram::cost(&outcomes), ..Self::default() };
        for alike in missed.chunk_by(|a, b| a.0 == b.0) {
            let (count, (_, first)) = (alike.len() as u32, alike[0]);
            words.choices += u64::from(count - 1) * (log2(outcomes[0]) - log2(count));
            words.distinct += 1;
            words.len += texts[first].len();
            words.shared_len +=
                first.checked_sub(1).map_or(0, |before| common_len(texts[first], texts[before]));
        }
        words
    }

    /// A byte that is spelled out is taken for a digit, and the end of a word for a little more.
    pub(super) fn cost(&self) -> u64 {
        self.choices / BIT + (7 * (self.len - self.shared_len) / 2 + 4 * self.distinct) as u64
    }
}
