//! Parity in a `.wr` stream: its records, and writing them, passing them and mending with them.

mod passage;
pub(super) mod record;

pub(super) use passage::Passage;
