//! What the runs so far say about the rank and the length of the next.
//!
//! Each is coded as its class and, if that holds several values, a second symbol and raw bits.

use bytemuck::{Pod, Zeroable};

use crate::parts::logits::{Coder, Prediction, UNIFORM};
use crate::parts::ranking::Run;
use crate::parts::ranking::classes::{Classes, LENGTHS, Mean, RANKS};
use crate::simd::{Isa, Row};

/// The settled learning rates of a rank's and a length's contexts, when 4 and when 6 are in use.
const RATES: [[[i16; 6]; 2]; 2] = [
    [[200, 141, 75, 66, 0, 0], [120, 106, 73, 60, 0, 0]],
    [[200, 141, 75, 66, 60, 60], [120, 106, 73, 26, 46, 60]],
];
const FINE_RATES: [[i16; 3]; 2] = [[150, 67, 30], [202, 60, 60]];

/// What is remembered about each byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct History {
    rank: Mean,
    len: Mean,
    /// Where its last run ended.
    end: u32,
}

/// The votes on the second symbol of each class.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Fine {
    rates: [Row; 3],
    bias: [Row; 8],
    by_byte: [[Row; 8]; 256],
    by_mean: [[Row; 8]; 32],
}

/// The votes on a rank's class, or on a length's.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Votes {
    rates: [Row; 6],
    bias: Row,
    by_byte: [Row; 256],
    by_mean: [Row; 32],
    by_recent: [Row; 512],
    by_gap: [Row; 1024],
    by_other: [Row; 4096],
    fine: Fine,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tables {
    rank: Votes,
    len: Votes,
    histories: [History; 256],
}

impl Votes {
    /// Predicts from the first `N` contexts.
    #[inline(always)]
    fn predict<I: Isa, const N: usize>(
        &mut self,
        isa: I,
        [byte, mean, recent, gap, other]: [usize; 5],
    ) -> (Prediction<'_, I, N>, &[Row]) {
        let mut rows = [
            &mut self.bias,
            &mut self.by_byte[byte % 256],
            &mut self.by_mean[mean % 32],
            &mut self.by_recent[recent % 512],
            &mut self.by_gap[gap % 1024],
            &mut self.by_other[other % 4096],
        ]
        .into_iter();
        (
            Prediction::new(isa, std::array::from_fn(|_| rows.next().expect("N is at most 6"))),
            &self.rates,
        )
    }
}

impl Fine {
    /// Codes the second symbol of `class`.
    #[inline(always)]
    fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl Coder,
        [class, byte, mean]: [usize; 3],
        symbol: u32,
    ) -> u32 {
        let (bias, by_byte) = (&mut self.bias[class % 8], &mut self.by_byte[byte % 256][class % 8]);
        let symbol = symbol as usize % 16;
        let by_mean = &mut self.by_mean[mean % 32][class % 8];
        Prediction::new(isa, [bias, by_byte, by_mean]).code_and_learn(coder, symbol, &self.rates)
            as u32
    }
}

impl Tables {
    /// Learning starts fast, and slows as the number of `runs` grows.
    #[cold]
    fn set_rates(&mut self, contexts: usize, runs: u32) {
        let sixteenths = 16 + 60 * 64 / (64 + runs.isqrt()) as i16;
        let rate =
            |settled: i16| Row([(i32::from(settled) * i32::from(sixteenths) / 16) as i16; 16]);
        for (side, votes) in [&mut self.rank, &mut self.len].into_iter().enumerate() {
            votes.rates = RATES[contexts / 2 - 2][side].map(rate);
            votes.fine.rates = FINE_RATES[side].map(rate);
        }
    }
}

/// The model, with `N` contexts for each class: 4 or 6.
pub(super) struct Model<'a, const N: usize> {
    tables: &'a mut Tables,
    runs: u32,
    position: u32,
    /// The last two classes of each kind, the latest in the low nibble.
    ranks: u8,
    lens: u8,
    recent_len: Mean,
    previous: u8,
}

impl<'a, const N: usize> Model<'a, N> {
    /// `tables` must be all zeros.
    pub(super) fn new(tables: &'a mut Tables) -> Self {
        tables.rank.fine.bias = [UNIFORM; 8];
        tables.len.fine.bias = [UNIFORM; 8];
        Self {
            tables,
            runs: 0,
            position: 0,
            ranks: 0,
            lens: 0,
            recent_len: Mean::default(),
            previous: 0,
        }
    }

