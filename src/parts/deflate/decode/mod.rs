//! Decodes a stream a piece at a time. It accepts the streams that zlib accepts.
//!
//! It allocates only its tables, and its time is linear in the input and the output.

mod plain;
mod shortcuts;
mod steps;

use plain::{Item, Tables};
use shortcuts::{Builder, Shortcuts};

use super::codes::Codes;
use super::{DYNAMIC, FIXED, STORED, TYPE_BITS, Tally, WINDOW};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::LsbReader;
use crate::parts::copy::copy_match;
use crate::simd::{Cpu, dispatch};

/// The most that the output holds: the window, and what is decoded at a time.
pub(crate) const OUTPUT_LEN: usize = WINDOW + (256 << 10);
/// Decoding goes on only while the output has this much room. No step needs nearly as much, but
/// the compiler can see that four bytes add up to less, and so needs no other check.
const MIN_ROOM: usize = 1 << 10;

/// Why decoding has stopped, at a place from which it can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    NeedsInput,
    NeedsRoom,
    /// The last block has ended.
    End,
}

/// How far the two sides have got.
#[derive(Clone, Copy)]
struct Progress {
    bits: usize,
    bytes: usize,
}

#[derive(Clone, Copy)]
enum Place {
    BeforeBlock,
    Stored { left: usize },
    Coded,
    AtEnd,
}

pub(crate) struct Decoder {
    cpu: Cpu,
    place: Place,
    is_last_block: bool,
    tables: Box<Tables>,
    shortcuts: Box<Shortcuts>,
    builder: Builder,
    /// Whether the tables are of the fixed codes. A fixed block can be as short as ten bits, so they
    /// are not made anew for each.
    has_fixed_codes: bool,
    pub tally: Tally,
}

/// Drops all that no copy can reach from `output`, to make room.
pub(crate) fn keep_window(output: &mut Buffer) {
    let start = output.len().saturating_sub(WINDOW);
    output.copy_within(start.., 0);
    output.truncate(WINDOW);
}

impl Decoder {
    pub(crate) fn new(cpu: Cpu) -> Self {
        Self {
            cpu,
            place: Place::BeforeBlock,
            is_last_block: false,
            tables: Box::new(Tables::new(&Codes::fixed()).expect("the fixed codes are complete")),
            shortcuts: bytemuck::zeroed_box(),
            builder: Builder::new(),
            has_fixed_codes: false,
            tally: Tally::default(),
        }
    }

    /// Gets ready for another stream.
    pub(crate) fn restart(&mut self) {
        (self.place, self.tally) = (Place::BeforeBlock, Tally::default());
    }

    /// Whether a block's header is next.
    pub(crate) fn is_between_blocks(&self) -> bool {
        matches!(self.place, Place::BeforeBlock)
    }

    /// Decodes from bit `position` of `input` as far as it can, and appends to `output`, which holds
    /// all that copies may come from. After an error, `position` is at the bad header or symbol.
    pub(crate) fn decode(
        &mut self,
        input: &[u8],
        position: &mut usize,
        output: &mut Buffer,
    ) -> Result<Pause, Corrupt> {
        let mut progress = Progress { bits: *position, bytes: output.len() };
        output.append(OUTPUT_LEN - output.len());
        let room = output.first_chunk_mut().expect("it has just got that long");
        let outcome = self.decode_blocks(input, room, &mut progress);
        output.truncate(progress.bytes);
        *position = progress.bits;
        outcome
    }

    fn decode_blocks(
        &mut self,
        input: &[u8],
        output: &mut [u8; OUTPUT_LEN],
        progress: &mut Progress,
    ) -> Result<Pause, Corrupt> {
        loop {
            let pause = match self.place {
                Place::BeforeBlock => self.start_block(input, progress)?,
                Place::Stored { left } => self.copy_stored(left, input, output, progress),
                Place::Coded => self.decode_symbols(input, output, progress)?,
                Place::AtEnd => Some(Pause::End),
            };
            if let Some(pause) = pause {
                return Ok(pause);
            }
        }
    }

