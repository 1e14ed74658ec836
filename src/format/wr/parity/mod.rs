//! Parity in a `.wr` stream: its records, and writing them, passing them and mending with them.

mod displaced;
mod edges;
mod mender;
mod passage;
mod rebuild;
pub(super) mod record;
mod scan;
mod shield;

pub(crate) use mender::Mender;
pub(super) use passage::Passage;
pub(crate) use scan::{ends_with_run, holds_run, starts_with_notice};
pub(crate) use shield::Shield;
