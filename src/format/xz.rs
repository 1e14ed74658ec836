//! The `.xz` format, which liblzma decodes with all its filters and checks.
//!
//! A stream is a header, blocks, an index of those, and a footer. Blocks whose headers give their
//! sizes, as `xz -T` writes them, are decoded side by side on the library's own threads.

use liblzma::stream::{self, Action, MtStreamBuilder, Status, Stream};

use super::frame::FrameDecoder;
use super::reading::Reading;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result};
use crate::base::limits::Memory;
use crate::bits::ByteReader;

/// What reports call it.
const METHOD: &str = "lzma2";
/// The header and the footer of a stream are each this long.
const HEADER_LEN: usize = 12;
/// The byte of the header that names the check.
const CHECK_AT: usize = 7;
/// How much is handed out at a time.
const CHUNK: usize = 128 << 10;
/// This much of the input is kept once it is decoded, for the index says how many blocks there were.
/// A stream with a longer index, of over 20,000 blocks or so, is reported as having one.
const LOOK_BACK: usize = 128 << 10;
/// What reading takes beside the library.
const MEMORY: Memory = Memory::shared(1 << 20);

#[derive(Default)]
pub(super) struct Decoder {
    stream: Option<Stream>,
    /// How many of the bytes at hand it has been given.
    given: usize,
}

impl FrameDecoder for Decoder {
    fn start(&mut self, reading: &mut Reading) -> Result<Option<&'static str>> {
        let Reading { source, report, limits, recovers, .. } = reading;
        let at = source.position();
        let check = match source.expect(HEADER_LEN, "in the header of an xz stream")?[CHECK_AT] {
            0 => None,
            1 => Some("CRC32"),
            4 => Some("CRC64"),
            10 => Some("SHA-256"),
            // The library would decode such a stream without any check.
            _ => return Err(Corrupt("an xz stream has a check of no known kind").at(at)),
        };
        // Threads take input far ahead, and recovery would then pass over the streams that are in it.
        let threads = if *recovers { 1 } else { limits.capacity(0, MEMORY).threads };
        let most = limits.headroom(MEMORY).max(1);
        self.stream = None;
        let stream = match threads {
            1 => Stream::new_stream_decoder(most, 0),
            // The library does not count what its allocations leave unused, nor its threads' stacks.
            _ => (MtStreamBuilder::new().threads(threads as u32))
                .memlimit_threading(most / 4 * 3)
                .memlimit_stop(most)
                .decoder(),
        };
        (self.stream, self.given) = (Some(stream.map_err(|_| limits.refusal(MEMORY))?), 0);
        report.add_stream(METHOD.into());
        Ok(check)
    }

    fn decode(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool> {
        let Reading { source, report, limits, .. } = reading;
        let stream = self.stream.as_mut().expect("the stream has been started");
        let mut is_starved = false;
        while chunk.is_empty() {
            // Without input, the library waits for its threads. So an idle input holds up no block.
            let is_used_up = self.given == source.at_hand().len();
            if is_starved || is_used_up && !source.has_ended() && source.is_flowing(|| true)? {
                self.given -= source.consume(self.given.saturating_sub(LOOK_BACK)).len();
                let outcome = source.expect_more("in the middle of an xz stream");
                outcome.inspect_err(|_| _ = source.consume(self.given))?;
            }
            let (read, written) = (stream.total_in(), stream.total_out());
            let status =
                stream.process(&source.at_hand()[self.given..], chunk.spare(CHUNK), Action::Run);
            self.given += (stream.total_in() - read) as usize;
            chunk.commit((stream.total_out() - written) as usize);
            report.blocks += u64::from(written == 0 && !chunk.is_empty());
            match status {
                Ok(Status::StreamEnd) => {
                    let (blocks, index_len) =
                        index_of(source.consume(self.given)).unwrap_or((1, 0));
                    report.blocks += blocks - u64::from(stream.total_out() > 0);
                    report.framing_bytes += (2 * HEADER_LEN + index_len) as u64;
                    return Ok(false);
                }
                Ok(status) => is_starved = status == Status::MemNeeded,
                Err(stream::Error::MemLimit | stream::Error::Mem) => {
                    return Err(limits.refusal(MEMORY + Memory::shared(memory_of(stream))));
                }
                Err(error) => {
                    source.consume(self.given);
                    let cause = match error {
                        stream::Error::Options => {
                            "an xz header has a filter or a flag of no known kind"
                        }
                        _ => "the xz data before this byte is damaged, or fails its check",
                    };
                    return Err(Corrupt(cause).at(source.position()));
                }
            }
        }
        Ok(true)
    }
}

/// The number of blocks and the length of the index, if that is among the last `bytes` of a valid stream.
fn index_of(bytes: &[u8]) -> Option<(u64, usize)> {
    let (bytes, footer) = bytes.split_last_chunk::<HEADER_LEN>()?;
    // After a CRC, the footer has that length in words, less one.
    let words = u32::from_le_bytes(*footer[4..].first_chunk()?) as usize;
    let len = words.checked_add(1)?.checked_mul(4)?;
    let index = &bytes[bytes.len().checked_sub(len)?..];
    Some((ByteReader::new(&index[1..]).varint().ok()?, len))
}

/// What a `stream` needs that has stopped for want of memory. The crate tells that only by refusing any
/// lower limit.
fn memory_of(stream: &mut Stream) -> u64 {
    let (mut refused, mut enough) = (0, 1 << 40);
    while enough - refused > 1 {
        let middle = u64::midpoint(refused, enough);
        *(if stream.set_memlimit(middle).is_ok() { &mut enough } else { &mut refused }) = middle;
    }
    enough
}
