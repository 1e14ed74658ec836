//! Admits, reads and decodes the payload of one block.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::limits::{Limits, Memory};
use crate::chain::{Footprint, Stage, Workspace};
use crate::format::source::Source;
use crate::format::wr::records::{BlockHeader, Role, mask};

const IN_A_BLOCK: &str = "in the middle of a block";

/// How much of a payload holds the lengths between its stages, at most.
pub(super) fn lengths_len(header: &BlockHeader) -> usize {
    header.payload_len.min(header.chain.max_sizes_len())
}

/// Returns the memory that a block needs, or refuses it before any of that is allocated.
pub(super) fn admit(
    source: &mut Source,
    header: &BlockHeader,
    limits: &Limits,
) -> Result<Footprint> {
    let wanted = lengths_len(header);
    let mut start = source.peek(wanted)?.iter().copied().take(wanted).collect::<Vec<u8>>();
    header.mask.inspect(|&key| mask::toggle(&mut start, key));
    let need = header.chain.decoding_memory(&start, header.len);
    limits.admit(Memory::per_thread(need.total())).map(|()| need)
}

pub(super) fn skip_payload(source: &mut Source, header: &BlockHeader) -> Result<()> {
    source.skip(header.payload_len)?.then_some(()).ok_or_else(|| source.truncated(IN_A_BLOCK))
}

/// Adds more of the payload of a block to `data`.
pub(super) fn extend_payload(
    source: &mut Source,
    header: &BlockHeader,
    data: &mut Buffer,
) -> Result<()> {
    let has_more = source.move_some(data, header.payload_len - data.len())?;
    has_more.then_some(()).ok_or_else(|| source.truncated(IN_A_BLOCK))
}

/// Replaces the payload in `data` by the block's decoded bytes, and verifies them.
pub(super) fn decode(
    header: &BlockHeader,
    data: &mut Buffer,
    workspace: &mut Workspace,
    inspect: impl FnMut(&Stage, &[u8], usize) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    if matches!(header.role, Role::Label(_)) {
        return Ok(());
    }
    header.mask.inspect(|&key| mask::toggle(data, key));
    header.chain.decode(data, header.len, workspace, inspect)?;
    header.verify(data)
}

/// Admits, reads and decodes the payload of the block that starts `at` this byte, into `data`.
pub(super) fn read_whole(
    source: &mut Source,
    header: &BlockHeader,
    at: u64,
    limits: &Limits,
    data: &mut Buffer,
    workspace: &mut Workspace,
    inspect: impl FnMut(&Stage, &[u8], usize) -> Result<(), Corrupt>,
) -> Result<()> {
    admit(source, header, limits)?;
    data.lend::<u8>(header.payload_len);
    while data.len() < header.payload_len {
        extend_payload(source, header, data)?;
    }
    decode(header, data, workspace, inspect).map_err(|cause| cause.at(at))
}
