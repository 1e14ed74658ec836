//! The model that `ranks` has unless it is asked for its best. Every constant here is part of the
//! format.
//!
//! It is under 1% larger than [the thorough one](super::thorough) and twice as fast, for two
//! reasons.
//!
//! - **A value is one symbol.** Its class is predicted, and its place in the class is raw bits.
//!   Classes grow by about half an octave, so their values are about equally likely.
//! - **A run is predicted before the one ahead of it is learnt from.** The list says which byte
//!   comes next. So the multiplications for one run are under way while another is decoded.

use bytemuck::{Pod, Zeroable};

use super::Streams;
use crate::base::error::Corrupt;
use crate::bits::{BitReader, BitWriter};
use crate::parts::logits::{Coder, Odds, WarmUp, correct};
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::parts::ranking::classes::{CLASSES, ENDLESS_CLASS, Mean};
use crate::parts::ranking::{Run, expand_runs, for_each_run};
use crate::simd::{Isa, Row};

static RANKS: Classes = Classes::new([0, 0, 0, 0, 1, 1, 2, 3, 3, 4, 4, 4, 5, 5, 6, 6]);
/// The last class has a gamma code too, for what is above its raw bits.
static LENGTHS: Classes = Classes::new([0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 5, 7, 8]);

const CONTEXTS: usize = 3;
/// The settled learning rates for ranks and for lengths, in the order of the fields of [`Logits`].
const RATES: [[i16; CONTEXTS]; 2] = [[200, 141, 75], [120, 106, 60]];
const WARM_UP: WarmUp = WarmUp { first_excess: 140, halving_root: 36 };

pub(super) const MEMORY: usize = size_of::<Tables>();

#[derive(Clone, Copy)]
struct Class {
    first: u32,
    raw_bits: u16,
    /// What it moves a [`Mean`] towards.
    level: i16,
}

struct Classes {
    all: [Class; CLASSES],
    of_value: [u8; 256],
}

impl Classes {
    const fn new(raw_bits: [u16; CLASSES]) -> Self {
        let mut all = [Class { first: 1, raw_bits: 0, level: 0 }; CLASSES];
        let (mut of_value, mut class, mut first) = ([0; 256], 0, 1);
        while class < CLASSES {
            let last = first + (1 << raw_bits[class]) - 1;
            let quarter_octaves = ((first + last) as u64).pow(4).ilog2() as i16 - 4;
            let level = Mean::target(if quarter_octaves < 31 { quarter_octaves } else { 31 });
            all[class] = Class { first: first as u32, raw_bits: raw_bits[class], level };
            while first <= last {
                if first < of_value.len() {
                    of_value[first] = class as u8;
                }
                first += 1;
            }
            class += 1;
        }
        Self { all, of_value }
    }

    #[inline(always)]
    fn of(&self, value: u32) -> usize {
        usize::from(self.of_value[value.min(255) as usize]) % CLASSES
    }
}

/// What predicts a rank's class, or a length's.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Logits {
    rates: [Row; CONTEXTS],
    bias: Row,
    by_byte: [Row; 256],
    by_means: [Row; 512],
}

/// The odds of a class, and the row of means that went into them.
#[derive(Clone, Copy)]
struct Forecast<I: Isa> {
    odds: Odds<I>,
    means: usize,
}

impl Logits {
    #[inline(always)]
    fn forecast<I: Isa>(&self, isa: I, byte: u8, means: usize) -> Forecast<I> {
        let rows = [&self.bias, &self.by_byte[usize::from(byte)], &self.by_means[means % 512]];
        Forecast { odds: Odds::of(isa, rows), means }
    }

    #[inline(always)]
    fn learn<I: Isa>(&mut self, isa: I, byte: u8, forecast: Forecast<I>, class: usize) {
        let error = forecast.odds.error(class);
        correct(isa, &mut self.bias, error, &self.rates[0]);
        correct(isa, &mut self.by_byte[usize::from(byte)], error, &self.rates[1]);
        correct(isa, &mut self.by_means[forecast.means % 512], error, &self.rates[2]);
    }
}

/// Each pair is for ranks and for lengths.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tables {
    logits: [Logits; 2],
    /// Of each byte's runs.
    means: [[Mean; 2]; 256],
}

impl Tables {
    #[cold]
    fn set_rates(&mut self, runs: u32) {
        for (logits, rates) in self.logits.iter_mut().zip(RATES) {
            logits.rates = rates.map(|rate| Row([WARM_UP.rate(rate, runs); 16]));
        }
    }

    #[inline(always)]
    fn forecasts<I: Isa>(&self, isa: I, byte: u8, recent_len: Mean) -> [Forecast<I>; 2] {
        let [rank, len] = self.means[usize::from(byte)];
        [
            self.logits[0].forecast(isa, byte, rank.context()),
            self.logits[1].forecast(isa, byte, 16 * len.context() + recent_len.context() / 2),
        ]
    }
}

