//! Excerpts from all over a block, with their fields.

use std::ops::Range;

use crate::filter::fields::syntax::{Field, Region};

/// An excerpt is about this long, unless it has too many fields.
const EXCERPT: usize = 8 << 10;
const FIELDS_IN_EXCERPT: usize = 1 << 10;

/// How much of a block is sampled. More chooses better, and takes longer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Look {
    /// Enough to tell whether there is anything to gain.
    Glance,
    Close,
}

impl Look {
    fn excerpts(self, len: usize) -> usize {
        match self {
            Self::Glance => (len / (128 * EXCERPT)).clamp(2, 16),
            Self::Close => (len / (16 * EXCERPT)).clamp(8, 96),
        }
    }
}

pub(super) fn max_fields(len: usize) -> usize {
    len.min((Look::Close.excerpts(len) + 1) * FIELDS_IN_EXCERPT)
}

pub(super) fn max_len(len: usize) -> usize {
    len.min((Look::Close.excerpts(len) + 1) * 2 * EXCERPT)
}

#[derive(Default)]
pub(super) struct Sample {
    pub bytes: Vec<u8>,
    pub fields: Vec<Field>,
    /// About how many bytes of the regions there are for each.
    pub scale: usize,
}

impl Sample {
    /// Of the `regions` of `block`, which are `covered` bytes together.
    pub(super) fn of(block: &[u8], regions: &[Region], covered: usize, look: Look) -> Self {
        let period = covered.div_ceil(look.excerpts(covered)).max(EXCERPT);
        // Excerpts are spaced as if the regions were all that there is.
        let (mut sample, mut to_next) = (Self::default(), (period - EXCERPT) / 2);
        for region in regions {
            let Range { start, end } = region.range;
            let starts: Vec<usize> = (start + to_next..end).step_by(period).collect();
            to_next = to_next + starts.len() * period - (end - start);
            let parts =
                starts.iter().map(|&start| region.part(block, start..end.min(start + EXCERPT)));
            // A glance need not give fields the slots that they have in the whole.
            if period > EXCERPT
                && (look == Look::Glance || parts.clone().all(|(_, is_exact)| is_exact))
            {
                parts.for_each(|(part, _)| sample.add(block, &part, &[part.range.start]));
            } else {
                sample.add(block, region, &starts);
            }
        }
        Self { scale: covered.div_ceil(sample.bytes.len().max(1)), ..sample }
    }

    /// Adds the excerpts of `region` that have these `starts`.
    fn add(&mut self, block: &[u8], region: &Region, mut starts: &[usize]) {
        let (mut last_end, mut end, mut room) = (region.range.start, 0, 0);
        region.for_each_field(
            block,
            #[inline(always)]
            |field| {
                let with_gap =
                    std::mem::replace(&mut last_end, field.range().end)..field.range().end;
                while let Some(&start) = starts.first().filter(|&&start| start <= with_gap.start) {
                    (starts, end, room) = (&starts[1..], start + EXCERPT, FIELDS_IN_EXCERPT);
                }
                if with_gap.start < end && room > 0 && with_gap.len() <= EXCERPT {
                    self.bytes.extend_from_slice(&block[with_gap]);
                    let (start, end) = (self.bytes.len() - field.range().len(), self.bytes.len());
                    self.fields.push(Field { start: start as u32, end: end as u32, ..field });
                    room -= 1;
                }
            },
        );
    }
}
