//! The innermost layer of a parcel, which replaces the scans of JPEG pictures by **codes** of their coefficients.
//!
//! JPEG codes each block by itself, with fixed words. A [model] that knows the blocks around takes a fifth less. The
//! headers of a picture stay among the opened bytes, and its coefficients and those tables give the scans back, bit for bit.
//!
//! A picture is cut into **strips** of whole rows of MCUs, each with a model of its own. So threads can share one,
//! and a sequential picture can go on in the next parcel. A strip has a **piece** of each scan.

mod candidate;
mod entry;
mod model;
mod open;
mod rebuild;
mod selection;
mod strip;

pub(crate) use model::ModelKind;
pub(super) use open::{COPIES, Input, Opened, Opener, Place};
pub(super) use rebuild::{Layer, rebuild_layer};
pub(crate) use selection::REPEATS;

use crate::parts::jpeg;

/// The scans of a picture must make this many bytes, which is part of the format. Fewer could not pay for their entry.
const MIN_LEN: usize = 128;
/// How many pictures are worked on together. Their tables take memory.
const BATCH: usize = 128;

/// What a label says of the pictures in its parcel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pictures {
    /// How many start in it.
    pub count: u64,
    /// The size of their codes, which end the parcel.
    pub codes_len: usize,
    /// The most blocks that any has in a row of MCUs.
    pub row_len: usize,
    /// The most thorough that any strip has.
    pub model: ModelKind,
}

impl Pictures {
    /// What a thread takes for a strip of them, either way.
    pub(crate) fn memory(&self) -> u64 {
        strip::memory(self.model, self.row_len)
    }

    /// The same for the widest that there can be.
    pub(super) fn most_memory(model: ModelKind) -> u64 {
        strip::memory(model, jpeg::MAX_ROW_BLOCKS)
    }
}

#[cfg(test)]
mod tests;
