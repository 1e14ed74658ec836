//! Excerpts from all over a block, with their fields.

use crate::filter::fields::syntax::{Field, Region};

/// An excerpt is about so long, unless it has too many fields.
const EXCERPT: usize = 8 << 10;
const FIELDS_IN_EXCERPT: usize = 1 << 10;
/// There is an excerpt for so many bytes. More choose better, and take longer.
const PERIOD: usize = 16 * EXCERPT;
const MIN_EXCERPTS: usize = 8;
const MAX_EXCERPTS: usize = 256;

fn excerpts(len: usize) -> usize {
    (len / PERIOD).clamp(MIN_EXCERPTS, MAX_EXCERPTS)
}

pub(super) fn max_fields(len: usize) -> usize {
    len.min((excerpts(len) + 1) * FIELDS_IN_EXCERPT)
}

pub(super) fn max_len(len: usize) -> usize {
    len.min((excerpts(len) + 1) * 2 * EXCERPT)
}

pub(super) struct Sample {
    pub bytes: Vec<u8>,
    pub fields: Vec<Field>,
    /// About how many bytes of the regions there are for each.
    pub scale: usize,
}

impl Sample {
    /// Of the `regions` of `block`, which are `covered` bytes together.
    pub(super) fn of(block: &[u8], regions: &[Region], covered: usize) -> Self {
        let period = covered.div_ceil(excerpts(covered)).max(EXCERPT);
        let (mut bytes, mut fields) = (Vec::new(), Vec::new());
        // Positions are counted as if the regions were all that there is.
        let (mut passed, mut excerpt_start, mut room) = (0, 0, FIELDS_IN_EXCERPT);
        for region in regions {
            let mut last_end = region.range.start;
            region.for_each_field(
                block,
                #[inline(always)]
                |field| {
                    let with_gap =
                        std::mem::replace(&mut last_end, field.range().end)..field.range().end;
                    let at = passed + with_gap.start - region.range.start;
                    if at >= excerpt_start + period {
                        (excerpt_start, room) = (at / period * period, FIELDS_IN_EXCERPT);
                    }
                    if at < excerpt_start + EXCERPT && room > 0 && with_gap.len() <= EXCERPT {
                        bytes.extend_from_slice(&block[with_gap]);
                        let (start, end) = (bytes.len() - field.range().len(), bytes.len());
                        fields.push(Field { start: start as u32, end: end as u32, ..field });
                        room -= 1;
                    }
                },
            );
            passed += region.range.len();
        }
        Self { scale: covered.div_ceil(bytes.len().max(1)), bytes, fields }
    }
}
