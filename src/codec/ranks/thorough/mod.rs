//! The model of `ranks:best`, in which six contexts predict each class and a second symbol follows
//! a wide one. It also reads what was written with only the first four.
//!
//! One model drives both directions. Every constant here is part of the format.

mod logits;

use bytemuck::{Pod, Zeroable};
use logits::{Logits, Rates, SymbolContext, Within};

use super::Streams;
use crate::base::error::Corrupt;
use crate::parts::logits::Coder;
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::parts::ranking::classes::{CLASSES, ENDLESS_CLASS, LENGTHS, Mean, RANKS};
use crate::parts::ranking::{Run, expand_runs, for_each_run};
use crate::simd::Isa;

const RANK_RATES: Rates =
    Rates { of_class: [200, 141, 75, 66, 60, 60], within_class: [150, 67, 30] };
const LEN_RATES_OF_FOUR: Rates =
    Rates { of_class: [120, 106, 73, 60, 0, 0], within_class: [202, 60, 60] };
/// The recent runs count for less once two more contexts say much the same.
const LEN_RATES_OF_SIX: Rates = Rates { of_class: [120, 106, 73, 26, 46, 60], ..LEN_RATES_OF_FOUR };

pub(super) const MEMORY: usize = size_of::<Tables>();

/// What is remembered about each byte.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct History {
    rank: Mean,
    len: Mean,
    /// Where its last run ended.
    end: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tables {
    rank: Logits,
    len: Logits,
    histories: [History; 256],
}

impl Tables {
    #[cold]
    fn set_rates(&mut self, len_rates: &Rates, runs: u32) {
        self.rank.set_rates(&RANK_RATES, runs);
        self.len.set_rates(len_rates, runs);
    }
}

/// The classes of the last two runs, a nibble each, with the latest in the low one.
#[derive(Clone, Copy, Default)]
struct LastTwo(u8);

impl LastTwo {
    #[inline(always)]
    fn both(self) -> usize {
        self.0.into()
    }

    #[inline(always)]
    fn latest(self) -> usize {
        self.both() % CLASSES
    }

    #[inline(always)]
    fn earlier(self) -> usize {
        self.both() / CLASSES
    }

    #[inline(always)]
    fn push(&mut self, class: usize) {
        self.0 = self.0 << 4 | class as u8;
    }
}

/// Two bytes, hashed to one context.
#[inline(always)]
fn pair(byte: u8, previous: u8) -> usize {
    16 * usize::from(byte) + 521 * usize::from(previous)
}

/// The model, with `N` contexts for each class: 4 or 6.
struct Model<'a, const N: usize> {
    tables: &'a mut Tables,
    runs: u32,
    ranks: LastTwo,
    /// Of the runs of all bytes.
    recent_len: Mean,
    // The rest is kept up only for six contexts.
    lens: LastTwo,
    position: u32,
    previous_byte: u8,
}

impl<'a, const N: usize> Model<'a, N> {
    const HAS_SIX: bool = N == 6;

    /// `tables` must be all zeros.
    fn new(tables: &'a mut Tables) -> Self {
        tables.rank.start();
        tables.len.start();
        Self {
            tables,
            runs: 0,
            ranks: LastTwo::default(),
            recent_len: Mean::default(),
            lens: LastTwo::default(),
            position: 0,
            previous_byte: 0,
        }
    }

    /// What predicts the rank of a run of `byte`, and what its length. Neither class is a context
    /// of the other, so that both are worked out at once.
    #[inline(always)]
    fn symbol_contexts(&self, byte: u8, history: History) -> [SymbolContext; 2] {
        // The low part of each of these contexts has room for a mean.
        let gap = Mean::CONTEXTS * ((self.position - history.end) | 1).ilog2() as usize;
        let of_rank = SymbolContext {
            byte,
            mean: history.rank,
            recent: self.ranks.both(),
            gap: gap + history.len.context(),
            other: pair(byte, self.previous_byte),
        };
        let of_len = SymbolContext {
            byte,
            mean: history.len,
            recent: CLASSES * self.recent_len.context() + self.ranks.latest(),
            gap: gap + self.lens.earlier(),
            other: self.lens.both(),
        };
        [of_rank, of_len]
    }

