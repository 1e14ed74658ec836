//! The search for the cheapest path, by dynamic programming from front to back as in LZMA.
//!
//! The cheapest arrivals at a position are known once all earlier positions have offered their literals
//! and copies. Each arrival remembers the step that led to it, so the path is found by walking back.

use std::ops::Range;

use super::bids::{Bid, Bids, MAX_COST, Offer, RING};
use super::{Effort, Parse, Parser, Price, Prices, Source};
use crate::bits::{HASH_FACTOR, load};
use crate::parts::lz::matches::Matches;
use crate::parts::lz::{Match, Sequence, match_len};
use crate::simd::{Isa, SetBits};

/// A path is ended once the search has made this many links. That costs a few bits, and keeps them
/// in the cache.
const MAX_LINKS: usize = 1 << 16;
/// The origin of a bid is the copy's distance, over the number of the arrival that it starts from.
const ARRIVAL_BITS: u32 = 2;
/// A match whose distance is spelled out is of no use unless it gets within this many bytes of the
/// longest that has a recent one.
const MAX_SHORTFALL: usize = 1;

/// About the most bytes that a search takes, beside its result.
pub(crate) const MEMORY: usize = 2 * MAX_LINKS * size_of::<Link>();

/// One way to get to a position.
#[derive(Clone, Copy)]
struct Arrival<S> {
    state: S,
    cost: Price,
    /// How many there have been since the last copy.
    literals: u32,
    /// The number of links up to and including that copy's.
    link: u32,
}

/// A sequence on some path, and the [`Arrival::link`] of the one before it.
#[derive(Clone, Copy)]
struct Link {
    sequence: Sequence,
    previous: u32,
}

/// Keeps up to `KEPT` arrivals. Copies compete only with those whose distance falls in the same one
/// of `BINS`, so that the arrivals differ in what they remember.
pub(super) struct Search<'a, 'b, P: Prices, const KEPT: usize, const BINS: usize> {
    parser: Parser<'a, P>,
    finder: &'a mut Matches<'b>,
    bids: Box<Bids<BINS>>,
    /// By position, the cheapest first.
    arrivals: Box<[[Arrival<P::State>; KEPT]; RING]>,
    links: Vec<Link>,
}

impl<'a, 'b, P: Prices, const KEPT: usize, const BINS: usize> Search<'a, 'b, P, KEPT, BINS> {
    #[inline(always)]
    pub(super) fn new(
        parser: &Parser<'a, P>,
        finder: &'a mut Matches<'b>,
        state: P::State,
    ) -> Self {
        const { assert!(KEPT <= 1 << ARRIVAL_BITS) };
        let arrivals = Box::new([[Arrival { state, cost: 0, literals: 0, link: 0 }; KEPT]; _]);
        let links = Vec::with_capacity(MAX_LINKS.min(KEPT * parser.input.len()) + 2 * KEPT);
        Self { parser: Parser { ..*parser }, finder, bids: Bids::new(), arrivals, links }
    }

    #[inline(always)]
    pub(super) fn run(
        mut self,
        isa: impl Isa,
        mut range: Range<usize>,
        mut parse: Parse<P::State>,
    ) -> Parse<P::State> {
        while !range.is_empty() {
            let first = Arrival { state: parse.state, cost: 0, literals: parse.literals, link: 0 };
            let last;
            (range.start, last) = self.find_path(isa, range.clone(), first);
            let (done, mut link) = (parse.sequences.len(), last.link);
            while let Some(index) = link.checked_sub(1) {
                parse.sequences.push(self.links[index as usize].sequence);
                link = self.links[index as usize].previous;
            }
            parse.sequences[done..].reverse();
            (parse.literals, parse.state) = (last.literals, last.state);
        }
        parse
    }

    /// Goes through `range` up to a long match, or as far as it can. Returns where and how it ended.
    #[inline(always)]
    fn find_path(
        &mut self,
        isa: impl Isa,
        Range { start: mut at, end }: Range<usize>,
        first: Arrival<P::State>,
    ) -> (usize, Arrival<P::State>) {
        let Parser { input, prices, .. } = self.parser;
        self.links.clear();
        self.bids.start(at);
        self.arrivals[at % RING][0] = first;
        let mut count = 1;
        loop {
            let best = &self.arrivals[at % RING][0];
            if at == end || best.cost > MAX_COST / 2 || self.links.len() >= MAX_LINKS {
                return (at, *best);
            }
            let mut by_literal = [Bid::NONE; KEPT];
            for (number, bid) in by_literal.iter_mut().enumerate().take(count) {
                let from = &self.arrivals[at % RING][number];
                let fork = prices.fork(isa, &from.state, from.literals, input, at);
                let long = self.offer_copies(isa, at, number, fork.copy);
                let from = &self.arrivals[at % RING][number];
                if let Some(copy) = long {
                    return (at + copy.len as usize, Self::follow(&mut self.links, from, copy));
                }
                *bid = Bid::new(from.cost + fork.literal);
            }
            loop {
                at += 1;
                self.bids.advance(at);
                if at == end || !self.is_passed_over(at, by_literal) {
                    break;
                }
                by_literal = [Bid::NONE; KEPT];
            }
            count = self.settle(at, by_literal);
        }
    }

    #[inline(always)]
    fn is_passed_over(&self, at: usize, by_literal: [Bid; KEPT]) -> bool {
        let here = least(by_literal).min(least(self.bids.at(at)));
        least(self.bids.at(at + 1)).cost() as i32 + self.parser.effort.patience < here.cost() as i32
    }

