//! Groups contexts whose symbols are distributed alike, so that each group can share one table.
//!
//! This is k-means, with the bits that a context would take under a group's table as its distance.
//! Groups are added one at a time, each seeded with the context that fits worst, while that pays.

use super::histogram::{BIT, Counts, cost, log2};
use crate::simd::{Cpu, Isa, SetBits, dispatch};

pub(crate) const MAX_GROUPS: usize = 16;
const CONTEXTS: usize = 256;

/// What a table takes for each symbol that it covers.
const SYMBOL_PRICE: u64 = 6 * BIT;
/// What grouping is taken to cost for each symbol that occurs in a context. It stands for the
/// tables, and for how much a count that is so sparse flatters.
const CELL_PRICE: u64 = 8 * BIT;
/// How often contexts move to their nearest group after each seed. One round loses 0.1%.
const ROUNDS: usize = 2;
/// The search ends after this many seeds in a row have not paid.
const MAX_FAILURES: usize = 2;
/// Distances are in sixteenths of a bit, so that their sums fit in 32 bits.
const COARSENESS: u64 = BIT / 16;

/// How often a symbol occurs in some context.
struct Cell {
    symbol: u8,
    count: u32,
}

/// The symbols that occur in one context.
struct Row {
    context: u8,
    cells: std::ops::Range<usize>,
    /// What they would take under a table of their own.
    own_cost: u64,
}

/// Counts symbols by their context, and groups the contexts.
pub(crate) struct Clusterer {
    cpu: Cpu,
    /// All zeros between calls.
    counts: Box<[Counts; CONTEXTS]>,
    cells: Vec<Cell>,
    rows: Vec<Row>,
}

/// Contexts in groups.
pub(crate) struct Grouping {
    /// The group of each context. One that never occurs goes with the one before it.
    pub groups: [u8; CONTEXTS],
    pub is_seen: [bool; CONTEXTS],
    /// By group. There is at least one.
    pub counts: Vec<Counts>,
    /// Of the symbols and the tables, in units of [`BIT`].
    pub cost: u64,
}

impl Clusterer {
    pub(crate) const MEMORY: usize = CONTEXTS * (size_of::<Counts>() + 256 * size_of::<Cell>());

    pub(crate) fn new(cpu: Cpu) -> Self {
        Self { cpu, counts: bytemuck::zeroed_box(), cells: Vec::new(), rows: Vec::new() }
    }

    /// Counts `pairs` of a context and a symbol, in place of any earlier ones. There may be up to
    /// 2^22.
    pub(crate) fn count(&mut self, pairs: impl Iterator<Item = (u8, u8)>) -> &Self {
        let (counts, mut is_seen) = (&mut *self.counts, [false; CONTEXTS]);
        pairs.for_each(|(context, symbol)| {
            counts[usize::from(context)][usize::from(symbol)] += 1;
            is_seen[usize::from(context)] = true;
        });
        self.cells.clear();
        self.rows.clear();
        for context in (0..=u8::MAX).filter(|&context| is_seen[usize::from(context)]) {
            self.add_row(context);
        }
        self
    }

    /// Moves the counts of `context` to the cells.
    fn add_row(&mut self, context: u8) {
        let counts = &mut self.counts[usize::from(context)];
        let (start, mut total, mut saved) = (self.cells.len(), 0, 0);
        dispatch!(self.cpu, |isa| {
            for (first, counts) in (0..).step_by(64).zip(counts.as_chunks_mut::<64>().0) {
                let is_zero = std::array::from_fn(|index| u8::from(counts[index] == 0));
                for index in SetBits(isa.equal_mask(is_zero, [0; 64])) {
                    let count = std::mem::take(&mut counts[index]);
                    self.cells.push(Cell { symbol: (first + index) as u8, count });
                    (total, saved) = (total + count, saved + u64::from(count) * log2(count));
                }
            }
        });
        let own_cost = u64::from(total) * log2(total) - saved;
        self.rows.push(Row { context, cells: start..self.cells.len(), own_cost });
    }

    /// Roughly what the symbols will take once they are grouped.
    pub(crate) fn estimate(&self) -> u64 {
        self.rows.iter().map(|row| row.own_cost).sum::<u64>() + self.cells.len() as u64 * CELL_PRICE
    }

    /// The best grouping that is found, where each group costs `group_price` beside its table.
    pub(crate) fn group(&self, group_price: u64) -> Grouping {
        dispatch!(self.cpu, |_| self.search(group_price))
    }

