//! Hash chains, and the search along them that the format prescribes.
//!
//! The search walks the positions whose key has the same hash, from the nearest, and keeps the first
//! of the longest copies. Where every position is entered, most of that walk can be spared. A longer
//! copy also lies on the chain of a longer key, or of a key further into it, and those are sparser.
//! Each position knows its number on its own chain, which tells whether the walk would get so far.

use bytemuck::{Pod, Zeroable};

use super::Token;
use super::parameters::{EncoderParameters, MAX_HASH_BITS};
use crate::bits::{HASH_FACTOR, common_len, load, load_padded};
use crate::parts::deflate::{REACH, WINDOW};
use crate::parts::lz::match_len;
use crate::simd::Isa;

/// Positions are kept modulo this, which leaves room to enter them ahead of the search.
const RING: usize = 2 * WINDOW;
/// How many are entered at a time, in a tight loop.
const AHEAD: usize = 4 << 10;
/// Those are looked at this many at a time, for runs of one byte. Pictures are mostly that.
const GROUP: usize = 32;
/// The link of a position that has no other within the window.
const NO_LINK: u16 = u16::MAX;
/// Of the chains that only speed the search up. A key of six bytes leaves twice the steps.
const LONG_KEY: usize = 5;
const LONG_HASH_BITS: usize = 15;
/// A shorter copy is no runner-up. This is part of the format.
const MIN_RUNNER_UP: usize = 5;
const _: () = assert!(LONG_KEY <= MIN_RUNNER_UP);

/// By position, how far back the one before it on its chain is.
type Links = [u16; RING];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tables {
    /// By hash, the latest position plus [`RING`]. So 0 is out of reach.
    heads: [u32; 1 << MAX_HASH_BITS],
    links: Links,
    /// By position, one more than the number of the one before it on its chain.
    numbers: [u16; RING],
    long_heads: [u32; 1 << LONG_HASH_BITS],
    long_links: Links,
}

/// What a search has found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Found {
    /// 0 if it has found nothing.
    pub len: usize,
    pub distance: usize,
    /// The length of the best copy before it, or 0.
    pub runner_up: usize,
}

impl Found {
    pub(super) fn token(self) -> Token {
        if self.len == 0 { Token::LITERAL } else { Token::copy(self.len, self.distance) }
    }

    #[inline(always)]
    fn beaten_by(self, len: usize, distance: usize) -> Self {
        Self { len, distance, runner_up: if self.len < MIN_RUNNER_UP { 0 } else { self.len } }
    }
}

/// What is sought: a copy for `at` of more than `floor` bytes, among `depth` candidates.
#[derive(Clone, Copy)]
pub(super) struct Query {
    pub at: usize,
    pub floor: usize,
    pub depth: usize,
}

pub(super) struct Chains<'a, I> {
    isa: I,
    text: &'a [u8],
    parameters: EncoderParameters,
    tables: &'a mut Tables,
    /// The positions before this have been entered or passed over.
    entered: usize,
}

/// The first `len` bytes at `at`, as a number.
#[inline(always)]
fn key(text: &[u8], at: usize, len: usize) -> u64 {
    u64::from_le_bytes(load_padded(text, at)) & u64::MAX >> (64 - 8 * len)
}

#[inline(always)]
fn scrambled(key: u64, bits: usize) -> usize {
    (key.wrapping_mul(HASH_FACTOR) >> (64 - bits)) as usize
}

/// Puts `at` first on the chain that has this `head`, and returns the position that was, in the ring.
#[inline(always)]
fn link(head: &mut u32, links: &mut Links, at: usize) -> usize {
    let own = (at + RING) as u32;
    let earlier = std::mem::replace(head, own);
    links[at % RING] = (own - earlier).min(NO_LINK.into()) as u16;
    earlier as usize % RING
}

impl Tables {
    #[inline(always)]
    fn enter(&mut self, at: usize, [hash, long_hash]: [usize; 2]) {
        let earlier = link(&mut self.heads[hash], &mut self.links, at);
        self.numbers[at % RING] = self.numbers[earlier].wrapping_add(1);
        link(&mut self.long_heads[long_hash], &mut self.long_links, at);
    }

