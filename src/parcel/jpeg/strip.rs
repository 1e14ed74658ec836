//! Turns a strip's pieces of the scans into codes, and back. Both ways, it holds one row of MCUs at a time.

use std::ops::Range;

use super::entry::{Piece, Strip};
use super::model::{Decoder, Encoder, Model, ModelKind};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::parts::jpeg::{
    Block, Frame, Picture, Progress, Row, ScanReader, ScanWriter, stuffed_len, unstuff,
};
use crate::simd::Cpu;

/// For the tables of all scans, and the bits on their way out.
const SCANS_MEMORY: usize = 1 << 20;

/// What a thread takes for a strip, where a row has `row_len` blocks.
pub(super) fn memory(model: ModelKind, row_len: usize) -> u64 {
    (model.memory(row_len) + Encoder::MEMORY + SCANS_MEMORY + row_len * size_of::<Block>()) as u64
}

/// The data of a scan.
pub(super) struct Source<'a> {
    pub bytes: &'a [u8],
    unstuffed: Vec<u8>,
}

impl<'a> Source<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, unstuffed: unstuff(bytes) }
    }
}

/// Where a row starts in a [`Source`].
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub at: usize,
    unstuffed_at: usize,
    pub progress: Progress,
}

impl From<Progress> for Position {
    fn from(progress: Progress) -> Self {
        Self { progress, ..Self::default() }
    }
}

/// Reads all scans of a picture side by side.
pub(super) struct Rows<'a> {
    cpu: Cpu,
    picture: &'a Picture<'a>,
    sources: &'a [Source<'a>],
    starts: &'a [Position],
    readers: Vec<ScanReader<'a>>,
    row: Vec<Block>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        cpu: Cpu,
        picture: &'a Picture,
        sources: &'a [Source],
        starts: &'a [Position],
    ) -> Self {
        let reader = |((scan, source), start): ((_, &'a Source), &Position)| {
            ScanReader::new(
                &picture.frame,
                scan,
                &source.unstuffed[start.unstuffed_at..],
                start.progress,
            )
        };
        let readers = picture.scans.iter().zip(sources).zip(starts).map(reader).collect();
        Self { cpu, picture, sources, starts, readers, row: vec![[0; 64]; picture.frame.row_len()] }
    }

    /// Reads the next row, which has this `number`. It gives up on a scan that is little but oddities.
    pub(super) fn read(&mut self, number: usize) -> Option<()> {
        self.row.fill([0; 64]);
        self.readers.iter_mut().try_for_each(|reader| {
            reader.read_row(self.cpu, number, &mut self.row)?;
            (reader.oddities().len() <= reader.position() + (1 << 10)).then_some(())
        })
    }

    /// Whether any error is because the bytes have ended.
    pub(super) fn has_run_out(&self) -> bool {
        self.readers.iter().any(ScanReader::has_run_out)
    }

    /// Where the next row starts in each scan.
    pub(super) fn positions(&self) -> Vec<Position> {
        let position = |((reader, source), start): ((&ScanReader, &Source), &Position)| Position {
            at: start.at + stuffed_len(&source.bytes[start.at..], reader.position()),
            unstuffed_at: start.unstuffed_at + reader.position(),
            progress: reader.progress(),
        };
        self.readers.iter().zip(self.sources).zip(self.starts).map(position).collect()
    }

    /// Reads some `rows`, and returns their strip with its codes. Each row is also written as a decoder would write it, and the
    /// result is compared with the source.
    pub(super) fn encode(
        &mut self,
        kind: ModelKind,
        rows: Range<usize>,
    ) -> Option<(Strip, Vec<u8>)> {
        let (Picture { frame, scans, .. }, cpu) = (self.picture, self.cpu);
        let originals = Vec::from_iter(
            self.sources.iter().zip(self.starts).map(|(it, start)| &it.bytes[start.at..]),
        );
        // Only as much of those is touched as the strip has.
        let mut copies = Vec::from_iter(originals.iter().map(|it| vec![0; it.len()]));
        let writers = scans.iter().zip(self.starts).zip(&mut copies);
        let mut writers = Vec::from_iter(
            writers.map(|((scan, start), room)| ScanWriter::new(frame, scan, start.progress, room)),
        );
        let (mut model, mut encoder, mut scratch) =
            (Model::new(kind, frame), Encoder::default(), Buffer::new());
        for number in rows.clone() {
            self.read(number)?;
            shift_missing_bits(frame, &mut self.row, |value, bits| value >> bits);
            model.code_row(cpu, &mut encoder, &mut self.row);
            shift_missing_bits(frame, &mut self.row, |value, bits| value << bits);
            for (writer, reader) in writers.iter_mut().zip(&self.readers) {
                writer.write_row(cpu, number, &self.row, reader.oddities(), &mut scratch)?;
            }
        }
        let mut pieces = Vec::new();
        for (number, (writer, end)) in writers.into_iter().zip(self.positions()).enumerate() {
            let (start, run_left, oddities) =
                (self.starts[number], end.progress.run_left, self.readers[number].oddities());
            let len = originals[number].len() - writer.finish(run_left, oddities, &mut scratch)?;
            (start.at + len == end.at).then_some(())?;
            pieces.push(Piece {
                len,
                start: start.progress,
                run_left,
                oddities: oddities.to_vec(),
            });
        }
        let mut triples = pieces.iter().zip(originals).zip(copies);
        triples
            .all(|((piece, original), copy)| original[..piece.len] == copy[..piece.len])
            .then_some(())?;
        let codes = encoder.finish();
        Some((Strip { rows, model: kind, codes_len: codes.len(), pieces }, codes))
    }
}

