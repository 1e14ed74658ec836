//! Parity in a `.wr` stream: its records, and writing them, passing them and mending with them.

mod displaced;
mod edges;
mod mender;
mod parity_encoder;
mod parity_skipper;
mod rebuild;
pub(super) mod record;
mod scan;

pub(crate) use mender::Mender;
pub(crate) use parity_encoder::ParityEncoder;
pub(super) use parity_skipper::ParitySkipper;
pub(crate) use scan::{ends_with_run, holds_run, starts_with_notice};
