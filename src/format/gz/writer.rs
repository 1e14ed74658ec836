//! Writes one member. Each thread codes a piece, given the window of input before it.

use super::{Digest, METHOD};
use crate::base::buffer::{Buffer, last};
use crate::base::error::{Corrupt, Result, require};
use crate::base::limits::Memory;
use crate::chain::Workspace;
use crate::codec::Scratch;
use crate::far::cut_point::cut_point;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Coded, FlushMode, Idle, Job, Next, Packed, Show, Sink, StreamWriter};
use crate::parts::deflate::decode::{Decoder, OUTPUT_LEN, Pause, keep_window};
use crate::parts::deflate::encode::{EMPTY_LAST_BLOCK, Effort, Piece};
use crate::parts::deflate::{Tally, WINDOW};
use crate::parts::headers::gzip::GzipHeader;

/// The longest piece for rsync, which has to send one or two again for each edit.
const RSYNCABLE_LEN: usize = 128 << 10;

pub(crate) struct Writer {
    level: u8,
    header: GzipHeader,
    piece_len: usize,
    is_rsyncable: bool,
    /// The end of the input that has been cut.
    window: Vec<u8>,
    /// Whether one of the pieces ends the DEFLATE stream.
    has_last_piece: bool,
    /// Of the pieces that have been written.
    digest: Digest,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let usual = if options.is_rsyncable { RSYNCABLE_LEN } else { Piece::USUAL_LEN };
        Ok(Self {
            level: options.level_of(METHOD)?,
            header: options.gzip_header.clone(),
            piece_len: options.block_size.unwrap_or(usual).min(Piece::USUAL_LEN),
            is_rsyncable: options.is_rsyncable,
            window: Vec::new(),
            has_last_piece: false,
            digest: Digest::default(),
        })
    }

    /// The job for the next `piece`, which is not empty. After one that `is_last`, another DEFLATE stream starts.
    pub(crate) fn job_for(&mut self, piece: Buffer, is_last: bool) -> Job {
        let (memory, effort) = (self.memory(piece.len()), Effort::of_level(self.level));
        let kept = last(&self.window, WINDOW.saturating_sub(piece.len()));
        let next_window = if is_last { Vec::new() } else { [kept, last(&piece, WINDOW)].concat() };
        let window = std::mem::replace(&mut self.window, next_window);
        Job::new(piece, memory, move |data, workspace| {
            code(effort, window, is_last, data, workspace)
        })
    }
}

/// Codes the `data` that follows a `window`.
fn code(
    effort: Effort,
    window: Vec<u8>,
    is_last: bool,
    data: &mut Buffer,
    workspace: &mut Workspace,
) -> Coded {
    let Workspace { scratch: Scratch { cpu, memory, streams, .. }, spares, .. } = workspace;
    let (len, checksum) = (data.len() as u64, crc32fast::hash(data).into());
    let mut input = spares.take();
    let piece = Piece::new(&window, data, is_last, &mut input);
    let Tally { blocks, stored_blocks, header_bits } =
        effort.encode(*cpu, piece, data, [streams, memory]);
    spares.give(input);
    let report = Report {
        original_bytes: len,
        table_bytes: header_bits / 8,
        blocks,
        stored_blocks,
        ..Report::default()
    };
    let packed = Packed { body: 0..data.len(), checksum, report, ..Packed::default() };
    Coded::single(packed, move |packed, coded, workspace, show| {
        verify(&window, is_last, packed, coded, workspace, show)
    })
}

fn verify(
    window: &[u8],
    is_last: bool,
    packed: &Packed,
    coded: &[u8],
    workspace: &mut Workspace,
    show: Show,
) -> Result<(), Corrupt> {
    let mut output = workspace.spares.take();
    let (mut decoder, mut digest) = (Decoder::new(workspace.scratch.cpu), Digest::default());
    let (mut position, mut pause) = (0, Pause::NeedsRoom);
    output.extend_from_slice(window);
    while pause == Pause::NeedsRoom {
        keep_window(&mut output);
        let known = output.len();
        pause = decoder.decode(coded, &mut position, &mut output)?;
        digest.update(&output[known..]);
        show(&output[known..]);
    }
    workspace.spares.give(output);
    let ends_well = match is_last {
        true => pause == Pause::End && position.div_ceil(8) == coded.len(),
        false => decoder.is_between_blocks() && position == 8 * coded.len(),
    };
    let claimed = [packed.checksum as u32, packed.report.original_bytes as u32];
    require(ends_well && digest.fields() == claimed, "a piece does not fit its stream")
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        METHOD.into()
    }

    fn block_size(&self) -> usize {
        self.piece_len
    }

    fn memory(&self, len: usize) -> Memory {
        let copy = (WINDOW + len).max(OUTPUT_LEN);
        Memory::per_thread((len + copy + Effort::of_level(self.level).memory(len)) as u64)
    }

    fn next_job(&mut self, input: &mut Buffer, flush: FlushMode, _: Idle) -> Result<Option<Job>> {
        if input.is_empty() {
            return Ok(None);
        }
        let cuts_by_content = self.is_rsyncable && flush == FlushMode::None;
        let len = if cuts_by_content { cut_point(input) } else { input.len() };
        self.has_last_piece = flush == FlushMode::Finish;
        Ok(Some(self.job_for(input.take_front(len), self.has_last_piece)))
    }

    fn write_header(&mut self, _: Next, sink: &mut Sink) -> Result<()> {
        sink.write_framing(&self.header.to_bytes(self.level))
    }

    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()> {
        self.digest.append(block.checksum as u32, block.report.original_bytes);
        sink.write(&data[block.body.clone()])
    }

    fn write_trailer(&mut self, sink: &mut Sink) -> Result<()> {
        let end: &[u8] = if self.has_last_piece { &[] } else { &EMPTY_LAST_BLOCK };
        sink.write(end)?;
        sink.write_framing(&self.digest.trailer())
    }
}