    fn start_block(
        &mut self,
        input: &[u8],
        progress: &mut Progress,
    ) -> Result<Option<Pause>, Corrupt> {
        let mut reader = LsbReader::at(input, progress.bits as u64);
        let place = dispatch!(self.cpu, |_| self.read_header(&mut reader));
        if reader.is_overrun() {
            return Ok(Some(Pause::NeedsInput));
        }
        (self.place, progress.bits) = (place?, reader.position() as usize);
        // An empty stored block is only a mark.
        self.tally.blocks += u64::from(!matches!(self.place, Place::Stored { left: 0 }));
        self.tally.stored_blocks += u64::from(matches!(self.place, Place::Stored { left: 1.. }));
        Ok(None)
    }

    #[inline(always)]
    fn read_header(&mut self, reader: &mut LsbReader) -> Result<Place, Corrupt> {
        self.is_last_block = reader.read(1) == 1;
        let kind = reader.take(TYPE_BITS);
        let codes = match kind {
            STORED => {
                reader.consume((reader.position().wrapping_neg() % 8) as u32);
                let (len, complement) = (reader.read(16) as u16, reader.take(16) as u16);
                require(len == !complement, "a stored block's length fails its check")?;
                return Ok(Place::Stored { left: len.into() });
            }
            FIXED if self.has_fixed_codes => return Ok(Place::Coded),
            FIXED => Codes::fixed(),
            DYNAMIC => Codes::read(reader)?,
            _ => return Err(Corrupt("a block is of no known type")),
        };
        (*self.tables, self.has_fixed_codes) = (Tables::new(&codes)?, kind == FIXED);
        self.builder.build(&self.tables, &mut self.shortcuts);
        Ok(Place::Coded)
    }

    fn end_block(&mut self) -> Option<Pause> {
        self.place = if self.is_last_block { Place::AtEnd } else { Place::BeforeBlock };
        None
    }

    fn copy_stored(
        &mut self,
        left: usize,
        input: &[u8],
        output: &mut [u8],
        progress: &mut Progress,
    ) -> Option<Pause> {
        let (source, room) = (&input[progress.bits / 8..], &mut output[progress.bytes..]);
        let len = left.min(source.len()).min(room.len());
        room[..len].copy_from_slice(&source[..len]);
        progress.bits += 8 * len;
        progress.bytes += len;
        if len == left {
            return self.end_block();
        }
        self.place = Place::Stored { left: left - len };
        Some(if len == source.len() { Pause::NeedsInput } else { Pause::NeedsRoom })
    }

    /// Takes quick steps, and between those one symbol that they cannot deal with.
    fn decode_symbols(
        &mut self,
        input: &[u8],
        output: &mut [u8; OUTPUT_LEN],
        progress: &mut Progress,
    ) -> Result<Option<Pause>, Corrupt> {
        dispatch!(self.cpu, |_| loop {
            *progress = steps::run(self.cpu, &self.shortcuts, input, output, *progress);
            let (mut reader, at) = (LsbReader::at(input, progress.bits as u64), progress.bytes);
            if at > OUTPUT_LEN - MIN_ROOM {
                return Ok(Some(Pause::NeedsRoom));
            }
            let item = self.tables.take(&mut reader);
            if reader.is_overrun() {
                return Ok(Some(Pause::NeedsInput));
            }
            let bits = reader.position() as usize;
            let bytes = match item? {
                Item::Literal(byte) => {
                    output[at] = byte;
                    at + 1
                }
                Item::Copy { len, distance } => {
                    require(distance <= at, "a copy points before the start of the data")?;
                    copy_match(output, at, len, distance)?
                }
                Item::End => {
                    progress.bits = bits;
                    return Ok(self.end_block());
                }
            };
            *progress = Progress { bits, bytes };
        })
    }
}
