//! The runs of the `ranks` stage, coded statically: a few percent larger, and faster.
//!
//! A run's two classes make one byte, which goes to one of several streams by what the earlier runs
//! of its byte were like. The layout is, with their sizes before them, the start of the list and
//! the raw bits; then for each stream its length and, with its size before it, its `arith` coding.

use super::{Codec, Scratch};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, ByteReader, put_varint};
use crate::parts::ranking::classes::{Classes, ENDLESS_CLASS, LENGTHS, Mean, RANKS};
use crate::parts::ranking::{Run, expand_runs, for_each_run, rank_runs};
use crate::parts::rans::{self, Lanes};
use crate::parts::segments::Cutting;
use crate::simd::dispatch;

/// The static coder for Burrows-Wheeler output.
pub(crate) struct Runs;

/// A run's stream is chosen by its byte's mean rank, in six grades, and by whether its mean length
/// has reached this level. Both are part of the format.
const STREAMS: usize = 12;
const LONG_LEVEL: usize = 4;

/// The mean rank and length of each byte's runs.
struct Means([[Mean; 2]; 256]);

impl Means {
    fn new() -> Self {
        Self([[Mean::default(); 2]; 256])
    }

    #[inline(always)]
    fn stream(&self, byte: u8) -> usize {
        const BY_RANK: [u8; Mean::CONTEXTS] = [
            0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5,
            5, 5, 5,
        ];
        let [rank, len] = self.0[usize::from(byte)];
        2 * usize::from(BY_RANK[rank.context()]) + usize::from(len.context() >= LONG_LEVEL)
    }

    #[inline(always)]
    fn update(&mut self, byte: u8, [rank_class, len_class]: [usize; 2]) {
        let [rank, len] = &mut self.0[usize::from(byte)];
        rank.update(RANKS.levels[rank_class]);
        len.update(LENGTHS.levels[len_class]);
    }
}

/// How many raw bits tell the values of a class apart.
#[inline(always)]
fn width(classes: &Classes, class: usize) -> u32 {
    (4 + classes.raw_bits[class]) * u32::from(class >= classes.singles)
}

impl Codec for Runs {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        scratch.make_way(input.len());
        // A run has at most 7 raw bits for its rank, and fewer than it has bytes for its length.
        let memory = scratch.memory.lend::<u8>(2 * input.len() + BitWriter::SLACK);
        let (ranks, room) = memory.split_at_mut(input.len());
        let mut streams: [Vec<u8>; STREAMS] = Default::default();
        let (list, raw_len) = dispatch!(scratch.cpu, |isa| {
            let (ranks, list) = rank_runs(isa, input, ranks);
            let (mut means, mut raw) = (Means::new(), BitWriter::new(room));
            for_each_run(
                isa,
                input,
                ranks,
                #[inline(always)]
                |run| {
                    let [rank_class, len_class] = [RANKS.of(run.rank), LENGTHS.of(run.len)];
                    streams[means.stream(run.byte)].push((rank_class << 4 | len_class) as u8);
                    means.update(run.byte, [rank_class, len_class]);
                    raw.put(
                        (run.rank - RANKS.firsts[rank_class]).into(),
                        width(&RANKS, rank_class),
                    );
                    let excess = u64::from(run.len - LENGTHS.firsts[len_class]);
                    if len_class < ENDLESS_CLASS {
                        raw.write(excess, width(&LENGTHS, len_class));
                    } else {
                        raw.write(excess % 256, 8);
                        raw.write_gamma(excess / 256 + 1);
                    }
                },
            );
            (list, raw.finish())
        });
        for field in [&list, &room[..raw_len]] {
            put_varint(output, field.len());
            output.extend_from_slice(field);
        }
        let (mut coded, mut tables) = (Buffer::new(), list.len());
        for stream in streams {
            put_varint(output, stream.len());
            if !stream.is_empty() {
                coded.clear();
                let (cpu, lanes) = (scratch.cpu, Lanes::usual(stream.len()));
                tables += rans::encode(
                    cpu,
                    &stream,
                    Cutting::Careful,
                    lanes,
                    &mut coded,
                    &mut scratch.memory,
                );
                put_varint(output, coded.len());
                output.extend_from_slice(&coded);
            }
        }
        tables
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let (list, raw) = (fields.sized()?, fields.sized()?);
        require(list.len() <= 256, "the list has too many bytes")?;
        let symbols = scratch.memory.lend::<u8>(output.len());
        let (mut streams, mut end) = ([const { 0..0 }; STREAMS], 0);
        for stream in &mut streams {
            *stream = end..end + fields.size(symbols.len() - end)?;
            end = stream.end;
            if stream.start < end {
                let lanes = Lanes::usual(stream.len());
                rans::decode(scratch.cpu, fields.sized()?, lanes, &mut symbols[stream.clone()])?;
            }
        }
        fields.finish()?;
        dispatch!(scratch.cpu, |isa| {
            let (mut means, mut raw) = (Means::new(), BitReader::new(raw));
            expand_runs(
                isa,
                list,
                output,
                #[inline(always)]
                |run @ Run { byte, .. }| {
                    let symbol = usize::from(
                        symbols[streams[means.stream(byte)].next().ok_or(Corrupt::ENDS_EARLY)?],
                    );
                    let [rank_class, len_class] = [symbol >> 4, symbol & 15];
                    means.update(byte, [rank_class, len_class]);
                    let rank =
                        RANKS.firsts[rank_class] + raw.read(width(&RANKS, rank_class)) as u32;
                    let excess = match len_class {
                        ENDLESS_CLASS => raw.take(8) + 256 * (raw.read_gamma()? - 1).min(1 << 23),
                        _ => raw.take(width(&LENGTHS, len_class)),
                    };
                    Ok(Run { rank, len: LENGTHS.firsts[len_class] + excess as u32, ..run })
                },
            )?;
            if streams.iter().all(|stream| stream.is_empty()) {
                raw.finish()
            } else {
                Err(Corrupt::LEFT_OVER)
            }
        })
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        4 * len as u64
    }

    /// A symbol for each run.
    fn decoding_memory(&self, len: usize) -> u64 {
        (len + rans::decoding_memory(len)) as u64
    }
}