/// One model drives both directions.
struct Model<'a, I: Isa> {
    isa: I,
    tables: &'a mut Tables,
    runs: u32,
    /// Of the runs of all bytes.
    recent_len: Mean,
    forecasts: [Forecast<I>; 2],
}

impl<'a, I: Isa> Model<'a, I> {
    /// `tables` must be all zeros, so that they expect the same of any first byte.
    #[inline(always)]
    fn new(isa: I, tables: &'a mut Tables) -> Self {
        let forecasts = tables.forecasts(isa, 0, Mean::default());
        Self { isa, tables, runs: 0, recent_len: Mean::default(), forecasts }
    }

    /// Codes the `classes` of a run of `byte`, and returns them. A decoder ignores those that it
    /// gives.
    #[inline(always)]
    fn code(
        &mut self,
        [rank_coder, len_coder]: &mut [impl Coder; 2],
        [byte, next_byte]: [u8; 2],
        classes: [usize; 2],
    ) -> [usize; 2] {
        let is_zero_or_power_of_two = self.runs & self.runs.wrapping_sub(1) == 0;
        if is_zero_or_power_of_two {
            self.tables.set_rates(self.runs);
        }
        self.runs += 1;
        let [of_rank, of_len] = self.forecasts;
        let rank = of_rank.odds.code(rank_coder, classes[0]);
        let len = of_len.odds.code(len_coder, classes[1]);
        self.forecasts = self.tables.forecasts(self.isa, next_byte, self.recent_len);

        self.tables.logits[0].learn(self.isa, byte, of_rank, rank);
        self.tables.logits[1].learn(self.isa, byte, of_len, len);
        let [mean_rank, mean_len] = &mut self.tables.means[usize::from(byte)];
        mean_rank.update(RANKS.all[rank].level);
        mean_len.update(LENGTHS.all[len].level);
        self.recent_len.update(LENGTHS.all[len].level);
        [rank, len]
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
    // No byte has more than six raw bits.
    let (raw_room, rooms) = room.split_at_mut(input.len() - input.len() / 4 + BitWriter::SLACK);
    let (rank_room, len_room) = rooms.split_at_mut(rooms.len() / 2);
    let mut coders = [RangeEncoder::new(rank_room), RangeEncoder::new(len_room)];
    let (mut tables, mut raw) = (bytemuck::zeroed_box(), BitWriter::new(raw_room));
    let mut model = Model::new(isa, &mut tables);
    for_each_run(
        isa,
        input,
        ranks,
        #[inline(always)]
        |Run { byte, next_byte, rank, len }| {
            let classes =
                model.code(&mut coders, [byte, next_byte], [RANKS.of(rank), LENGTHS.of(len)]);
            let (of_rank, of_len) = (RANKS.all[classes[0]], LENGTHS.all[classes[1]]);
            let (excess, raw_bits) = (u64::from(len - of_len.first), u32::from(of_len.raw_bits));
            raw.put((rank - of_rank.first).into(), of_rank.raw_bits.into());
            raw.write(excess % (1 << raw_bits), raw_bits);
            if classes[1] == ENDLESS_CLASS {
                raw.write_gamma((excess >> raw_bits) + 1);
            }
        },
    );
    let ([rank_len, len_len], raw_len) = (coders.map(RangeEncoder::finish), raw.finish());
    Some(Streams {
        ranks: rank_room.get(..rank_len)?,
        lens: len_room.get(..len_len)?,
        raw: &raw_room[..raw_len],
    })
}

#[inline(always)]
pub(super) fn decode(
    isa: impl Isa,
    list: &[u8],
    streams: Streams,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    /// No block has a run this long, and the sum still fits its type.
    const TOO_MANY: u64 = 1 << 23;
    let mut coders = [RangeDecoder::new(streams.ranks), RangeDecoder::new(streams.lens)];
    let (mut tables, mut raw) = (bytemuck::zeroed_box(), BitReader::new(streams.raw));
    let mut model = Model::new(isa, &mut tables);
    expand_runs(
        isa,
        list,
        output,
        #[inline(always)]
        |run| {
            let classes = model.code(&mut coders, [run.byte, run.next_byte], [0; 2]);
            let (of_rank, of_len) = (RANKS.all[classes[0]], LENGTHS.all[classes[1]]);
            let rank = of_rank.first + raw.read(of_rank.raw_bits.into()) as u32;
            let mut excess = raw.take(of_len.raw_bits.into());
            if classes[1] == ENDLESS_CLASS {
                excess += (raw.read_gamma()? - 1).min(TOO_MANY) << of_len.raw_bits;
            }
            Ok(Run { rank, len: of_len.first + excess as u32, ..run })
        },
    )?;
    let [ranks, lens] = coders;
    ranks.finish().and(lens.finish()).and(raw.finish())
}
