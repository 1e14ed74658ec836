//! Puts sequences together from their symbols. They are checked only as they are carried out.

use bytemuck::cast;

use super::UNEVEN;
use super::field::{Field, Streams, Symbols};
use crate::base::error::Corrupt;
use crate::base::limits::MAX_INPUT;
use crate::bits::{ByteReader, LsbReader};
use crate::codec::lzans::frame::Frame;
use crate::codec::lzans::token::{DistanceCode, History, LOW_BITS, MANY_LITERALS, RECENT, Token};
use crate::codec::lzans::{LONG_MATCH, MAX_SYMBOLS};
use crate::parts::lz::Sequence;
use crate::simd::Isa;

/// How many sequences are read before they are carried out.
const BATCH: usize = 128;

/// The recent distances, as a vector.
type Recent = [u8; RECENT * size_of::<u32>()];

/// What a token says about its distance.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Source {
    /// Moves the recent distance that it names to the front, or else leaves zeros there.
    shuffle: Recent,
    /// These are all 0 unless it is spelled out.
    low_mask: u32,
    lows: u32,
    raw_bits: u32,
    least: u32,
}

impl Source {
    const fn of(token: Token) -> Self {
        const LANE: usize = size_of::<u32>();
        const ZERO: u8 = 0x80;
        let (source, mut shuffle) = (token.source(), [ZERO; _]);
        let mut byte = if token.is_spelled() { LANE } else { 0 };
        while byte < size_of::<Recent>() {
            let from = match byte / LANE {
                0 => source,
                lane if lane <= source => lane - 1,
                lane => lane,
            };
            shuffle[byte] = (from * LANE + byte % LANE) as u8;
            byte += 1;
        }
        if !token.is_spelled() {
            return Self { shuffle, low_mask: 0, lows: 0, raw_bits: 0, least: 0 };
        }
        let (raw_bits, low_mask) = ((source - RECENT) as u32, (1 << LOW_BITS) - 1);
        Self { shuffle, low_mask, lows: 1, raw_bits, least: DistanceCode::least(raw_bits) }
    }
}

static SOURCES: [Source; 256] = {
    let (mut sources, mut token) = ([Source::of(Token(0)); 256], 0);
    while token < sources.len() {
        sources[token] = Source::of(Token(token as u8));
        token += 1;
    }
    sources
};

pub(super) struct SequenceReader<'a> {
    symbols: &'a Symbols,
    next_low: u32,
    lows_end: usize,
    extras: ByteReader<'a>,
    tokens: Field<'a>,
    lengths: Field<'a>,
    raw_bits: LsbReader<'a>,
    history: History,
    /// How many sequences have not been read.
    left: usize,
    batch: [Sequence; BATCH],
    batch_len: usize,
}

impl<'a> SequenceReader<'a> {
    pub(super) fn new(frame: &Frame<'a>, streams: &mut Streams<'a>, history: History) -> Self {
        let (symbols, lows, extras) = (streams.symbols, streams.single(), streams.single());
        let tokens = streams.field(&frame.layout.tokens);
        Self {
            symbols,
            next_low: lows.start as u32,
            lows_end: lows.end,
            extras: ByteReader::new(&symbols[extras]),
            left: tokens.count(),
            tokens,
            lengths: streams.field(&frame.layout.lengths),
            raw_bits: LsbReader::new(frame.raw_bits),
            history,
            batch: [Sequence::default(); BATCH],
            batch_len: 0,
        }
    }

    pub(super) fn is_done(&self) -> bool {
        self.left == 0
    }

    pub(super) fn batch(&self) -> &[Sequence] {
        &self.batch[..self.batch_len]
    }

    /// Reads the next batch, which goes to `at` in `output`, and asks for the sources of its copies.
    #[inline(always)]
    pub(super) fn read_batch(
        &mut self,
        isa: impl Isa,
        output: &[u8],
        at: usize,
    ) -> Result<(), Corrupt> {
        self.batch_len = self.left.min(BATCH);
        self.left -= self.batch_len;
        let Self { symbols, mut next_low, mut raw_bits, history, .. } = *self;
        let (mut recent, mut token, mut at) =
            (cast::<_, Recent>(history.recent), history.token, at as u32);
        for sequence in &mut self.batch[..self.batch_len] {
            token = Token(self.tokens.take(symbols, token.0));
            let source = &SOURCES[usize::from(token.0)];
            let low = u32::from(symbols[next_low as usize % MAX_SYMBOLS]) & source.low_mask;
            next_low += source.lows;
            let spelled =
                source.least + ((raw_bits.read(source.raw_bits) as u32) << LOW_BITS) + low;
            let (moved, front) =
                (isa.shuffle(recent, source.shuffle), cast::<_, Recent>([spelled, 0, 0, 0]));
            recent = std::array::from_fn(|byte| moved[byte] | front[byte]);
            let [distance, ..] = cast::<_, [u32; RECENT]>(recent);

            let literals = extended::<MANY_LITERALS>(token.literals(), &mut self.extras)?;
            let len =
                extended::<LONG_MATCH>(self.lengths.take(symbols, token.0), &mut self.extras)?;
            at = at.wrapping_add(literals);
            isa.prefetch(output, at.wrapping_sub(distance) as usize);
            at = at.wrapping_add(len);
            *sequence = Sequence { literals, len, distance };
        }
        (self.next_low, self.raw_bits) = (next_low, raw_bits);
        self.history = History { recent: cast(recent), token };
        Ok(())
    }

    /// Checks that all was used up, and returns the history after the last sequence.
    pub(super) fn finish(self) -> Result<History, Corrupt> {
        self.tokens.finish()?;
        self.lengths.finish()?;
        (self.next_low as usize == self.lows_end).then_some(()).ok_or(UNEVEN)?;
        self.extras.finish()?;
        self.raw_bits.finish().map(|()| self.history)
    }
}

/// `field`, and the next of `extras` if it is `FULL`. That is rare enough for a branch.
#[inline(always)]
fn extended<const FULL: usize>(field: u8, extras: &mut ByteReader) -> Result<u32, Corrupt> {
    #[cold]
    #[inline(never)]
    fn extra(extras: &mut ByteReader) -> Option<u32> {
        extras.size(MAX_INPUT).ok().map(|extra| extra as u32)
    }
    if usize::from(field) < FULL {
        return Ok(field.into());
    }
    Ok(FULL as u32 + extra(extras).ok_or(Corrupt("an extra is missing or malformed"))?)
}
