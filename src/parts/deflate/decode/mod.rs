//! Decodes a stream a piece at a time. It accepts the streams that zlib accepts.
//!
//! It allocates only its tables, and its time is linear in the input and the output.

mod plain;
mod shortcuts;
mod steps;

pub(crate) use plain::{Item, Tables};
use shortcuts::{Builder, Shortcuts};

use super::block::{Block, Body};
use super::codes::Codes;
use super::{Tally, WINDOW};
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

pub(crate) struct Decoder {
    cpu: Cpu,
    /// What it is in the middle of, if anything.
    block: Option<Block>,
    has_ended: bool,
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
            block: None,
            has_ended: false,
            tables: Box::new(Tables::new(&Codes::fixed()).expect("the fixed codes are complete")),
            shortcuts: bytemuck::zeroed_box(),
            builder: Builder::new(),
            has_fixed_codes: false,
            tally: Tally::default(),
        }
    }

    /// Gets ready for another stream.
    pub(crate) fn restart(&mut self) {
        (self.block, self.has_ended, self.tally) = (None, false, Tally::default());
    }

    /// Gets ready to go on where a decoder was whose [`Self::block`] was this.
    pub(crate) fn resume(&mut self, block: Option<Block>) -> Result<(), Corrupt> {
        self.restart();
        block.map_or(Ok(()), |block| self.enter(block))
    }

    /// The rest of the block that it is in.
    pub(crate) fn block(&self) -> Option<&Block> {
        self.block.as_ref()
    }

    /// Whether a block's header is next.
    pub(crate) fn is_between_blocks(&self) -> bool {
        self.block.is_none() && !self.has_ended
    }

    /// Decodes from bit `position` of `input` as far as it can, and appends to `output`, which holds
    /// all that copies may come from. After an error, `position` is at the bad header or symbol.
    pub(crate) fn decode(
        &mut self,
        input: &[u8],
        position: &mut usize,
        output: &mut Buffer,
    ) -> Result<Pause, Corrupt> {
        loop {
            if let Some(pause) = self.decode_block(input, position, output)? {
                return Ok(pause);
            }
        }
    }

    /// The same, but it also stops after each block but the last, which is no pause.
    pub(crate) fn decode_block(
        &mut self,
        input: &[u8],
        position: &mut usize,
        output: &mut Buffer,
    ) -> Result<Option<Pause>, Corrupt> {
        if self.is_between_blocks() && !self.start_block(input, position)? {
            return Ok(Some(Pause::NeedsInput));
        }
        let mut progress = Progress { bits: *position, bytes: output.len() };
        output.append(OUTPUT_LEN - output.len());
        let room = output.first_chunk_mut().expect("it has just got that long");
        let outcome = match self.block.as_mut().map(|block| &mut block.body) {
            Some(Body::Stored { left }) => Ok(copy_stored(left, input, room, &mut progress)),
            Some(_) => self.decode_symbols(input, room, &mut progress),
            None => Ok(None),
        };
        output.truncate(progress.bytes);
        *position = progress.bits;
        Ok(outcome?.or_else(|| self.end_block()))
    }

    /// Reads a header, and says whether all of it was there.
    fn start_block(&mut self, input: &[u8], position: &mut usize) -> Result<bool, Corrupt> {
        let mut reader = LsbReader::at(input, *position as u64);
        let block = dispatch!(self.cpu, |_| Block::read(&mut reader));
        if reader.is_overrun() {
            return Ok(false);
        }
        let block = block?;
        // An empty stored block is only a mark.
        let is_mark = matches!(block.body, Body::Stored { left: 0 });
        let is_stored = matches!(block.body, Body::Stored { left: 1.. });
        self.enter(block)?;
        self.tally.blocks += u64::from(!is_mark);
        self.tally.stored_blocks += u64::from(is_stored);
        *position = reader.position() as usize;
        Ok(true)
    }

    fn enter(&mut self, block: Block) -> Result<(), Corrupt> {
        let is_fixed = matches!(block.body, Body::Fixed);
        if !(is_fixed && self.has_fixed_codes)
            && let Some(codes) = block.body.codes()
        {
            dispatch!(self.cpu, |_| {
                *self.tables = Tables::new(&codes)?;
                self.builder.build(&self.tables, &mut self.shortcuts);
                Ok::<_, Corrupt>(())
            })?;
            self.has_fixed_codes = is_fixed;
        }
        self.block = Some(block);
        Ok(())
    }

    fn end_block(&mut self) -> Option<Pause> {
        self.has_ended |= self.block.take().is_some_and(|block| block.is_last);
        self.has_ended.then_some(Pause::End)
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
                    return Ok(None);
                }
            };
            *progress = Progress { bits, bytes };
        })
    }
}

/// Copies as much as it can of the bytes that are `left` of a stored block.
fn copy_stored(
    left: &mut usize,
    input: &[u8],
    output: &mut [u8],
    progress: &mut Progress,
) -> Option<Pause> {
    let (source, room) = (&input[progress.bits / 8..], &mut output[progress.bytes..]);
    let len = (*left).min(source.len()).min(room.len());
    room[..len].copy_from_slice(&source[..len]);
    progress.bits += 8 * len;
    progress.bytes += len;
    *left -= len;
    (*left > 0).then_some(if len == source.len() { Pause::NeedsInput } else { Pause::NeedsRoom })
}
