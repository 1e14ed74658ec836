//! Cuts tokens into blocks, where fresh codes save more than their header costs.
//!
//! It starts from short blocks, and keeps joining the two neighbours that gain the most by it. Each
//! cut that is left then moves to the best token nearby.

use std::collections::BinaryHeap;
use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::prices::Prices;
use super::tokens::{Counts, Token, Tokens};
use crate::parts::histogram::{BIT, cost};
use crate::simd::{Cpu, dispatch};

/// What a header is taken to cost, in bits: once, and for each word that it describes. The least size
/// is at about 200. A little more is hardly larger, and spares both sides a tenth of the blocks.
const HEADER_BITS: u64 = 240;
const WORD_BITS: u64 = 3;

/// Some tokens in a row.
pub(super) struct Block {
    pub tokens: Range<usize>,
    /// What they stand for, in the input.
    pub bytes: Range<usize>,
    pub counts: Counts,
}

impl Block {
    /// About what it takes, but for its extra bits.
    #[inline(always)]
    fn cost(&self) -> u64 {
        let words = self.counts.0.iter().filter(|&&count| count != 0).count() as u64;
        let header = (HEADER_BITS + WORD_BITS * words) * BIT;
        header + cost(self.counts.litlen()) + cost(self.counts.distance())
    }

    #[inline(always)]
    fn and(&self, next: &Self) -> Self {
        Self {
            tokens: self.tokens.start..next.tokens.end,
            bytes: self.bytes.start..next.bytes.end,
            counts: self.counts.plus(&next.counts),
        }
    }
}

/// About the most memory that cutting `len` bytes takes.
pub(super) fn memory(len: usize, short_block: usize) -> usize {
    3 * (len / short_block + 1) * size_of::<Node>()
}

/// A parse so far, in the shortest blocks that are considered.
pub(super) struct Parse<'a> {
    cpu: Cpu,
    pub tokens: Tokens<'a>,
    pub short_blocks: Vec<Block>,
    /// How many tokens fill one.
    short_block: usize,
    /// What is parsed, in the input.
    bytes: Range<usize>,
    /// How many of the tokens are in short blocks.
    counted: usize,
}

impl<'a> Parse<'a> {
    pub(super) fn new(
        cpu: Cpu,
        room: &'a mut [Token],
        bytes: Range<usize>,
        short_block: usize,
    ) -> Self {
        Self {
            cpu,
            tokens: Tokens::new(room),
            short_blocks: Vec::new(),
            short_block,
            bytes,
            counted: 0,
        }
    }

    /// Forgets all, for another parse of the same bytes.
    pub(super) fn restart(&mut self) {
        self.tokens.clear();
        self.short_blocks.clear();
        self.counted = 0;
    }

    /// Makes a short block of the last tokens, which stand for the input up to `end`.
    pub(super) fn end_short_block(&mut self, end: usize) -> &Block {
        let tokens = self.counted..self.tokens.as_slice().len();
        let counts = dispatch!(self.cpu, |_| Counts::of(&self.tokens.as_slice()[tokens.clone()]));
        let bytes = self.short_blocks.last().map_or(self.bytes.start, |last| last.bytes.end)..end;
        self.counted = tokens.end;
        self.short_blocks.push(Block { tokens, bytes, counts });
        self.short_blocks.last().expect("one was just added")
    }

    /// The same if there are enough of them, and more will follow.
    #[inline(always)]
    pub(super) fn end_short_block_if_full(&mut self, end: usize) -> Option<&Block> {
        let is_full = self.tokens.as_slice().len() - self.counted >= self.short_block;
        (is_full && end < self.bytes.end).then(|| self.end_short_block(end))
    }

    /// Ends a parse that has got to `at`, which is at or after its end.
    pub(super) fn finish(&mut self, input: &[u8], at: usize) {
        let end = self.bytes.end;
        let missing = self.tokens.take_back(at - end);
        self.tokens.put_literals(input, end - missing, missing);
        self.end_short_block(end);
    }

