//! What the layer that finds blocks in the input does for those above it.

use std::sync::Arc;

use super::payload::lengths_len;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::far::ranges::Ranges;
use crate::format::features::Features;
use crate::format::reading::{BlockDigest, Reading};
use crate::format::wr::records::{
    BlockHeader, Fault, Header, STREAM_HEADER_LEN, Version, parse_stream_header,
};

/// Keeps positions in the original from overflowing, however many spans claim to be long.
pub(super) const MAX_ORIGINAL: u64 = 1 << 62;

pub(super) trait Framing: Send {
    /// Reads up to the payload of the next block, if there is one, and adds it to the report.
    fn next(&mut self, reading: &mut Reading) -> Result<Option<Located>>;

    /// Adds more of the payload of `block` to `data`, with one read at most. Says whether there was
    /// any: if not, the block is lost.
    fn read_payload(
        &mut self,
        reading: &mut Reading,
        block: &Located,
        data: &mut Buffer,
    ) -> Result<bool>;

    fn skip_payload(&mut self, reading: &mut Reading, block: &Located) -> Result<()>;

    /// Takes a step through any parity that is next, with one read at most, and says whether it did.
    fn pass_parity(&mut self, _: &mut Reading) -> Result<bool> {
        Ok(false)
    }

    fn is_in_parity(&self) -> bool {
        false
    }

    /// Whether `bytes`, which follow a block, hold all that the next step reads.
    fn can_step(&self, bytes: &[u8]) -> Result<bool, Fault> {
        starts_block(bytes)
    }
}

/// How a stream began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct StreamStart {
    /// Where it starts in the compressed input, and in the original.
    pub at: u64,
    pub start: u64,
    pub version: Version,
    /// Those of version 2, unless their record was lost.
    pub features: Option<Features>,
}

/// The header of a block, and where it stands.
#[derive(Clone, Debug)]
pub(super) struct Located {
    pub header: BlockHeader,
    /// Where its header starts in the compressed input.
    pub at: u64,
    /// Where it starts in the original, counting earlier streams.
    pub start: u64,
    pub stream_start: StreamStart,
    /// The blocks of the input up to and with it.
    pub digest: BlockDigest,
    /// It has one if records before it may have been left out, though its stream has far copies.
    pub partial: Option<PartialRead>,
}

/// What the layer that puts far copies back is told, where it is given only some records.
#[derive(Clone, Debug)]
pub(super) struct PartialRead {
    /// The positions in the history that the range depends on.
    pub needed: Arc<Ranges>,
    /// How much longer the history is than the original before the block, modulo 2^64.
    pub growth: u64,
}

impl Located {
    pub(super) fn end(&self) -> u64 {
        self.start + self.header.extent()
    }

    /// Whether its stream may have copies.
    pub(super) fn has_history(&self) -> bool {
        self.stream_start.version == Version::Two
            && self.stream_start.features.is_none_or(|it| it.has_far_copies())
    }

    pub(super) fn is_in_patch(&self) -> bool {
        self.stream_start.features.is_some_and(|it| it.base.is_some())
    }

    /// Whether its stream may have parcels.
    pub(super) fn may_have_parcels(&self) -> bool {
        self.stream_start.features.is_none_or(|features| features.has_parcels)
    }

    /// Fails with the `outcome` of using it, unless recovery can take it for lost.
    pub(super) fn unless_lost(
        &self,
        outcome: Result<(), Corrupt>,
        reading: &Reading,
    ) -> Result<()> {
        outcome.or_else(|cause| if reading.recovers { Ok(()) } else { Err(cause.at(self.at)) })
    }
}

/// Whether `bytes`, which follow a block, hold all that it takes to admit another.
pub(super) fn starts_block(mut bytes: &[u8]) -> Result<bool, Fault> {
    let mut has_ended = false;
    loop {
        let (header, len) = Header::parse(bytes)?;
        bytes = &bytes[len..];
        match header {
            Header::Block(header) if bytes.len() >= lengths_len(&header) => return Ok(true),
            Header::Block(_) => return Err(Fault::Incomplete),
            Header::End(_) if !has_ended => {
                parse_stream_header(bytes)?;
                (bytes, has_ended) = (&bytes[STREAM_HEADER_LEN..], true);
            }
            Header::Features { .. } | Header::Notice(_) => {}
            Header::End(_)
            | Header::Parity(_)
            | Header::Index(_)
            | Header::Catalog(_)
            | Header::Skippable { .. } => {
                return Ok(false);
            }
        }
    }
}
