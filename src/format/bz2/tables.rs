//! Finds the Huffman tables of a block, and which group of symbols uses which: k-means, with code
//! lengths for distances.

use super::{GROUP, MAX_SYMBOLS, MAX_TABLES};
use crate::parts::histogram::{BIT, log2};
use crate::parts::prefix;
use crate::simd::{Isa, Lanes, Row};

/// Readers allow 20 bits, but bzip2 itself has long written no more than this.
const MAX_LENGTH: u8 = 17;
const ROUNDS: usize = 12;
/// Costs are in sixteenths of a bit.
const UNIT: u64 = BIT / 16;
/// About what it costs to name another table than the last.
const SWITCH_COST: i16 = 20;

pub(super) type Code = prefix::Code<MAX_SYMBOLS>;
type Counts = [u32; MAX_SYMBOLS];

pub(super) struct Tables {
    pub codes: Vec<Code>,
    /// The table of each group.
    pub selectors: Vec<u8>,
}

/// What each symbol costs in each table. The rows are padded so that a symbol needs no check.
struct Costs([Row; 512]);

impl Costs {
    fn new(tables: usize, cost: impl Fn(usize, usize) -> u64) -> Self {
        let mut costs = [Row::default(); 512];
        for (symbol, costs) in costs[..MAX_SYMBOLS].iter_mut().enumerate() {
            (0..tables).for_each(|table| costs.0[table] = cost(table, symbol) as i16);
        }
        Self(costs)
    }

    /// Moves each group to its cheapest table, and keeps `counts` up with that.
    #[inline(always)]
    fn assign(&self, isa: impl Isa, symbols: &[u16], selectors: &mut [u8], counts: &mut [Counts]) {
        let mut last = 0;
        for (group, selector) in symbols.chunks(GROUP).zip(selectors) {
            let mut totals = isa.splat(SWITCH_COST);
            for &symbol in group {
                totals = totals.add(isa.load(&self.0[usize::from(symbol) % 512]));
            }
            let Row(mut totals) = totals.row();
            totals[last] -= SWITCH_COST;
            last = (0..counts.len())
                .map(|table| (totals[table] as usize) << 3 | table)
                .min()
                .unwrap_or(0)
                % 8;
            if last != usize::from(*selector) {
                for &symbol in group {
                    counts[usize::from(*selector)][usize::from(symbol)] -= 1;
                    counts[last][usize::from(symbol)] += 1;
                }
                *selector = last as u8;
            }
        }
    }
}

/// Every symbol of the alphabet needs a length, even in a table that never codes it.
fn code_for(counts: &Counts, alphabet: usize) -> Code {
    Code::optimal(
        &std::array::from_fn(|symbol| (2 * counts[symbol]).max(u32::from(symbol < alphabet))),
        MAX_LENGTH,
    )
}

/// A first guess: equally many groups to each table, in the order of how large their symbols are.
fn by_size(symbols: &[u16], tables: usize) -> Vec<u8> {
    let size = |group: &[u16]| {
        group.iter().map(|&symbol| (symbol * (symbol / 2) + 1).ilog2() as u16).sum::<u16>()
    };
    let sizes: Vec<u16> = symbols.chunks(GROUP).map(size).collect();
    let mut sorted = sizes.clone();
    sorted.sort_unstable();
    let bounds: Vec<u16> = (1..tables).map(|table| sorted[sorted.len() * table / tables]).collect();
    sizes.iter().map(|size| bounds.partition_point(|bound| bound < size) as u8).collect()
}

impl Tables {
    #[inline(always)]
    pub(super) fn new(isa: impl Isa, symbols: &[u16], alphabet: usize) -> Self {
        // A table costs some bits for each symbol of the alphabet, which a short block cannot repay.
        let tables =
            (symbols.len() / (24 * alphabet)).isqrt().saturating_add(1).clamp(2, MAX_TABLES);
        let mut selectors = by_size(symbols, tables);
        let mut counts = vec![[0; MAX_SYMBOLS]; tables];
        for (group, &table) in symbols.chunks(GROUP).zip(&selectors) {
            group.iter().for_each(|&symbol| counts[usize::from(table)][usize::from(symbol)] += 1);
        }
        let codes = |counts: &[Counts]| {
            counts.iter().map(|counts| code_for(counts, alphabet)).collect::<Vec<_>>()
        };
        for round in 0..ROUNDS {
            // Whole bits would freeze the groups early, so the first rounds use ideal lengths.
            let costs = if round < ROUNDS - 2 {
                let totals: Vec<u64> = counts
                    .iter()
                    .map(|counts| log2(2 * counts.iter().sum::<u32>() + alphabet as u32))
                    .collect();
                Costs::new(tables, |table, symbol| {
                    (totals[table] - log2(2 * counts[table][symbol] + 1)) / UNIT
                })
            } else {
                let codes = codes(&counts);
                Costs::new(tables, |table, symbol| {
                    u64::from(codes[table].lengths[symbol]) * BIT / UNIT
                })
            };
            costs.assign(isa, symbols, &mut selectors, &mut counts);
        }
        Self { codes: codes(&counts), selectors }
    }
}
