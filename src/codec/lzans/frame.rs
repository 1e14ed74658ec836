//! The layout of a frame, which is part of the format.
//!
//! A frame is its length as a varint, and its [`FrameLayout`] as bits. Then come the raw bits of
//! its distances, and its streams as [`rans::streams`](crate::parts::rans::streams) codes them,
//! each with its size before it. The streams are those of the low bits, the extras, the tokens, the
//! lengths and the literals.

use std::fmt;

use super::MIN_FRAME_LEN;
use super::literal::Mode;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, ByteReader, bit_width};
use crate::parts::clusters::MAX_GROUPS;

/// Low bits and extras have one stream each.
pub(super) const UNGROUPED_STREAMS: usize = 2;
/// Tokens, lengths, and two kinds of literals.
pub(super) const MAX_STREAMS: usize = UNGROUPED_STREAMS + 4 * MAX_GROUPS;

const GROUP_BITS: u32 = MAX_GROUPS.ilog2();
const MODE_BITS: u32 = 3;

/// Which of a field's streams each context uses.
///
/// It is stored as the number of streams less one, in 4 bits. If there are several, each stretch of
/// contexts follows: its stream, in as many bits as the last needs, and its length in gamma code.
#[derive(Clone)]
pub(super) struct Groups {
    pub count: usize,
    pub of_context: [u8; 256],
}

impl Groups {
    const MAX_STORED_BITS: u64 = (GROUP_BITS + 256 * (GROUP_BITS + 2)) as u64;

    fn write(&self, writer: &mut BitWriter) {
        let last = self.count as u64 - 1;
        writer.write(last, GROUP_BITS);
        for stretch in self.of_context.chunk_by(|a, b| a == b).filter(|_| last > 0) {
            writer.write(stretch[0].into(), bit_width(last));
            writer.write_gamma(stretch.len() as u64);
        }
    }

    fn read(reader: &mut BitReader) -> Result<Self, Corrupt> {
        let (last, mut of_context) = (reader.read(GROUP_BITS), [0; 256]);
        let mut rest = &mut of_context[..];
        while last > 0 && !rest.is_empty() {
            let (group, len) = (reader.read(bit_width(last)), reader.read_gamma()?);
            require(group <= last && len <= rest.len() as u64, "a map of contexts is malformed")?;
            let stretch;
            (stretch, rest) = rest.split_at_mut(len as usize);
            stretch.fill(group as u8);
        }
        Ok(Self { count: last as usize + 1, of_context })
    }
}

/// How a frame's symbols are dealt to streams.
///
/// It is stored as the groups of the tokens and of the lengths, and a bit that says whether literals
/// are modelled. If so, each kind's mode in 3 bits and its groups follow.
#[derive(Clone)]
pub(super) struct FrameLayout {
    pub tokens: Groups,
    pub lengths: Groups,
    /// For the first literal of each sequence, and for the later ones. Without these, all literals
    /// are in one stream as they are, and can be copied many at a time.
    pub literals: Option<[(Mode, Groups); 2]>,
}

impl FrameLayout {
    pub(super) fn write(&self, output: &mut Buffer) {
        BitWriter::append(output, 4 * (Groups::MAX_STORED_BITS + u64::from(MODE_BITS)), |writer| {
            self.tokens.write(writer);
            self.lengths.write(writer);
            writer.write(self.literals.is_some().into(), 1);
            for (mode, groups) in self.literals.iter().flatten() {
                writer.write(mode.number().into(), MODE_BITS);
                groups.write(writer);
            }
        });
    }

    fn read(reader: &mut BitReader) -> Result<Self, Corrupt> {
        let (tokens, lengths) = (Groups::read(reader)?, Groups::read(reader)?);
        let is_modelled = reader.read(1) == 1;
        let mut kind = || {
            let mode = Mode::ALL.get(reader.read(MODE_BITS) as usize);
            Ok((*mode.ok_or(Corrupt("a mode of literals is unknown"))?, Groups::read(reader)?))
        };
        let literals = if is_modelled { Some([kind()?, kind()?]) } else { None };
        Ok(Self { tokens, lengths, literals })
    }

    pub(super) fn stream_count(&self) -> usize {
        let literals = self.literals.as_ref().map(|[first, later]| first.1.count + later.1.count);
        UNGROUPED_STREAMS + self.tokens.count + self.lengths.count + literals.unwrap_or(1)
    }
}

impl fmt::Display for FrameLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "streams: {} of tokens, {} of lengths", self.tokens.count, self.lengths.count)?;
        let Some(kinds) = &self.literals else { return f.write_str(", 1 of literals") };
        for (kind, (mode, groups)) in ["first", "later"].into_iter().zip(kinds) {
            write!(f, ", {} of {kind} literals ({mode})", groups.count)?;
        }
        Ok(())
    }
}

/// A frame, as it is stored.
pub(super) struct Frame<'a> {
    /// How many original bytes it stands for.
    pub len: usize,
    pub layout: FrameLayout,
    pub raw_bits: &'a [u8],
    pub streams: &'a [u8],
}

/// Shows `visit` each frame of a block of `len` bytes, and where it starts.
pub(super) fn for_each(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(usize, &Frame) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    let (mut fields, mut start) = (ByteReader::new(input), 0);
    while start < len {
        let left = len - start;
        let len = fields.size(left)?;
        require(len >= left.min(MIN_FRAME_LEN), "a frame is too short")?;
        let mut reader = BitReader::new(fields.rest());
        let layout = FrameLayout::read(&mut reader)?;
        fields = ByteReader::new(reader.align()?);
        visit(start, &Frame { len, layout, raw_bits: fields.sized()?, streams: fields.sized()? })?;
        start += len;
    }
    fields.finish()
}
