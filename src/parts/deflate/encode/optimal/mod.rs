//! The near-optimal parser: the cheapest path through a [`Graph`], at the prices of the path before.
//!
//! What a step costs in DEFLATE does not depend on the path so far. So one sweep from the end gives
//! the cost of going on from every position, and a walk from the start follows those costs.

mod cost_model;
mod graph;

use std::ops::Range;

use cost_model::{AHEAD, Cost, CostModel, SHORTEST, lane_of, lanes};
use graph::{Graph, LANES, NO_SYMBOL};

use super::Piece;
use super::blocks::{Block, Parse};
use super::prices::{BIT, Forecast, Prices};
use super::tokens::Counts;
use super::write::Coding;
use crate::base::buffer::Buffer;
use crate::parts::deflate::symbols::DISTANCES;
use crate::parts::lz::ladder::Rung;
use crate::simd::{Cpu, Isa, Lanes, dispatch};

/// Rows are asked for this many before they are needed, as a whole graph does not fit the cache.
const LEAD: usize = 256;
/// How many bytes of the first parse have the same prices. From 4 to 16 KiB, the size is the same.
const STRETCH: usize = 8 << 10;
/// What each byte is taken to be worth that a copy covers after the end of such a stretch, unless those
/// of the stretch before cost less.
const BYTE_BEYOND: usize = 3 * BIT as usize / 2;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub rungs: &'static [Rung],
    /// How often the first parse is made again, at the prices of its blocks. The first time gains
    /// 0.35%, the second 0.05%.
    pub passes: usize,
}

impl Effort {
    /// For an input of `input_len`, of which `len` bytes are parsed.
    pub(super) fn memory(self, input_len: usize, len: usize) -> usize {
        let rows = self.rows(len);
        Graph::memory(self.rungs, input_len, rows)
            + rows * (size_of::<Cost>() + size_of::<Unresolved>() / SHORTEST)
    }

    /// For how many of `len` positions the graph is kept.
    fn rows(self, len: usize) -> usize {
        if self.passes > 0 { len } else { len.min(STRETCH) }
    }
}

pub(super) fn parse(
    cpu: Cpu,
    piece: Piece,
    effort: Effort,
    memory: &mut Buffer,
    parse: &mut Parse,
) {
    let (input, start, Effort { rungs, passes }) = (piece.input(), piece.start, effort);
    let rows = effort.rows(input.len() - start);
    let graph = Graph::new(cpu, input, rungs, rows, memory);
    let mut search = Search { cpu, input, graph, costs: vec![0; rows + AHEAD] };
    search.explore(start, passes > 0, parse);
    for _ in 0..passes {
        let priced = |Block { bytes, counts, .. }| {
            (bytes, Prices::ideal(&counts).under(&Coding::of(&counts).codes))
        };
        let plan: Vec<_> = parse.take_blocks().into_iter().map(priced).collect();
        parse.restart();
        search.follow(&plan, parse);
    }
}

/// What the walk takes next.
enum Step {
    Literal,
    Short { lane: usize },
    Long { len: usize, distance: u16 },
}

/// A short copy whose token has only the symbol of its distance so far. The rest is unlikely to be in
/// the cache, and is fetched much sooner for many at once.
struct Unresolved {
    token: u32,
    /// Among the lanes of all rows.
    lane: u32,
}

struct Search<'a> {
    cpu: Cpu,
    input: &'a [u8],
    graph: Graph<'a>,
    /// For each row of the graph, the cost of going on from there.
    costs: Vec<Cost>,
}