    /// The same for a group whose keys are all equal, and which does not wrap around the ring.
    #[inline(always)]
    fn enter_run(&mut self, start: usize, [hash, long_hash]: [usize; 2]) {
        self.enter(start, [hash, long_hash]);
        let (first, rest) = (self.numbers[start % RING], start % RING + 1..start % RING + GROUP);
        self.heads[hash] += rest.len() as u32;
        self.long_heads[long_hash] += rest.len() as u32;
        self.links[rest.clone()].fill(1);
        self.long_links[rest.clone()].fill(1);
        for (number, step) in self.numbers[rest].iter_mut().zip(1..) {
            *number = first.wrapping_add(step);
        }
    }
}

impl<'a, I: Isa> Chains<'a, I> {
    #[inline(always)]
    pub(super) fn new(
        isa: I,
        text: &'a [u8],
        parameters: EncoderParameters,
        tables: &'a mut Tables,
    ) -> Self {
        tables.heads[..1 << parameters.hash_bits].fill(0);
        tables.long_heads.fill(0);
        // The first position of a text is never entered.
        (tables.links[0], tables.long_links[0]) = (NO_LINK, NO_LINK);
        Self { isa, text, parameters, tables, entered: 1 }
    }

    /// Enters the positions before `end`.
    #[inline(always)]
    fn enter(&mut self, end: usize) {
        let EncoderParameters { key_len, hash_bits, .. } = self.parameters;
        let (shift, mask) = (hash_bits.div_ceil(3), (1 << hash_bits) - 1);
        if key_len == 3 {
            self.enter_by(end, |key| {
                let [first, second, third, ..] = key.to_le_bytes().map(usize::from);
                (first << (2 * shift) ^ second << shift ^ third) & mask
            });
        } else {
            self.enter_by(end, |key| scrambled(u64::from(key as u32), hash_bits));
        }
    }

    #[inline(always)]
    fn enter_by(&mut self, end: usize, hash: impl Fn(u64) -> usize) {
        let (text, tables, last) = (self.text, &mut *self.tables, end.min(self.text.len()));
        let hash = |key| hash(key) % (1 << MAX_HASH_BITS);
        if self.parameters.leaves_gaps() {
            for at in self.entered..last {
                link(&mut tables.heads[hash(key(text, at, 4))], &mut tables.links, at);
            }
            return self.pass_over(end);
        }
        for start in (self.entered..last).step_by(GROUP) {
            let (bytes, len) = (load_padded::<{ GROUP + 8 }>(text, start), GROUP.min(last - start));
            let hashes = |offset: usize| {
                let key = key(&bytes, offset % GROUP, LONG_KEY);
                [hash(key), scrambled(key, LONG_HASH_BITS)]
            };
            if len == GROUP && start % RING + GROUP <= RING && bytes == [bytes[0]; _] {
                tables.enter_run(start, hashes(0));
            } else {
                for offset in 0..len {
                    tables.enter(start + offset, hashes(offset));
                }
            }
        }
        self.pass_over(end);
    }

    /// Leaves the positions before `end` out, unless they have been entered.
    #[inline(always)]
    pub(super) fn pass_over(&mut self, end: usize) {
        self.entered = self.entered.max(end);
    }

    #[inline(always)]
    fn len_at(&self, at: usize, distance: usize) -> usize {
        match_len(self.isa, self.text, at, distance, REACH.max_len)
    }

    #[inline(always)]
    pub(super) fn search(&mut self, query: Query) -> Found {
        let Query { at, floor, .. } = query;
        if self.parameters.leaves_gaps() {
            self.enter(at + 1);
        } else if self.entered <= at + REACH.max_len {
            self.enter(at + AHEAD);
        }
        if self.parameters.leaves_gaps() || self.parameters.nice_length < LONG_KEY {
            return self.walk(query);
        }
        let long = Query { floor: floor.max(LONG_KEY - 1), ..query };
        match self.leap(long, &self.tables.long_links, LONG_KEY, self.parameters.nice_length) {
            Found { len: 0, .. } if floor < long.floor => {
                self.leap(query, &self.tables.links, self.parameters.key_len, long.floor)
            }
            found => found,
        }
    }

    /// The distances of all the candidates for `at` in the window, from the nearest.
    #[inline(always)]
    fn candidates(&self, at: usize) -> impl Iterator<Item = usize> {
        let mut distance = 0;
        std::iter::from_fn(move || {
            distance += usize::from(self.tables.links[(at - distance) % RING]);
            (distance <= WINDOW).then_some(distance)
        })
    }