    /// Codes `run` and returns it. A decoder gives only its byte.
    #[inline(always)]
    pub(super) fn code<I: Isa>(
        &mut self,
        isa: I,
        [ranks, lens]: &mut [impl Coder; 2],
        run: Run,
    ) -> Run {
        if self.runs & self.runs.wrapping_sub(1) == 0 {
            self.tables.set_rates(N, self.runs);
        }
        let Tables { rank: rank_votes, len: len_votes, histories } = &mut *self.tables;
        let byte = usize::from(run.byte);
        let history = &mut histories[byte];
        let (rank_mean, len_mean) = (history.rank.context(), history.len.context());
        let gap = 32 * ((self.position - history.end) | 1).ilog2() as usize;
        let (last_ranks, last_lens) = (usize::from(self.ranks), usize::from(self.lens));
        let recent_len = self.recent_len.context();

        // Neither class is a context of the other, so that both are worked out at once.
        let pair = 16 * byte + 521 * usize::from(self.previous);
        let (rank, rank_rates) =
            rank_votes.predict::<I, N>(isa, [byte, rank_mean, last_ranks, gap + len_mean, pair]);
        let recent = 16 * recent_len + last_ranks % 16;
        let (len, len_rates) = len_votes
            .predict::<I, N>(isa, [byte, len_mean, recent, gap + last_lens / 16, last_lens]);
        let rank_class = rank.code(ranks, RANKS.of(run.rank));
        let len_class = len.code(lens, LENGTHS.of(run.len));
        rank.learn(rank_class, rank_rates);
        len.learn(len_class, len_rates);

        let mut coded =
            Run { byte: run.byte, rank: rank_class as u32 + 1, len: len_class as u32 + 1 };
        if rank_class >= RANKS.singles {
            let contexts = [rank_class, byte, rank_mean];
            coded.rank = refine(isa, ranks, &mut rank_votes.fine, &RANKS, contexts, run.rank);
        }
        if len_class >= LENGTHS.singles {
            let contexts = [len_class, byte, recent_len];
            coded.len = match len_class {
                15 => long_len(isa, lens, &mut len_votes.fine, contexts, run.len),
                _ => refine(isa, lens, &mut len_votes.fine, &LENGTHS, contexts, run.len),
            };
        }

        self.runs += 1;
        history.rank.update(RANKS.levels[rank_class]);
        history.len.update(LENGTHS.levels[len_class]);
        self.recent_len.update(LENGTHS.levels[len_class]);
        self.ranks = self.ranks << 4 | rank_class as u8;
        if N > 4 {
            self.lens = self.lens << 4 | len_class as u8;
            self.position = self.position.saturating_add(coded.len);
            (history.end, self.previous) = (self.position, run.byte);
        }
        coded
    }
}

/// Codes where `value` lies in its class, the first of the `contexts`.
#[inline(always)]
fn refine(
    isa: impl Isa,
    coder: &mut impl Coder,
    fine: &mut Fine,
    classes: &Classes,
    contexts: [usize; 3],
    value: u32,
) -> u32 {
    let (first, bits) = (classes.firsts[contexts[0]], classes.raw_bits[contexts[0]]);
    let rest = value.wrapping_sub(first);
    let high = fine.code(isa, coder, contexts, rest >> bits);
    first + (high << bits) + coder.raw(bits, rest)
}

/// Codes a length of the last class: its excess plus 256, as a width and the bits after the first.
#[inline(always)]
fn long_len(
    isa: impl Isa,
    coder: &mut impl Coder,
    fine: &mut Fine,
    contexts: [usize; 3],
    len: u32,
) -> u32 {
    let offset = 256 - LENGTHS.firsts[15];
    let value = len + offset;
    let scale = (value | 256).ilog2() - 8;
    let mut bits = 8 + fine.code(isa, coder, contexts, scale.min(15));
    if bits == 8 + 15 {
        bits += coder.raw(3, scale.wrapping_sub(15));
    }
    (1 << bits) + coder.long_raw(bits, value) - offset
}