impl Search<'_> {
    /// Makes a first parse, in which each stretch has the prices that those before it suggest. So
    /// these settle within one pass. Unless it `keeps` the graph, each takes the rows of the last.
    fn explore(&mut self, mut at: usize, keeps: bool, parse: &mut Parse) {
        let (first, len) = (at, self.input.len());
        let mut forecast = Forecast::new(&self.input[at..len.min(at + STRETCH)]);
        let mut spent = 0;
        for start in (first..len).step_by(STRETCH) {
            let (end, known) = (len.min(start + STRETCH), parse.short_blocks.len());
            self.graph.start = if keeps { first } else { start };
            self.graph.fill(start..end);
            let after = &mut self.costs[end - self.graph.start..][..AHEAD];
            for (beyond, cost) in after.iter_mut().enumerate() {
                *cost = -((spent.min(BYTE_BEYOND * STRETCH) * beyond / STRETCH) as Cost);
            }
            self.weigh(start..end, &forecast.prices);
            at = self.walk(at..end, &forecast.prices, parse);
            let short_blocks = parse.short_blocks[known..].iter();
            let counts =
                short_blocks.fold(Counts::NONE, |sum, short_block| sum.plus(&short_block.counts));
            forecast.learn(&counts);
            spent = forecast.prices.total(&counts);
        }
    }

    /// Parses all, at the prices that a `plan` has for each part.
    fn follow(&mut self, plan: &[(Range<usize>, Prices)], parse: &mut Parse) {
        self.costs[self.input.len() - self.graph.start..].fill(0);
        plan.iter().rev().for_each(|(range, prices)| self.weigh(range.clone(), prices));
        let mut at = self.graph.start;
        for (range, prices) in plan {
            at = self.walk(at..range.end, prices, parse);
        }
    }

    /// Works out the costs in `range`, from those after it.
    fn weigh(&mut self, range: Range<usize>, prices: &Prices) {
        let rows = range.start - self.graph.start..range.end - self.graph.start;
        let (bytes, costs) = (&self.input[range], &mut self.costs[rows.start..rows.end + AHEAD]);
        let copies = self.graph.symbols[rows.clone()].iter().zip(&self.graph.longs[rows.clone()]);
        dispatch!(self.cpu, |isa| {
            let cost_model = CostModel::new(prices);
            // These stay in registers, as loading a vector would have to wait for the last stores.
            let (mut next, mut onward) =
                (costs[bytes.len()], lanes(isa, costs, bytes.len() + SHORTEST));
            for (index, (&byte, (&symbols, longs))) in bytes.iter().zip(copies).enumerate().rev() {
                let soon = (rows.start + index).saturating_sub(LEAD);
                self.graph.prefetch(isa, soon..soon + 1);
                let costs = &mut costs[index..][..AHEAD];
                let base = costs[SHORTEST];
                onward = onward.shift_in(base);
                let mut by_copy = cost_model.by_short(isa, symbols, onward.sub(isa.splat(base)));
                if longs[0].first != 0 {
                    for &long in longs {
                        by_copy = by_copy.min(cost_model.by_long(isa, long, costs, base));
                    }
                }
                let by_literal = next.wrapping_sub(base).wrapping_add(prices.literal(byte).into());
                next = base.wrapping_add(by_copy.least().min(by_literal));
                costs[0] = next;
            }
        });
    }

    /// Takes the cheapest steps through `range`, and returns where the last one ends.
    fn walk(&self, range: Range<usize>, prices: &Prices, parse: &mut Parse) -> usize {
        let mut unresolved = Vec::with_capacity(range.len() / SHORTEST + 1);
        let Range { start: mut at, end } = range;
        dispatch!(self.cpu, |isa| {
            let (cost_model, mut asked) = (CostModel::new(prices), at - self.graph.start);
            while at < end {
                parse.end_short_block_if_full(at);
                let row = at - self.graph.start;
                while asked < row + LEAD {
                    self.graph.prefetch(isa, asked..asked + LANES);
                    asked += LANES;
                }
                let (len, distance) = match self.step(isa, row, self.input[at], &cost_model) {
                    Step::Literal => {
                        parse.tokens.put_literals(self.input, at, 1);
                        at += 1;
                        continue;
                    }
                    Step::Short { lane } => {
                        let token = parse.tokens.as_slice().len() as u32 + 1;
                        unresolved.push(Unresolved { token, lane: (row * LANES + lane) as u32 });
                        let bucket = DISTANCES[usize::from(self.graph.symbols[row][lane])];
                        (SHORTEST + lane, bucket.base)
                    }
                    Step::Long { len, distance } => (len, distance),
                };
                parse.tokens.put_copy(len, distance.into());
                at += len;
            }
            for Unresolved { token, lane } in unresolved {
                let distance = self.graph.distances.as_flattened()[lane as usize];
                parse.tokens.set_distance(token as usize, distance.into());
            }
        });
        parse.end_short_block(at);
        at
    }

    /// The step that gives a `row` its cost. There, the input has this `byte`.
    #[inline(always)]
    fn step(&self, isa: impl Isa, row: usize, byte: u8, cost_model: &CostModel) -> Step {
        let (costs, symbols) = (&self.costs[row..][..AHEAD], self.graph.symbols[row]);
        if costs[0] == costs[1].wrapping_add(cost_model.prices.literal(byte).into()) {
            return Step::Literal;
        }
        let by_short = cost_model.by_short(isa, symbols, lanes(isa, costs, SHORTEST));
        if let Some(lane) = lane_of(isa, by_short, costs[0]).filter(|&it| symbols[it] != NO_SYMBOL)
        {
            return Step::Short { lane };
        }
        for long in self.graph.longs[row].into_iter().filter(|long| long.first != 0) {
            if let Some(lane) = lane_of(isa, cost_model.by_long(isa, long, costs, 0), costs[0]) {
                return Step::Long { len: usize::from(long.first) + lane, distance: long.distance };
            }
        }
        Step::Literal
    }
}
