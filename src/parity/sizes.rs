//! How long the records of repair data are. Everything here is part of the format.

use std::ops::Range;

use super::code::MAX_SHARD_LEN;

pub(super) const MIN_COPIES: usize = 2;
pub(super) const MAX_COPIES: usize = 4;

pub(crate) const CHECKSUM_LEN: usize = 4;
/// How many checksums one record of the index has.
const PAGE: usize = 256;

/// What comes before a payload whose size fits in one byte.
const SHORT_HEADER_LEN: usize = 58;
/// From this size on it takes two.
pub(super) const LONG_PAYLOAD: usize = 128;

pub(super) const MIN_FILLER_LEN: usize = record_len(LONG_PAYLOAD);
pub(super) const MAX_FILLER_LEN: usize = MIN_FILLER_LEN + MAX_SHARD_LEN - 1;
pub(crate) const MAX_PAYLOAD_LEN: usize = LONG_PAYLOAD + MAX_SHARD_LEN - 1;

pub(crate) const fn record_len(payload_len: usize) -> usize {
    SHORT_HEADER_LEN + (payload_len >= LONG_PAYLOAD) as usize + payload_len
}

/// What one copy of the index takes.
pub(super) fn index_len(shards: usize) -> usize {
    pages(shards).map(|page| record_len(page.len() * CHECKSUM_LEN)).sum()
}

pub(super) fn pages(shards: usize) -> impl Iterator<Item = Range<usize>> {
    (0..shards).step_by(PAGE).map(move |first| first..shards.min(first + PAGE))
}
