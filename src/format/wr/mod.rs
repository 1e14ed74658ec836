//! The `.wr` format, as `docs/format/container.md` specifies it: a stream header, blocks, and an end mark.

mod read;
mod records;
pub(super) mod repair;
mod write;

pub(crate) use read::{find_catalog, list, reader};
pub(crate) use records::{MAGIC, announced_parity, holds_header};
pub(crate) use write::writer;
