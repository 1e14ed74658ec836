//! The layer that cuts bytes into blocks, and has a method code each.

use std::ops::Range;

use super::layer::{Context, Layer, Place};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result, require};
use crate::base::limits::Memory;
use crate::chain::{Chain, Encoded, Workspace};
use crate::format::report::Report;
use crate::format::wr::records::{BlockHeader, Checksum, Header, Role, mask};
use crate::format::writing::{Coded, Job, Packed, Show, Verifier};
use crate::level::method::Method;

pub(super) struct Blocks {
    /// The one that was asked for. What the layers above make of it takes no more memory.
    pub method: Method,
    pub block_size: usize,
}

impl Layer for Blocks {
    fn memory(&self, len: usize) -> Memory {
        Memory::per_thread(len as u64 + self.method.memory(len))
    }

    fn next_job(&mut self, input: &mut Buffer, context: Context) -> Result<Option<Job>> {
        if input.is_empty() {
            return Ok(None);
        }
        let (Context { method, place, boundaries, .. }, block_size) = (context, self.block_size);
        let ends = Vec::from_iter(boundaries.iter().map(|&(at, _)| at).chain([input.len()]));
        let parts = [(0, method)].into_iter().chain(boundaries).zip(ends);
        let cut = |((start, method), end): ((usize, Method), usize)| {
            (start..end)
                .step_by(block_size)
                .map(move |at| (at..end.min(at + block_size), method.clone()))
        };
        let ranges = Vec::from_iter(parts.flat_map(cut));
        // A chain that a layer has put in the place of a level takes far less than that.
        let memory_for = |(range, own): &(Range<usize>, Method)| {
            if own.as_level().is_some() { &self.method } else { own }.memory(range.len())
        };
        let memory = Memory::per_thread(
            input.len() as u64 + ranges.iter().map(memory_for).max().unwrap_or(0),
        );
        Ok(Some(Job::new(std::mem::take(input), memory, move |data, workspace| {
            let mut blocks = Vec::new();
            for (range, method) in ranges {
                let (done, block) = (range.start, &mut data[range]);
                let (Place { role, offset, .. }, len) = (place.after(done), block.len());
                match role {
                    Role::Original => {
                        workspace.trace.note(0, format_args!("{len} bytes from byte {offset} on"))
                    }
                    _ => workspace.trace.note(0, format_args!("{len} bytes of those")),
                }
                method.encode(block, workspace, |piece, start, encoded| {
                    blocks.push(pack(piece, place.after(done + start), done + start, encoded));
                });
            }
            Coded { blocks, verifier: verifier(place) }
        })))
    }
}

/// Overwrites the start of `block` with its payload, unless it is smaller as it is. The block is at
/// `start` in a buffer.
pub(super) fn pack(
    block: &mut [u8],
    place @ Place { features, role, offset }: Place,
    start: usize,
    encoded: &Encoded,
) -> Packed {
    let (len, checksum, preamble) =
        (block.len(), Checksum::of(block, place.version()), encoded.preamble());
    let (payload_len, chain) = (preamble.len() + encoded.output.len(), encoded.steps.chain.clone());
    let mut header = BlockHeader { role, offset, len, payload_len, chain, mask: None, checksum };
    let names = encoded.steps.chain.stages().iter().map(ToString::to_string);
    let mut report = Report {
        original_bytes: header.extent(),
        blocks: 1,
        stage_bytes: names.zip(encoded.steps.totals().map(|size| size as u64)).collect(),
        ..Report::default()
    };

    let stored = BlockHeader { payload_len: len, chain: Chain::stored(), ..header };
    let size = |header: &BlockHeader| header.to_bytes().len() + header.payload_len;
    if payload_len < len && size(&header) <= size(&stored) {
        block[..preamble.len()].copy_from_slice(&preamble);
        block[preamble.len()..payload_len].copy_from_slice(&encoded.output);
        report.table_bytes = encoded.tables() as u64;
    } else {
        (report.stored_blocks, report.avoided_bytes) = (1, (size(&header) - size(&stored)) as u64);
        header = stored;
    }

    let body = start..start + header.payload_len;
    header.mask = mask::hide_headers(&mut block[..header.payload_len]);
    let header = header.to_bytes();
    report.framing_bytes = header.len() as u64;
    Packed { header, body, padding: 0, checksum: checksum.value(), features, report }
}

/// Decodes blocks that follow each other from `place`.
fn verifier(mut place: Place) -> Verifier {
    Box::new(move |blocks, data, workspace, show| {
        for block in blocks {
            place =
                place.after(verify(block, &mut data[block.body.clone()], place, workspace, show)?);
        }
        Ok(())
    })
}

/// Decodes a `block` that should be at `place`, and leaves its `payload` as it was. Returns how many
/// bytes it has shown.
pub(super) fn verify(
    block: &Packed,
    payload: &mut [u8],
    place: Place,
    workspace: &mut Workspace,
    show: Show,
) -> Result<usize, Corrupt> {
    let Ok((Header::Block(header), header_len)) = Header::parse(&block.header) else {
        return Err(Corrupt("a block header cannot be read"));
    };
    let fits = (header.role, header.offset) == (place.role, place.offset)
        && (header_len, header.payload_len) == (block.header.len(), payload.len())
        && header.checksum.value() == block.checksum;
    require(fits, "a header does not fit its block")?;
    header.mask.inspect(|&key| mask::toggle(payload, key));
    header.chain.decode_aside(payload, header.len, workspace, |decoded| {
        header.verify(decoded).map(|()| show(decoded))
    })?;
    header.mask.inspect(|&key| mask::toggle(payload, key));
    Ok(header.len)
}
