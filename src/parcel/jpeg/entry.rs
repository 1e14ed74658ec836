//! What a manifest says of one picture, to bytes and back.

use std::ops::Range;

use super::model::ModelKind;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::bits::{ByteReader, put_long_varint, put_sized, put_varint, unzigzag, zigzag};
use crate::parts::jpeg::{Picture, Progress, Scan};

/// What comes before its strips.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// This many opened bytes come first, and then this many are the picture up to the data of its last scan.
    pub plain: usize,
    pub headers_len: usize,
    /// Whether it began in an earlier parcel. Its headers then make nothing.
    pub is_resumed: bool,
    pub first_row: usize,
    pub strips: usize,
}

impl Entry {
    pub(super) fn write(&self, output: &mut Buffer) {
        [self.plain, self.headers_len, self.is_resumed.into(), self.first_row, self.strips]
            .into_iter()
            .for_each(|field| put_varint(output, field));
    }

    pub(super) fn read(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        Ok(Self {
            plain: fields.size(MAX_BLOCK_SIZE)?,
            headers_len: fields.size(MAX_BLOCK_SIZE)?,
            is_resumed: fields.size(1)? == 1,
            first_row: fields.size(MAX_BLOCK_SIZE)?,
            strips: fields.size(MAX_BLOCK_SIZE)?,
        })
    }
}

/// What one strip has of one scan.
#[derive(Clone, PartialEq)]
pub(super) struct Piece {
    /// How many bytes it makes.
    pub len: usize,
    pub start: Progress,
    /// How many blocks of later strips its last end-of-band run covers.
    pub run_left: u16,
    pub oddities: Vec<u8>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Strip {
    pub rows: Range<usize>,
    pub model: ModelKind,
    pub codes_len: usize,
    /// For each scan.
    pub pieces: Vec<Piece>,
}

impl Strip {
    /// How many bytes it makes.
    pub(super) fn len(&self) -> usize {
        self.pieces.iter().fold(0, |sum, piece| sum.saturating_add(piece.len))
    }

    pub(super) fn write(&self, scans: &[Scan], output: &mut Buffer) {
        [self.rows.len(), self.model as usize, self.codes_len]
            .into_iter()
            .for_each(|field| put_varint(output, field));
        for (Piece { len, start, run_left, oddities }, scan) in self.pieces.iter().zip(scans) {
            [*len, start.run_left.into(), (*run_left).into()]
                .into_iter()
                .for_each(|field| put_varint(output, field));
            output.push(start.odd_bits);
            for &prediction in &start.predictions[..scan.prediction_count()] {
                put_long_varint(output, zigzag(prediction.into()));
            }
            put_sized(output, oddities);
        }
    }

    /// Reads the one of a `picture` that starts with this `row`.
    pub(super) fn read(
        fields: &mut ByteReader,
        picture: &Picture,
        row: usize,
    ) -> Result<Self, Corrupt> {
        let rows = row..row + fields.size(picture.frame.height.saturating_sub(row))?;
        require(!rows.is_empty(), "a strip has no rows")?;
        let model = ModelKind::with_number(fields.varint()?)
            .ok_or(Corrupt("a strip has no known model"))?;
        let codes_len = fields.size(MAX_BLOCK_SIZE)?;
        let piece = |scan: &Scan| {
            let (len, mut start) = (fields.size(MAX_BLOCK_SIZE)?, Progress::default());
            start.run_left = fields.size(i16::MAX as usize)? as u16;
            let run_left = fields.size(i16::MAX as usize)? as u16;
            start.odd_bits = fields.byte()?;
            for prediction in &mut start.predictions[..scan.prediction_count()] {
                *prediction = unzigzag(fields.size(u16::MAX.into())? as u64) as i16;
            }
            Ok(Piece { len, start, run_left, oddities: fields.sized()?.to_vec() })
        };
        Ok(Self {
            rows,
            model,
            codes_len,
            pieces: picture.scans.iter().map(piece).collect::<Result<_, Corrupt>>()?,
        })
    }
}
