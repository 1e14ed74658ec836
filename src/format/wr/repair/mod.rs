//! Mends a damaged `.wr` stream by its parity.

mod displaced;
mod edges;
mod mender;
mod rebuild;
mod scan;

pub(crate) use mender::Mender;
pub(crate) use scan::{ends_with_run, holds_run, starts_with_notice};
