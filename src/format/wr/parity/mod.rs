//! Parity in a `.wr` stream: its records, and writing them, passing them and mending with them.

mod passage;
pub(super) mod record;
mod shield;

pub(super) use passage::Passage;
pub(crate) use shield::Shield;