    /// The search as it is specified.
    #[inline(always)]
    fn walk(&self, Query { at, mut floor, depth }: Query) -> Found {
        let mut best = Found::default();
        for (number, distance) in (1..=depth).zip(self.candidates(at)) {
            if distance + usize::from(number > 1) > self.parameters.reach {
                break;
            }
            let len = self.len_at(at, distance);
            if len > floor {
                (best, floor) = (best.beaten_by(len, distance), len);
                if len >= self.parameters.nice_length {
                    break;
                }
            }
        }
        best
    }

    /// The same result along other `links`, whose keys are at most one byte longer than the floor.
    #[inline(always)]
    fn leap(
        &self,
        Query { at, mut floor, depth }: Query,
        links: &Links,
        key_len: usize,
        nice_length: usize,
    ) -> Found {
        let (text, numbers, mut best) = (self.text, &self.tables.numbers, Found::default());
        let most = REACH.max_len.min(text.len() - at);
        if floor >= most {
            return best;
        }
        let link = |at: usize| usize::from(links[at % RING]);
        // One link would take the start of a long run for a sparse chain.
        let sparseness = |offset: usize| {
            link(at + offset).min(link((at + offset).wrapping_sub(link(at + offset))))
        };
        // Of the key whose chain is followed: it is the first, or one that covered a mismatch.
        let sparser = |present: usize, floor: usize| {
            Some(floor + 1 - key_len).filter(|&offset| sparseness(offset) > sparseness(present))
        };
        let (own_key, own_number) = (key(text, at, self.parameters.key_len), numbers[at % RING]);
        let (mut offset, reach) = (sparser(0, floor).unwrap_or(0), self.parameters.reach);
        let mut distance = link(at + offset);
        while distance <= reach && distance < at {
            let (source, tried) = (at - distance, distance);
            distance += link(source + offset);
            let number = usize::from(own_number.wrapping_sub(numbers[source % RING]));
            let may_be_longer = load::<2>(text, source + floor - 1) == load(text, at + floor - 1);
            let is_candidate = key(text, source, self.parameters.key_len) == own_key;
            if !(is_candidate & (may_be_longer | (number > depth))) {
                continue;
            } else if number > depth || number > 1 && tried == reach {
                break;
            }
            let len = self.len_at(at, tried);
            if len > floor {
                (best, floor) = (best.beaten_by(len, tried), len);
                if len >= nice_length.min(most) {
                    break;
                } else if let Some(sparser) = sparser(offset, floor) {
                    (offset, distance) = (sparser, 0);
                    while distance <= tried {
                        distance += link(at + offset - distance);
                    }
                }
            }
        }
        best
    }

    /// The distances of the copies for `at` of at least `len` bytes, among its first `depth`
    /// candidates. It must have been entered.
    #[inline(always)]
    pub(super) fn sources(
        &self,
        at: usize,
        len: usize,
        depth: usize,
    ) -> impl Iterator<Item = usize> {
        self.candidates(at).take(depth).filter(move |&distance| {
            self.text[at + len - 1 - distance] == self.text[at + len - 1]
                && common_len(&self.text[at - distance..], &self.text[at..at + len]) == len
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;
    use crate::testing;

    #[test]
    fn leaping_finds_what_walking_does() {
        let (mut random, mut tables) = (fastrand::Rng::with_seed(7), bytemuck::zeroed_box());
        let two_letters = testing::noise(40_000).iter().map(|byte| byte & 1).collect();
        let texts =
            [testing::mixed(90_000), testing::runs(70_000), two_letters, testing::prose(300)];
        for text in texts.iter().cycle().take(40) {
            let key_len = random.usize(3..=4);
            let parameters = EncoderParameters {
                key_len,
                hash_bits: random.usize(8..=16),
                reach: *random.choice(&[1, 8, 250, WINDOW - 262, WINDOW]).unwrap(),
                nice_length: *random.choice(&[5, 6, 16, 258]).unwrap(),
                ..super::super::fit::LEVELS[0]
            };
            let (mut chains, mut at) = (Chains::new(Portable, text, parameters, &mut tables), 0);
            while at < text.len() {
                let floor = key_len - 1 + (random.usize(..256) >> random.u8(..12));
                let query = Query { at, floor, depth: random.usize(..=4096) >> random.u8(..12) };
                assert_eq!(chains.search(query), chains.walk(query), "{parameters:?} at {at}");
                at += random.usize(1..60);
            }
        }
    }
}