    /// Joins the short blocks into those that are written.
    pub(super) fn take_blocks(&mut self) -> Vec<Block> {
        dispatch!(self.cpu, |_| {
            let mut blocks = join(std::mem::take(&mut self.short_blocks));
            for cut in 1..blocks.len() {
                let (before, after) = blocks.split_at_mut(cut);
                move_cut(
                    &mut before[cut - 1],
                    &mut after[0],
                    self.tokens.as_slice(),
                    self.short_block,
                );
            }
            blocks
        })
    }
}

/// A block in a list from which others drop out.
struct Node {
    block: Block,
    cost: u64,
    before: Option<usize>,
    after: usize,
}

/// That two neighbours gain by being joined, as long as neither has changed.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    gain: u64,
    first: usize,
    /// Where their tokens end, and their cost, once they are joined.
    end: usize,
    cost: u64,
}

#[inline(always)]
fn join(short_blocks: Vec<Block>) -> Vec<Block> {
    let (mut nodes, mut offers) = (Vec::with_capacity(short_blocks.len()), BinaryHeap::new());
    for (number, block) in short_blocks.into_iter().enumerate() {
        let (cost, before) = (block.cost(), number.checked_sub(1));
        nodes.push(Some(Node { block, cost, before, after: number + 1 }));
        offers.extend(offer(&nodes, before));
    }
    while let Some(Offer { first, end, cost, .. }) = offers.pop() {
        let is_current = |(_, right): &(_, &Node)| right.block.tokens.end == end;
        let Some((left, right)) = pair(&nodes, first).filter(is_current) else { continue };
        let (before, second, after) = (left.before, left.after, right.after);
        nodes[first] = Some(Node { block: left.block.and(&right.block), cost, before, after });
        nodes[second] = None;
        if let Some(Some(next)) = nodes.get_mut(after) {
            next.before = Some(first);
        }
        offers.extend(offer(&nodes, before));
        offers.extend(offer(&nodes, Some(first)));
    }
    nodes.into_iter().flatten().map(|node| node.block).collect()
}

/// The node at `first` and the one after it.
#[inline(always)]
fn pair(nodes: &[Option<Node>], first: usize) -> Option<(&Node, &Node)> {
    let left = nodes[first].as_ref()?;
    Some((left, nodes.get(left.after)?.as_ref()?))
}

#[inline(always)]
fn offer(nodes: &[Option<Node>], first: Option<usize>) -> Option<Offer> {
    let (left, right) = pair(nodes, first?)?;
    let cost = left.block.and(&right.block).cost();
    let gain = (left.cost + right.cost).checked_sub(cost)?;
    Some(Offer { gain, first: first?, end: right.block.tokens.end, cost })
}

/// Moves the cut between two blocks by up to `play` tokens, to where their prices put it.
#[inline(always)]
fn move_cut(first: &mut Block, second: &mut Block, tokens: &[Token], play: usize) {
    let (before, after) = (Prices::ideal(&first.counts), Prices::ideal(&second.counts));
    let old = first.tokens.end;
    let range = old - play.min(first.tokens.len() / 2)..old + play.min(second.tokens.len() / 2);
    let (mut cost, mut least, mut cut) = (0, i32::MAX, old);
    for (place, &token) in range.clone().zip(&tokens[range]) {
        // No block may start within a copy.
        let is_better = !token.is_distance() & (cost < least);
        (least, cut) = select(is_better, (cost, place), (least, cut));
        cost += i32::from(before.of(token)) - i32::from(after.of(token));
    }
    let moved = &tokens[old.min(cut)..old.max(cut)];
    let (counts, span) = (Counts::of(moved), moved.iter().map(|token| token.span()).sum::<usize>());
    let end = if cut < old { first.bytes.end - span } else { first.bytes.end + span };
    (first.tokens.end, second.tokens.start) = (cut, cut);
    (first.bytes.end, second.bytes.start) = (end, end);
    let (giver, taker) = if cut < old { (first, second) } else { (second, first) };
    (giver.counts, taker.counts) = (giver.counts.minus(&counts), taker.counts.plus(&counts));
}
