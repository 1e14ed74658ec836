//! Decodes steps, and carries each out at once, as the next has its bytes for a context.

use super::copies::History;
use super::facts::{Facts, bytes_before};
use super::model::{Logits, MEMORY, Model};
use super::{Alignment, stretch_end};
use crate::base::error::Corrupt;
use crate::codec::Scratch;
use crate::parts::copy::copy_match;
use crate::parts::lz::Match;
use crate::parts::range::RangeDecoder;
use crate::simd::{Isa, dispatch};

pub(super) fn decode(
    input: &[u8],
    output: &mut [u8],
    scratch: &mut Scratch,
) -> Result<(), Corrupt> {
    let logits = Logits::new(scratch.memory.lend(MEMORY));
    dispatch!(scratch.cpu, |isa| decode_steps(isa, RangeDecoder::new(input), logits, output))
}

#[inline(always)]
fn decode_steps(
    isa: impl Isa,
    mut coder: RangeDecoder,
    mut logits: Logits,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let (mut at, mut before, mut history, mut literals) = (0, 0, History::START, 0);
    while at < output.len() && !coder.is_overrun() {
        let alignment = Alignment::Bytes.code(&mut coder);
        let (mut model, end) =
            (Model::new(&mut logits, alignment, at), stretch_end(at, output.len()));
        while at < end {
            let facts = Facts::new(output, at, before, &history, literals, alignment);
            if let Some(byte) = model.literal(isa, &mut coder, facts, None) {
                output[at] = byte;
                (at, before, literals) = (at + 1, before << 8 | u32::from(byte), literals + 1);
            } else {
                let Match { len, distance } = model.copy(
                    isa,
                    &mut coder,
                    facts,
                    &output[..at],
                    &mut history,
                    Match::default(),
                );
                at = copy_match(output, at, len as usize, distance as usize)?;
                (before, literals) = (bytes_before(output, at), 0);
            }
        }
    }
    coder.finish()
}
