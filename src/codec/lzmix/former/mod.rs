//! Reads the layout that `lzmix` had under its former id. It is one range-coded stream, in which
//! each copy's distance follows its literals.

mod contexts;
mod facts;

use contexts::{COPY_SOURCE, DISTANCE_LOW, DISTANCE_TOP, FIRST_CONTEXTS, LENGTH, LITERAL, ROWS};
use facts::{Facts, IS_RECENT, LEAD, SOURCE};

use super::copies::{DistanceCode, History, RECENT};
use super::logits::{ALL_ROWS, Logits};
use super::{Alignment, bytes_before, stretch_end};
use crate::base::error::Corrupt;
use crate::bits::load_padded;
use crate::codec::Scratch;
use crate::parts::copy::copy_match;
use crate::parts::logits::{Coder, UNIFORM};
use crate::parts::range::RangeDecoder;
use crate::simd::{Isa, Row, dispatch};

pub(super) const MEMORY: usize = size_of::<[Row; ROWS]>();

pub(super) fn decode(
    input: &[u8],
    output: &mut [u8],
    scratch: &mut Scratch,
) -> Result<(), Corrupt> {
    let rows = scratch.memory.lend(ROWS);
    rows.fill(Row::default());
    FIRST_CONTEXTS.into_iter().for_each(|first| rows[first].fill(UNIFORM));
    let logits = Logits(rows.try_into().expect("that many were lent"));
    dispatch!(scratch.cpu, |isa| decode_steps(isa, RangeDecoder::new(input), logits, output))
}

#[inline(always)]
fn decode_steps(
    isa: impl Isa,
    mut decoder: RangeDecoder,
    mut logits: Logits<ROWS>,
    output: &mut [u8],
) -> Result<(), Corrupt> {
    let (mut at, mut before, mut history, mut literals) = (0, 0, History::START, 0);
    let coder = &mut decoder;
    while at < output.len() && !coder.is_overrun() {
        let (alignment, end) = (Alignment::Bytes.code(coder), stretch_end(at, output.len()));
        let (literal, len) =
            (LITERAL.setting(alignment, at, ALL_ROWS), LENGTH.setting(alignment, at, ALL_ROWS));
        let source = COPY_SOURCE.setting(alignment, at, ALL_ROWS);
        let (top, low) = (
            DISTANCE_TOP.setting(alignment, at, ALL_ROWS),
            DISTANCE_LOW.setting(alignment, at, ALL_ROWS),
        );
        while at < end {
            let facts = Facts::new(output, at, before, &history, literals, alignment);
            let prediction = logits.predict(isa, LITERAL.rows(isa, &literal, facts.0));
            if !logits.code_flag(coder, &prediction, &literal, false) {
                let (high, prediction) = logits.code_high(coder, prediction, &literal, 0);
                let byte = high << 4 | logits.code(coder, prediction, &literal, 0);
                output[at] = byte as u8;
                (at, before, literals) = (at + 1, before << 8 | byte as u32, literals + 1);
                continue;
            }

            let source = logits.code(
                coder,
                logits.predict(isa, COPY_SOURCE.rows(isa, &source, facts.0)),
                &source,
                0,
            );
            let facts = facts.with(SOURCE, source as u64);
            let distance = if source < RECENT {
                history.recent[source]
            } else {
                let top = logits.code(
                    coder,
                    logits.predict(isa, DISTANCE_TOP.rows(isa, &top, facts.0)),
                    &top,
                    0,
                );
                let raw_bits = DistanceCode::raw_bits(source, top);
                let upper = DistanceCode::upper(top, raw_bits, coder.long_raw(raw_bits, 0));
                let rows = DISTANCE_LOW.rows(isa, &low, facts.with_bytes(upper).0);
                DistanceCode::distance(
                    upper,
                    logits.code(coder, logits.predict(isa, rows), &low, 0),
                )
            };
            history = history.after(source, distance);

            let copied = load_padded(&output[..at], at.saturating_sub(distance as usize));
            let facts = facts
                .with_bytes(u32::from_le_bytes(copied))
                .with(LEAD, 0)
                .with(IS_RECENT, (source < RECENT).into());
            let count = logits.code_len(
                coder,
                logits.predict(isa, LENGTH.rows(isa, &len, facts.0)),
                &len,
                0,
            );
            at = copy_match(output, at, count as usize, distance as usize)?;
            (before, literals) = (bytes_before(output, at), 0);
        }
    }
    decoder.finish()
}