    /// Codes `run` and returns it. A decoder gives only its byte.
    #[inline(always)]
    fn code<I: Isa>(
        &mut self,
        isa: I,
        [rank_coder, len_coder]: &mut [impl Coder; 2],
        run: Run,
    ) -> Run {
        let is_zero_or_power_of_two = self.runs & self.runs.wrapping_sub(1) == 0;
        if is_zero_or_power_of_two {
            let len_rates = if Self::HAS_SIX { &LEN_RATES_OF_SIX } else { &LEN_RATES_OF_FOUR };
            self.tables.set_rates(len_rates, self.runs);
        }
        let (byte, history) = (run.byte, self.tables.histories[usize::from(run.byte)]);
        let [of_rank, of_len] = self.symbol_contexts(byte, history);
        let Tables { rank: rank_logits, len: len_logits, .. } = &mut *self.tables;

        let (rank_prediction, rank_rates) = rank_logits.predict::<I, N>(isa, of_rank);
        let (len_prediction, len_rates) = len_logits.predict::<I, N>(isa, of_len);
        let rank_class = rank_prediction.code(rank_coder, RANKS.of(run.rank));
        let len_class = len_prediction.code(len_coder, LENGTHS.of(run.len));
        rank_prediction.learn(rank_class, rank_rates);
        len_prediction.learn(len_class, len_rates);

        let (mut rank, mut len) = (rank_class as u32 + 1, len_class as u32 + 1);
        if rank_class >= RANKS.singles {
            let within = Within { class: rank_class, byte, mean: history.rank };
            rank = rank_logits.fine.code(isa, rank_coder, &RANKS, within, run.rank);
        }
        if len_class >= LENGTHS.singles {
            let within = Within { class: len_class, byte, mean: self.recent_len };
            len = match len_class {
                ENDLESS_CLASS => len_logits.fine.code_endless(isa, len_coder, within, run.len),
                _ => len_logits.fine.code(isa, len_coder, &LENGTHS, within, run.len),
            };
        }
        self.remember(byte, rank_class, len_class, len);
        Run { rank, len, ..run }
    }

    #[inline(always)]
    fn remember(&mut self, byte: u8, rank_class: usize, len_class: usize, len: u32) {
        let history = &mut self.tables.histories[usize::from(byte)];
        history.rank.update(RANKS.levels[rank_class]);
        history.len.update(LENGTHS.levels[len_class]);
        self.recent_len.update(LENGTHS.levels[len_class]);
        self.ranks.push(rank_class);
        self.runs += 1;
        if Self::HAS_SIX {
            self.lens.push(len_class);
            self.position = self.position.saturating_add(len);
            (history.end, self.previous_byte) = (self.position, byte);
        }
    }
}

/// Codes the runs of `input` in `room`, unless they do not fit.
#[inline(always)]
pub(super) fn encode<'a>(
    isa: impl Isa,
    input: &[u8],
    ranks: &[u8],
    room: &'a mut [u8],
) -> Option<Streams<'a>> {
    let (rank_room, len_room) = room.split_at_mut(room.len() / 2 + input.len() / 8);
    let mut coders = [RangeEncoder::new(rank_room), RangeEncoder::new(len_room)];
    let mut tables = bytemuck::zeroed_box();
    let mut model = Model::<6>::new(&mut tables);
    for_each_run(
        isa,
        input,
        ranks,
        #[inline(always)]
        |run| _ = model.code(isa, &mut coders, run),
    );
    let [rank_len, len_len] = coders.map(RangeEncoder::finish);
    Some(Streams { ranks: rank_room.get(..rank_len)?, lens: len_room.get(..len_len)?, raw: &[] })
}

#[inline(always)]
pub(super) fn decode<const CONTEXTS: usize>(
    isa: impl Isa,
    list: &[u8],
    streams: Streams,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let mut coders = [RangeDecoder::new(streams.ranks), RangeDecoder::new(streams.lens)];
    let mut tables = bytemuck::zeroed_box();
    let mut model = Model::<CONTEXTS>::new(&mut tables);
    expand_runs(
        isa,
        list,
        output,
        #[inline(always)]
        |run| Ok(model.code(isa, &mut coders, run)),
    )?;
    let [ranks, lens] = coders;
    ranks.finish().and(lens.finish())
}
