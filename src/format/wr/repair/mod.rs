//! Mends a damaged `.wr` stream by its parity.
//!
//! Reed-Solomon can rebuild shards that are known to be lost, but nothing says where the damage is, and
//! inserted or dropped bytes move all that follows. So [`scan`] searches the input for records of parity,
//! any one of which describes its whole group. Their checksums tell which shards are intact and where they
//! now lie. [`rebuild`] makes the others, and the [`Mender`] gives the result as a stream of bytes. A
//! decoder reads that as it would any input, so every block is still checked.

mod displaced;
mod edges;
mod mender;
mod rebuild;
mod scan;

pub(crate) use mender::Mender;
pub(crate) use scan::{ends_with_run, holds_run};