/// Fills `rooms` with the pieces of a `strip` that has these `codes`.
pub(super) fn decode(
    cpu: Cpu,
    Picture { frame, scans, .. }: &Picture,
    (strip, codes): (&Strip, &[u8]),
    rooms: Vec<&mut [u8]>,
) -> Result<(), Corrupt> {
    const MISFIT: Corrupt = Corrupt("a picture's codes do not fit its scans");
    let writers = scans.iter().zip(&strip.pieces).zip(rooms);
    let mut writers = Vec::from_iter(
        writers.map(|((scan, piece), room)| ScanWriter::new(frame, scan, piece.start, room)),
    );
    let (mut model, mut decoder) = (Model::new(strip.model, frame), Decoder::new(codes));
    let (mut row, mut scratch) = (vec![[0; 64]; frame.row_len()], Buffer::new());
    for number in strip.rows.clone() {
        row.fill([0; 64]);
        model.code_row(cpu, &mut decoder, &mut row);
        decoder.check()?;
        shift_missing_bits(frame, &mut row, |value, bits| value << bits);
        for (writer, piece) in writers.iter_mut().zip(&strip.pieces) {
            writer.write_row(cpu, number, &row, &piece.oddities, &mut scratch).ok_or(MISFIT)?;
        }
    }
    for (writer, piece) in writers.into_iter().zip(&strip.pieces) {
        require(writer.finish(piece.run_left, &piece.oddities, &mut scratch) == Some(0), MISFIT.0)?;
    }
    decoder.finish()
}

/// The model is spared the low bits that no scan has, as where a picture lacks its last scans.
fn shift_missing_bits(frame: &Frame, row: &mut Row, shift: impl Fn(i16, u8) -> i16) {
    for (number, component) in frame.components.iter().enumerate() {
        let missing = component.missing_bits.map(Option::unwrap_or_default);
        if missing != [0; 64] {
            for block in &mut row[frame.blocks_of(number)] {
                block
                    .iter_mut()
                    .zip(missing)
                    .for_each(|(value, bits)| *value = shift(*value, bits));
            }
        }
    }
}
