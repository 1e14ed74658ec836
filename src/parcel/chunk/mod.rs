//! Turns a chunk's bits into **reconstruction data**, from which its content gives the same bits again.
//!
//! A predictor parses the content as the encoder is thought to have, and predicts each token, each
//! code and each header. The reconstruction data holds its encoder parameters, an outline of each
//! batch, and corrections where it was wrong. The idea is that of Dirk Steinke's preflate.

mod batch;
mod chains;
mod corrections;
mod describe;
mod fit;
mod header;
mod parameters;
mod predictor;
mod redo;
mod source;
mod tokens;
mod tree;

use corrections::Rows;
pub(super) use describe::Subject;
pub(super) use fit::Guess;
pub(super) use source::Source;

use crate::simd::Cpu;

/// A literal or a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Token {
    len: u16,
    /// 0 for a literal, whose byte is in the text.
    distance: u16,
}

impl Token {
    const LITERAL: Self = Self { len: 1, distance: 0 };

    #[inline(always)]
    fn copy(len: usize, distance: usize) -> Self {
        Self { len: len as u16, distance: distance as u16 }
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.len.into()
    }

    #[inline(always)]
    fn distance(self) -> usize {
        self.distance.into()
    }
}

/// A chunk's content, after the window that its copies may also come from.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub bytes: &'a [u8],
    pub start: usize,
}

impl<'a> Text<'a> {
    pub(super) fn content(self) -> &'a [u8] {
        &self.bytes[self.start..]
    }
}

/// What a thread works with, either way.
pub(super) struct Reconstructor {
    cpu: Cpu,
    chains: Box<chains::Tables>,
    rows: Rows,
    tokens: Vec<Token>,
}

impl Reconstructor {
    /// With the bits of a batch.
    pub(super) const MEMORY: usize =
        size_of::<chains::Tables>() + Rows::MEMORY + batch::MAX_TOKENS * (size_of::<Token>() + 6);

    pub(super) fn new(cpu: Cpu) -> Self {
        Self { cpu, chains: bytemuck::zeroed_box(), rows: Rows::new(), tokens: Vec::new() }
    }
}
