//! Writes one member. Each thread codes a piece, given the window of input before it.

use std::io::{self, Write};
use std::sync::Arc;

use super::{Digest, METHOD};
use crate::base::error::{Error, Result, require};
use crate::chain::Workspace;
use crate::codec::Scratch;
use crate::far::cut_point::cut_point;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Cut, FlushMode, Job, Packed, StreamWriter, Verifier};
use crate::parts::deflate::decode::{Decoder, OUTPUT_LEN, Pause, keep_window};
use crate::parts::deflate::encode::{EMPTY_LAST_BLOCK, Effort, Piece};
use crate::parts::deflate::{Tally, WINDOW};
use crate::parts::headers::gzip::GzipHeader;

/// As in gzip.
const DEFAULT_LEVEL: u8 = 6;
/// The longest piece for rsync, which has to send one or two again for each edit.
const RSYNCABLE_LEN: usize = 128 << 10;

pub(crate) struct Writer {
    level: u8,
    header: GzipHeader,
    piece_len: usize,
    is_rsyncable: bool,
    /// The end of the input that has been cut.
    window: Arc<[u8]>,
    /// Whether one of the pieces ends the DEFLATE stream.
    has_last_piece: bool,
    /// Of the pieces that have been written.
    digest: Digest,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let level = options.method.as_ref().map_or(Some(DEFAULT_LEVEL), |method| method.as_level());
        let level =
            level.ok_or_else(|| Error::Invalid("the .gz format holds only deflate".into()))?;
        let usual = if options.is_rsyncable { RSYNCABLE_LEN } else { Piece::USUAL_LEN };
        Ok(Self {
            level,
            header: options.gzip_header.clone(),
            piece_len: options.block_size.unwrap_or(usual).min(Piece::USUAL_LEN),
            is_rsyncable: options.is_rsyncable,
            window: Arc::default(),
            has_last_piece: false,
            digest: Digest::default(),
        })
    }
}

fn job(effort: Effort, window: Arc<[u8]>, is_last: bool) -> Job {
    Box::new(move |data, Workspace { scratch, spares }| {
        let (len, checksum) = (data.len() as u64, crc32fast::hash(data).into());
        let (Scratch { cpu, memory, streams, .. }, mut input) = (scratch, spares.take());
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
        vec![Packed { body: 0..data.len(), checksum, report, ..Packed::default() }]
    })
}

fn verifier(window: Arc<[u8]>, is_last: bool) -> Verifier {
    Box::new(move |packed, data, workspace, show| {
        let (coded, mut output) = (&data[packed.body.clone()], workspace.spares.take());
        let (mut decoder, mut digest) = (Decoder::new(workspace.scratch.cpu), Digest::default());
        let (mut position, mut pause) = (0, Pause::NeedsRoom);
        output.extend_from_slice(&window);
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
    })
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        METHOD.into()
    }

    fn gather_len(&self) -> usize {
        self.piece_len
    }

    fn memory(&self, len: usize) -> u64 {
        let copy = (WINDOW + len).max(OUTPUT_LEN);
        (len + copy + Effort::of_level(self.level).memory(len)) as u64
    }

    fn cut(&mut self, gathered: &[u8], flush: FlushMode) -> Result<Cut> {
        let len = if self.is_rsyncable && flush == FlushMode::None {
            cut_point(gathered)
        } else {
            gathered.len()
        };
        let kept =
            &self.window[(self.window.len() + len).saturating_sub(WINDOW).min(self.window.len())..];
        let next = [kept, &gathered[len.saturating_sub(WINDOW)..len]].concat();
        let window = std::mem::replace(&mut self.window, next.into());
        self.has_last_piece = flush == FlushMode::Finish;
        let job = job(Effort::of_level(self.level), Arc::clone(&window), self.has_last_piece);
        Ok(Cut { len, job, verifier: verifier(window, self.has_last_piece) })
    }

    fn header(&mut self) -> Vec<u8> {
        self.header.to_bytes(self.level)
    }

    fn write(&mut self, block: &Packed, data: &mut [u8], sink: &mut dyn Write) -> io::Result<()> {
        self.digest.append(block.checksum as u32, block.report.original_bytes);
        sink.write_all(&data[block.body.clone()])
    }

    fn trailer(&mut self) -> Vec<u8> {
        let end: &[u8] = if self.has_last_piece { &[] } else { &EMPTY_LAST_BLOCK };
        [end, &self.digest.trailer()].concat()
    }
}
