//! The headers of a `.wr` stream, to bytes and back.
//!
//! Version 1 has block headers and an end mark. Version 2 has records of several kinds. Each record
//! starts with an envelope that has the shape of a version 1 block header with its reserved bit set.
//! So every encoder there has been keeps records out of its payloads, and one search finds both.

mod catalog;
mod codes;
mod envelope;
mod header;
mod index;
mod input;
pub(super) mod mask;
mod parity;
mod parse;
mod serialize;
mod stream_header;
mod totals;
mod version;

pub(super) use catalog::CatalogHeader;
pub(super) use envelope::SYNC;
pub(super) use header::{BlockHeader, EndMark, Fault, Header, Role};
pub(super) use index::{IndexBuilder, IndexHeader, MAX_INDEX_LEN, MIN_INDEXED, SeekPoint};
pub(crate) use input::announced_parity;
pub(super) use input::{peek_header, read_header, read_index, read_payload};
pub(super) use parity::{MAX_PARITY_LEN, ParityHeader};
pub(crate) use parse::holds_header;
pub(super) use serialize::{catalog_record, feature_record, index_record, notice, parity_record};
pub(crate) use stream_header::MAGIC;
pub(super) use stream_header::{NO_STREAM, STREAM_HEADER_LEN, parse_stream_header, stream_header};
pub(super) use totals::Totals;
pub(super) use version::{Checksum, Version};
