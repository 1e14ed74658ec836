//! A layout that suits any processor. Bytes are dealt to six bit streams, five at a time, so that the
//! decoder can follow six chains of table look-ups at once. It is each stream's size as a `u16`, and
//! then the streams.

use super::code::{DecodingTable, EncodingTable, MAX_LENGTH};
use super::max_bits;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, ByteReader, REGISTER_BITS, store};
use crate::parts::segments::MAX_SEGMENT;

const STREAMS: usize = 6;
/// The bytes that a stream takes in its turn: as many as one refill can decode.
pub(super) const TURN: usize = (REGISTER_BITS / MAX_LENGTH as u32) as usize;
pub(super) const ROUND: usize = STREAMS * TURN;

const _: () = assert!(MAX_SEGMENT / STREAMS * MAX_LENGTH as usize / 8 < u16::MAX as usize);

/// Appends the streams of some whole rounds.
#[inline(always)]
pub(super) fn encode(streamed: &[u8], table: &EncodingTable, output: &mut Buffer) {
    let sizes_at = output.len();
    output.append(2 * STREAMS);
    for stream in 0..STREAMS {
        let room = (max_bits(streamed.len() / STREAMS) / 8) as usize + BitWriter::SLACK;
        let mut writer = BitWriter::new(output.spare(room));
        encode_stream(streamed.as_chunks().0, stream, table, &mut writer);
        let size = writer.finish();
        output.commit(size);
        store(output, sizes_at + 2 * stream, (size as u16).to_le_bytes());
    }
}

/// Writes the turns of one stream.
#[inline(always)]
fn encode_stream(
    rounds: &[[u8; ROUND]],
    stream: usize,
    table: &EncodingTable,
    writer: &mut BitWriter,
) {
    let turn = stream * TURN..(stream + 1) * TURN;
    let (pairs, odd) = rounds.as_chunks();
    // Two turns are looked up before either is stored, so that the loads need not wait for a store.
    for [first, second] in pairs {
        for (words, bits) in [table.join(&first[turn.clone()]), table.join(&second[turn.clone()])] {
            writer.write(words, bits);
        }
    }
    for round in odd {
        let (words, bits) = table.join(&round[turn.clone()]);
        writer.write(words, bits);
    }
}

/// Fills `output` from the streams that start `input`, and returns what follows them.
#[inline(always)]
pub(super) fn decode<'a>(
    input: &'a [u8],
    output: &mut [u8],
    table: &DecodingTable,
) -> Result<&'a [u8], Corrupt> {
    let mut fields = ByteReader::new(input);
    let mut bounds = [0; STREAMS + 1];
    for stream in 0..STREAMS {
        bounds[stream + 1] = bounds[stream] + usize::from(u16::from_le_bytes(fields.array()?));
    }
    let streams = fields.rest();
    let mut readers = [BitReader::new(streams); STREAMS];
    for (reader, start) in readers.iter_mut().zip(bounds) {
        *reader = BitReader::at(streams, 8 * start as u64);
    }
    for round in output.as_chunks_mut::<ROUND>().0 {
        for reader in &mut readers {
            reader.refill();
        }
        for step in 0..TURN {
            for (stream, reader) in readers.iter_mut().enumerate() {
                round[stream * TURN + step] = table.take(reader) as u8;
            }
            // Otherwise the compiler saves the bytes up for one wide store, and runs out of registers.
            std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        }
    }
    fields.take(bounds[STREAMS])?;
    for (reader, end) in readers.into_iter().zip(&bounds[1..]) {
        let exact = reader.align()?.len() == streams.len() - end;
        require(exact, "a Huffman stream does not end where it should")?;
    }
    Ok(fields.rest())
}