    #[inline(always)]
    fn search(&self, group_price: u64) -> Grouping {
        let mut best = self.tally(&[0; CONTEXTS], group_price);
        let (mut tried, mut failures) = ([false; CONTEXTS], 0);
        while best.counts.len() < MAX_GROUPS.min(self.rows.len()) && failures < MAX_FAILURES {
            let distances = distances(&best.counts);
            let misfit = |row: &&Row| {
                let group = usize::from(best.groups[usize::from(row.context)]);
                let cost = |cell: &Cell| cell.count * distances[usize::from(cell.symbol)][group];
                let shared = u64::from(self.cells[row.cells.clone()].iter().map(cost).sum::<u32>());
                // A context with few symbols would flatter a table of its own.
                (shared * COARSENESS).saturating_sub(row.own_cost + row.cells.len() as u64 * BIT)
            };
            let untried = self.rows.iter().filter(|row| !tried[usize::from(row.context)]);
            let Some(seed) = untried.max_by_key(misfit) else { break };
            tried[usize::from(seed.context)] = true;

            let mut groups = best.groups;
            groups[usize::from(seed.context)] = best.counts.len() as u8;
            let mut next = self.tally(&groups, group_price);
            for _ in 0..ROUNDS {
                next = self.tally(&self.nearest(&next.counts), group_price);
            }
            if next.cost < best.cost {
                (best, failures) = (next, 0);
            } else {
                failures += 1;
            }
        }
        best
    }

    /// For each context, the group whose `counts` suit it best.
    #[inline(always)]
    fn nearest(&self, counts: &[Counts]) -> [u8; CONTEXTS] {
        let (distances, mut groups) = (distances(counts), [0; CONTEXTS]);
        for row in &self.rows {
            let mut sums = [0; MAX_GROUPS];
            for cell in &self.cells[row.cells.clone()] {
                let distances = &distances[usize::from(cell.symbol)];
                sums = std::array::from_fn(|group| sums[group] + cell.count * distances[group]);
            }
            let nearest = (0..counts.len()).min_by_key(|&group| sums[group]);
            groups[usize::from(row.context)] = nearest.unwrap_or(0) as u8;
        }
        groups
    }

    /// Adds up the contexts by their `labels`. Groups are numbered in the order of their first.
    #[inline(always)]
    fn tally(&self, labels: &[u8; CONTEXTS], group_price: u64) -> Grouping {
        let (mut numbers, mut counts) = ([None; MAX_GROUPS], Vec::with_capacity(MAX_GROUPS));
        let (mut groups, mut is_seen, mut changes) = ([0; CONTEXTS], [false; CONTEXTS], 0);
        for row in &self.rows {
            let context = usize::from(row.context);
            let group = *numbers[usize::from(labels[context])].get_or_insert_with(|| {
                counts.push([0; 256]);
                counts.len() - 1
            });
            for cell in &self.cells[row.cells.clone()] {
                counts[group][usize::from(cell.symbol)] += cell.count;
            }
            if groups[context] != group as u8 {
                groups[context..].fill(group as u8);
                changes += 1;
            }
            is_seen[context] = true;
        }
        counts.resize(counts.len().max(1), [0; 256]);
        let tables = counts.iter().map(|counts| {
            let symbols = counts.iter().filter(|&&count| count != 0).count() as u64;
            cost(counts) + symbols * SYMBOL_PRICE + group_price
        });
        // The map names a group for each stretch of contexts, and spends about two bits on its length.
        let map = changes * (log2(counts.len() as u32) + 2 * BIT);
        Grouping { groups, is_seen, cost: tables.sum::<u64>() + map, counts }
    }
}

/// What each symbol costs in each group, as if each had occurred a quarter of a time more.
#[inline(always)]
fn distances(counts: &[Counts]) -> [[u32; MAX_GROUPS]; 256] {
    let mut distances = [[0; MAX_GROUPS]; 256];
    for (group, counts) in counts.iter().enumerate() {
        let whole = log2(4 * counts.iter().sum::<u32>() + 256);
        for (distances, &count) in distances.iter_mut().zip(counts) {
            distances[group] = ((whole - log2(4 * count + 1)) / COARSENESS) as u32;
        }
    }
    distances
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each context has one of three alphabets, by its remainder.
    fn grouped(pairs: usize, group_price: u64) -> Grouping {
        let mut random = fastrand::Rng::with_seed(5);
        let pairs = (0..pairs).map(|_| {
            let context = random.u8(10..40);
            (context, context % 3 * 50 + random.u8(..8))
        });
        Clusterer::new(Cpu::detect()).count(pairs).group(group_price)
    }

    #[test]
    fn contexts_that_are_alike_share_a_group() {
        let Grouping { groups, is_seen, counts, cost } = grouped(30_000, 100 * BIT);
        assert_eq!(counts.len(), 3);
        assert!((10..40).all(|context| usize::from(groups[context]) == (context - 10) % 3));
        assert!((0..CONTEXTS).all(|context| is_seen[context] == (10..40).contains(&context)));
        assert!((90_000..91_000).contains(&(cost / BIT)), "{}", cost / BIT);
    }

    #[test]
    fn a_group_must_pay_for_itself() {
        assert_eq!(grouped(30_000, 50_000 * BIT).counts.len(), 1);
        assert_eq!(grouped(0, 0).counts, [[0; 256]]);
    }
}
