//! What a thread does with a piece.

use super::CHECKSUM_LEN;
use super::verify::Turn;
use crate::base::buffer::Buffer;
use crate::chain::Workspace;
use crate::codec::Scratch;
use crate::format::report::Report;
use crate::format::writing::{Coded, Packed};
use crate::parts::zstandard::{BlockHeader, Effort, FarMatch, Inherited, MAX_BLOCK, Piece, Tally};

/// Room for the headers of stored blocks, and for a block that is written before it is known not to pay.
fn output_slack(len: usize) -> usize {
    6 * len.min(MAX_BLOCK)
}

/// What a thread needs to code a piece, beside its bytes.
pub(super) struct Task {
    pub effort: Effort,
    /// That of the frame, if this is its first piece.
    pub header: Vec<u8>,
    pub inherited: Inherited,
    pub overlap: Vec<u8>,
    pub far_matches: Vec<FarMatch>,
    /// That of the frame, if this is its last piece.
    pub checksum: Option<[u8; CHECKSUM_LEN]>,
    pub turn: Turn,
}

impl Task {
    /// What one takes for a piece of `len` bytes with this `overlap`.
    pub(super) fn memory(effort: Effort, len: usize, overlap: usize) -> u64 {
        // It has the two apart, and in one buffer. The output then takes the place of the piece.
        (2 * (len + overlap) + output_slack(len) + effort.memory(overlap + len)) as u64
    }

    pub(super) fn run(self, data: &mut Buffer, workspace: &mut Workspace) -> Coded {
        let Self { effort, header, inherited, overlap, far_matches, checksum, turn } = self;
        let Workspace { scratch: Scratch { cpu, memory, meter_share, .. }, spares, .. } = workspace;
        let (mut input, start, len) = (spares.take(), overlap.len(), data.len());
        if overlap.is_empty() {
            std::mem::swap(&mut input, data);
        } else {
            input.grow_to(start + len);
            input.extend_from_slice(&overlap);
            input.extend_from_slice(data);
        }
        drop(overlap);
        data.clear();
        data.grow_to(len + output_slack(len));
        let is_last = checksum.is_some();
        let piece = Piece { input: &input, start, far_matches: &far_matches, is_last };
        let Tally { blocks, raw_blocks, table_bytes } =
            effort.encode(*cpu, piece, inherited, data, (memory, meter_share));
        spares.give(input);
        let checksum = checksum.as_ref().map_or(&[][..], |it| it);
        data.extend_from_slice(checksum);
        let report = Report {
            original_bytes: len as u64,
            framing_bytes: (header.len() + checksum.len()) as u64
                + blocks * BlockHeader::LEN as u64,
            table_bytes,
            copied_bytes: far_matches.iter().map(|far| u64::from(far.len)).sum(),
            blocks,
            stored_blocks: raw_blocks,
            ..Report::default()
        };
        let packed = Packed { header, body: 0..data.len(), report, ..Packed::default() };
        Coded::single(packed, move |packed, body, _, show| {
            turn.decode(&packed.header, body, is_last, show)
        })
    }
}
