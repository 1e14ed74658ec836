//! Carries out sequences, with their literals.

use super::UNEVEN;
use super::field::{Field, Streams, Symbols};
use crate::base::error::{Corrupt, require};
use crate::codec::lzans::frame::FrameLayout;
use crate::codec::lzans::literal::{Context, Mode, Surroundings};
use crate::codec::lzans::token::History;
use crate::parts::copy::{copy_match, take_literals};
use crate::parts::lz::Sequence;
use crate::simd::{Cpu, dispatch};

/// The literals that are left in a frame.
pub(super) enum Literals<'a> {
    Plain(&'a [u8]),
    Modelled(Box<Modelled<'a>>),
}

pub(super) struct Modelled<'a> {
    symbols: &'a Symbols,
    first: (Mode, Field<'a>),
    later: (Mode, Field<'a>),
    /// That of the last copy, which was within the block.
    distance: u32,
}

impl<'a> Literals<'a> {
    pub(super) fn new(layout: &FrameLayout, streams: &mut Streams<'a>, history: History) -> Self {
        let symbols = streams.symbols;
        let Some(kinds) = &layout.literals else { return Self::Plain(&symbols[streams.single()]) };
        let [first, later] = kinds.each_ref().map(|(mode, groups)| (*mode, streams.field(groups)));
        Self::Modelled(Box::new(Modelled { symbols, first, later, distance: history.recent[0] }))
    }

    /// Carries out `batch` from `at` on, and returns where it ends.
    pub(super) fn execute(
        &mut self,
        cpu: Cpu,
        batch: &[Sequence],
        output: &mut [u8],
        at: usize,
    ) -> Result<usize, Corrupt> {
        match self {
            Self::Plain(bytes) => dispatch!(cpu, |_| execute_plainly(bytes, batch, output, at)),
            // Each context gets a loop of its own, which waits only for what that context needs.
            Self::Modelled(it) => match it.later.0.context {
                Context::Position => {
                    dispatch!(cpu, |_| it.execute(Context::Position, batch, output, at))
                }
                Context::Previous => {
                    dispatch!(cpu, |_| it.execute(Context::Previous, batch, output, at))
                }
                Context::Predicted => {
                    dispatch!(cpu, |_| it.execute(Context::Predicted, batch, output, at))
                }
            },
        }
    }

    /// Checks that none are left.
    pub(super) fn finish(self) -> Result<(), Corrupt> {
        match self {
            Self::Plain(bytes) => bytes.is_empty().then_some(()).ok_or(UNEVEN),
            Self::Modelled(it) => it.first.1.finish().and(it.later.1.finish()),
        }
    }
}

#[inline(always)]
fn execute_plainly(
    literals: &mut &[u8],
    batch: &[Sequence],
    output: &mut [u8],
    mut at: usize,
) -> Result<usize, Corrupt> {
    let mut rest = *literals;
    for &Sequence { literals, len, distance } in batch {
        at = take_literals(&mut rest, output, at, literals as usize)?;
        at = copy_match(output, at, len as usize, distance as usize)?;
    }
    *literals = rest;
    Ok(at)
}

impl Modelled<'_> {
    #[inline(always)]
    fn execute(
        &mut self,
        context: Context,
        batch: &[Sequence],
        output: &mut [u8],
        mut at: usize,
    ) -> Result<usize, Corrupt> {
        let Self {
            symbols,
            first: (first_mode, ref mut first),
            later: (later_mode, ref mut later),
            mut distance,
        } = *self;
        let later_mode = Mode { context, ..later_mode };
        for sequence in batch {
            let end = at + sequence.literals as usize;
            require(end <= output.len(), "literals run past the end of the block")?;
            // About half of all sequences have no literal, so the first is made without asking.
            // The copy overwrites one that was not wanted.
            if at < output.len() {
                let near = Surroundings::of(output, at, distance);
                let symbol = first.take_if(at < end, symbols, first_mode.context(near));
                let mut byte = symbol.wrapping_add(first_mode.base(near));
                output[at] = byte;
                for at in at + 1..end {
                    let near = Surroundings::new(at, byte, output[at - distance as usize]);
                    let symbol = later.take(symbols, later_mode.context(near));
                    byte = symbol.wrapping_add(later_mode.base(near));
                    output[at] = byte;
                }
            }
            distance = sequence.distance;
            at = copy_match(output, end, sequence.len as usize, distance as usize)?;
        }
        self.distance = distance;
        Ok(at)
    }
}
