//! Reads each frame. Its streams are unpacked whole. Then a batch of sequences is put together from
//! them, which tells the processor what to fetch, and only then are those carried out.

mod execute;
mod field;
mod sequences;

use execute::Literals;
use field::{Streams, Symbols};
use sequences::SequenceReader;

use super::frame::{self, Frame, MAX_STREAMS};
use super::token::History;
use super::{MAX_SYMBOLS, max_symbols};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::parts::rans;
use crate::simd::{Cpu, dispatch};

pub(super) const MEMORY: usize = MAX_SYMBOLS + MAX_STREAMS * rans::streams::MEMORY_EACH;

const UNEVEN: Corrupt = Corrupt("a stream does not end where it should");

pub(super) fn decode(
    cpu: Cpu,
    input: &[u8],
    output: &mut [u8],
    memory: &mut Buffer,
) -> Result<(), Corrupt> {
    let symbols: &mut Symbols = memory.lend(MAX_SYMBOLS).try_into().expect("it has that length");
    let mut history = History::START;
    frame::for_each(input, output.len(), |start, frame| {
        let room = &mut symbols[..max_symbols(frame.len)];
        let ranges = rans::streams::decode(cpu, frame.streams, frame.layout.stream_count(), room)?;
        let streams = Streams { symbols, ranges: &ranges };
        history = decode_frame(cpu, frame, streams, history, &mut output[..start + frame.len])?;
        Ok(())
    })
}

/// Fills the end of `output` from the `streams` of `frame`, and returns the history after it.
fn decode_frame<'a>(
    cpu: Cpu,
    frame: &Frame<'a>,
    mut streams: Streams<'a>,
    history: History,
    output: &mut [u8],
) -> Result<History, Corrupt> {
    let mut reader = SequenceReader::new(frame, &mut streams, history);
    let mut literals = Literals::new(&frame.layout, &mut streams, history);
    let mut at = output.len() - frame.len;
    while !reader.is_done() {
        dispatch!(cpu, |isa| reader.read_batch(isa, output, at))?;
        at = literals.execute(cpu, reader.batch(), output, at)?;
    }
    require(at == output.len(), "a frame is shorter than it says")?;
    literals.finish()?;
    reader.finish()
}