    /// Makes arrivals of the best bids for `at`, and counts them. There is always one.
    #[inline(always)]
    fn settle(&mut self, at: usize, mut by_literal: [Bid; KEPT]) -> usize {
        let mut by_copy = self.bids.at(at);
        let cheapest = least(by_literal).min(least(by_copy));
        let limit = Bid::new(cheapest.cost() + self.parser.effort.margin);
        let mut count = 0;
        while count < KEPT {
            let (literal, copy) = (least(by_literal), least(by_copy));
            if count > 0 && literal.min(copy) > limit {
                break;
            }
            let arrival = if literal < copy {
                let from = &self.arrivals[(at - 1) % RING][take(&mut by_literal, literal)];
                Arrival { cost: literal.cost(), literals: from.literals + 1, ..*from }
            } else {
                let origin = self.bids.origin(at, take(&mut by_copy, copy));
                let from = &self.arrivals[(at - copy.len()) % RING][origin as usize % KEPT];
                let step = Match { len: copy.len() as u32, distance: origin >> ARRIVAL_BITS };
                Arrival { cost: copy.cost(), ..Self::follow(&mut self.links, from, step) }
            };
            let is_alike = |other: &Arrival<P::State>| {
                (other.literals == 0) == (arrival.literals == 0)
                    && P::recent(&other.state).first() == P::recent(&arrival.state).first()
            };
            let kept = &mut self.arrivals[at % RING];
            if !kept[..count].iter().any(is_alike) {
                kept[count] = arrival;
                count += 1;
            }
        }
        count
    }

    /// Where `copy` leads `from` an arrival, but for its cost.
    #[inline(always)]
    fn follow(links: &mut Vec<Link>, from: &Arrival<P::State>, copy: Match) -> Arrival<P::State> {
        let sequence = Sequence { literals: from.literals, len: copy.len, distance: copy.distance };
        links.push(Link { sequence, previous: from.link });
        let state = P::after(&from.state, from.literals, copy.distance);
        Arrival { state, cost: from.cost, literals: 0, link: links.len() as u32 }
    }

    /// Bids for the positions that copies reach from one arrival at `at`, each for `toll` more than
    /// its own price. If a copy is long enough to be taken at once, returns it.
    #[inline(always)]
    fn offer_copies(
        &mut self,
        isa: impl Isa,
        at: usize,
        number: usize,
        toll: Price,
    ) -> Option<Match> {
        let Parser { input, prices, reach, effort: Effort { enough, .. } } = self.parser;
        let Arrival { state, cost, literals, link } = &self.arrivals[at % RING][number];
        let recent = P::recent(state);
        let mut long = Match::default();
        macro_rules! offer {
            ($source:expr, $distance:expr, $shortest:expr, $longest:expr) => {{
                let (price, lengths) = prices.copy(state, *literals, $source);
                let origin = $distance << ARRIVAL_BITS | number as u32;
                let offer = Offer {
                    at,
                    cost: cost + toll + price,
                    lengths,
                    shortest: $shortest,
                    longest: $longest,
                    origin,
                };
                self.bids.offer(isa, bin($distance) % BINS, offer);
            }};
        }

        // An arrival inside a copy has no use for others that end no later than that one could.
        let (mut covered, mut longest) = (0, 0);
        for index in SetBits(repeating(input, at, recent)) {
            let distance = recent[index];
            let len = match_len(isa, input, at, distance as usize, reach.max_len);
            if len >= enough && len > long.len as usize {
                long = Match { len: len as u32, distance };
            } else if index == 0 && *literals == 0 && *link > 0 {
                covered = len;
            } else if len > covered && len < enough {
                offer!(Source::Recent(index), distance, covered + 1, len);
            }
            longest = longest.max(len);
        }
        // Other distances cost about the same from any arrival, so only the cheapest offers them.
        if number == 0 {
            let mut shortest = covered + 1;
            for &found in self.finder.at(isa, at) {
                let len = found.len as usize;
                let is_recent = recent.iter().fold(false, |is, &it| is | (it == found.distance));
                if len >= shortest && len + MAX_SHORTFALL >= longest && !is_recent {
                    if len < enough {
                        offer!(Source::Distance(found.distance), found.distance, shortest, len);
                    } else if len > longest + MAX_SHORTFALL {
                        long = found;
                    }
                }
                shortest = shortest.max(len + 1);
            }
        }
        (long.len > 0).then_some(long)
    }
}

/// Bit `i` is set if the two bytes at `at` also stand `distances[i]` earlier.
#[inline(always)]
fn repeating(input: &[u8], at: usize, distances: &[u32]) -> u64 {
    if at + 2 > input.len() {
        return 0;
    }
    let (next, mut found) = (load::<2>(input, at), 0);
    for (index, &distance) in distances.iter().enumerate() {
        let source = at.wrapping_sub(distance as usize);
        found |= u64::from(source < at && load::<2>(input, source) == next) << index;
    }
    found
}

#[inline(always)]
fn bin(distance: u32) -> usize {
    (u64::from(distance).wrapping_mul(HASH_FACTOR) >> (u64::BITS - ARRIVAL_BITS)) as usize
}

#[inline(always)]
fn least<const N: usize>(bids: [Bid; N]) -> Bid {
    (1..N).fold(bids[0], |least, index| least.min(bids[index]))
}

/// Strikes `bid` from `bids`, and returns where it was.
#[inline(always)]
fn take<const N: usize>(bids: &mut [Bid; N], bid: Bid) -> usize {
    let found = (0..N).fold(0u32, |found, index| found | u32::from(bids[index] == bid) << index);
    let index = found.trailing_zeros() as usize % N;
    *bids = std::array::from_fn(|other| if other == index { Bid::NONE } else { bids[other] });
    index
}
