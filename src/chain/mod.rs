//! Stages in a row.
//!
//! A codec does not record its input's length, so a chain's payload starts with the length of each
//! stage's output but the last, as varints. The last stage's output follows.

mod decode;
mod encode;
#[doc(hidden)]
pub mod kind;
mod registry;
mod stage;
mod workspace;

use std::fmt;
use std::str::FromStr;

pub(crate) use decode::Footprint;
pub(crate) use encode::{Draft, Encoded};
pub use stage::Stage;
pub(crate) use workspace::Workspace;

use crate::base::error::Error;
use crate::base::limits::{MAX_INPUT, MIN_BLOCK_SIZE};
use crate::codec::Codec;

/// The most stages in a chain.
pub(crate) const MAX_STAGES: usize = 12;

/// The longest that a block of `len` bytes may be between two stages.
pub(crate) fn max_between(len: usize) -> usize {
    (2 * len + 4096).min(MAX_INPUT)
}

/// How long the encoder lets a block of `len` bytes grow before it is sorted. Sorting takes five
/// times its input, so that is next to nothing. It leaves room for the transform's own rows.
pub(crate) fn max_before_sorting(len: usize) -> usize {
    (len + len / 256 + 4096).min(MAX_INPUT - 4096)
}

/// Up to twelve stages, each of which codes the output of the one before.
///
/// It parses from stages joined by commas or plus signs, as in `bwt,mtf,rle,huffman`.
#[derive(Clone, Debug)]
pub struct Chain(Vec<Stage>);

impl Chain {
    /// The chain of `stages`, of which there must be one to twelve.
    pub fn new(stages: impl IntoIterator<Item = Stage>) -> Result<Self, Error> {
        let stages: Vec<Stage> = stages.into_iter().collect();
        if !(1..=MAX_STAGES).contains(&stages.len()) {
            return Err(Error::Invalid(format!("a chain has 1 to {MAX_STAGES} stages")));
        }
        Ok(Self(stages))
    }

    /// The stages, in the order in which they compress.
    pub fn stages(&self) -> &[Stage] {
        &self.0
    }

    /// The chain of a block that is stored as it is.
    pub(crate) fn stored() -> Self {
        Self(Vec::new())
    }

    /// The chain as a block header holds it.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.0.iter().for_each(|stage| stage.write(&mut bytes));
        bytes
    }

    /// Reads what [`Self::to_bytes`] made, or says what is unknown about it.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let (mut bytes, mut stages) = (bytes.iter().copied(), Vec::new());
        while let Some(id) = bytes.next() {
            stages.push(Stage::read(id, &mut bytes)?);
        }
        if stages.len() > MAX_STAGES {
            return Err(format!("a chain of {} stages", stages.len()));
        }
        Ok(Self(stages))
    }

    /// The same chain, with another encoder for its first stage.
    pub(crate) fn with_first_encoder(mut self, codec: impl Codec + 'static) -> Self {
        self.0[0] = Stage::with_encoder(self.0[0].kind(), codec);
        self
    }

    fn sorts(&self) -> bool {
        self.0.iter().any(|stage| stage.entry().sorts)
    }

    /// The block size that suits it: a sort's, for its memory, or else the longest that any stage
    /// wants.
    pub(crate) fn block_size(&self) -> usize {
        let wishes = self.0.iter().map(Stage::entry).map(|entry| (entry.sorts, entry.block_size));
        wishes.max().map_or(MIN_BLOCK_SIZE, |(_, size)| size)
    }
}

impl FromStr for Chain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::new(
            text.split([',', '+'])
                .map(|stage| stage.trim().parse())
                .collect::<Result<Vec<_>, _>>()?,
        )
    }
}

impl From<Stage> for Chain {
    fn from(stage: Stage) -> Self {
        Self(vec![stage])
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.0.iter().map(Stage::to_string).collect();
        f.write_str(&if names.is_empty() { "stored".into() } else { names.join(",") })
    }
}

#[cfg(test)]
mod tests;
