//! Keeps the headers of an archive, and its short members, from depending on other blocks.
//!
//! Like files share many short stretches, and each would be copied from the last file that had it. One small file
//! would then take a chain of blocks to decode, and be lost with any of them. So a short member is **confined**: it
//! copies only from its own span, and nothing that has come there from further back. The order of an archive puts its
//! duplicates and its versions there. A header is not copied at all. A base is always at hand, and both may copy from that.

use std::ops::Range;

use crate::far::FarCopy;
use crate::far::ranges::Ranges;
use crate::parts::headers::tar::{BLOCK, find_marked};

/// A longer member copies from anywhere. With four times this, archives of programs are 1.5% larger.
pub(crate) const MAX_CONFINED: u64 = 64 << 10;
/// A member ends at the next header. It is taken to do so within this many times its size, as it may have been opened.
const MAX_GROWTH: u64 = 8;

/// Follows the members from section to section. Positions are those in the stream.
#[derive(Default)]
pub(super) struct Members {
    /// What is confined of the latest one.
    confined: Range<u64>,
    /// Where it ends at the earliest. A header before that is of an archive within it.
    end: u64,
    /// What depends on an earlier span, in this one.
    dependent: Ranges,
}

impl Members {
    /// Cuts the `copies` of a `section` down. It starts at `offset`, and its span has `span_len` bytes before it.
    pub(super) fn confine(
        &mut self,
        section: &[u8],
        offset: u64,
        span_len: u64,
        copies: &mut Vec<FarCopy>,
    ) {
        let (headers, confined) = self.find(section, offset);
        if span_len == 0 {
            self.dependent = Ranges::default();
        }
        for copy in std::mem::take(copies) {
            let place = offset + copy.start as u64..offset + copy.end as u64;
            // A source that lies before the stream is in the base.
            if copy.distance > place.start {
                copies.push(copy);
                continue;
            }
            let dependent = self.dependent_parts(place.clone(), copy.distance, offset - span_len);
            let mut gaps = Ranges::from_iter(headers.within(place.clone()));
            dependent
                .within(place.clone())
                .flat_map(|part| confined.within(part))
                .for_each(|gap| gaps.insert(gap));
            let mut start = place.start;
            for gap in gaps.within(place.clone()).chain(std::iter::once(place.end..place.end)) {
                dependent.within(start..gap.start).for_each(|part| self.dependent.insert(part));
                copies.push(FarCopy {
                    start: (start - offset) as usize,
                    end: (gap.start - offset) as usize,
                    ..copy
                });
                start = gap.end;
            }
        }
    }

    /// The headers in a `section` that starts at `offset`, and the members that are confined.
    fn find(&mut self, section: &[u8], offset: u64) -> (Ranges, Ranges) {
        let (mut headers, mut confined) = (Ranges::default(), Ranges::default());
        for header in find_marked(section) {
            let start = offset + header.at as u64;
            if start >= self.end {
                let (data, size) =
                    (start + BLOCK as u64, header.size.next_multiple_of(BLOCK as u64));
                headers.insert(
                    start..if header.is_extended { data + size.min(BLOCK as u64) } else { data },
                );
                confined.insert(self.confined.start..self.confined.end.min(start));
                self.confined =
                    start..data + if size <= MAX_CONFINED { MAX_GROWTH * size } else { 0 };
                self.end = data + header.size;
            }
        }
        confined.insert(self.confined.clone());
        (headers, confined)
    }

    /// What would depend on an earlier span of a copy at this `place`, in a span that has this `start`.
    fn dependent_parts(&self, place: Range<u64>, distance: u64, start: u64) -> Ranges {
        let source = place.start - distance..place.end - distance;
        let parts = std::iter::once(source.start..source.end.min(start))
            .chain(self.dependent.within(source));
        parts.map(|it| it.start + distance..it.end + distance).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parts::headers::tar::{MAGIC, MAGIC_AT, MARK};

    fn member(size: usize) -> Vec<u8> {
        let mut bytes = vec![0; BLOCK + size];
        bytes[124..135].copy_from_slice(format!("{size:011o}").as_bytes());
        bytes[MAGIC_AT..][..MAGIC.len()].copy_from_slice(MAGIC);
        bytes[BLOCK - MARK.len()..BLOCK].copy_from_slice(&MARK);
        bytes
    }

    #[test]
    fn only_a_long_member_copies_from_an_earlier_span() {
        let mut long = member(1 << 20);
        long[4096..][..1024].copy_from_slice(&member(512));
        let section = [member(1024), long, member(512)].concat();
        let left = |copies: &[(Range<usize>, u64)]| {
            let copy = |(place, distance): &(Range<usize>, u64)| FarCopy {
                start: place.start,
                end: place.end,
                distance: *distance,
            };
            let mut copies = copies.iter().map(copy).collect();
            Members::default().confine(&section, 9 << 20, 4096, &mut copies);
            Vec::from_iter(copies.iter().filter(|it| it.len() > 0).map(|it| it.start..it.end))
        };
        let (all, data) = (0..section.len(), 2048..2048 + (1 << 20));
        assert_eq!(left(&[(all.clone(), 8 << 20)]), std::slice::from_ref(&data));
        assert_eq!(left(&[(all.clone(), 10 << 20)]), [all], "from a base");
        let last = data.end + 512..data.end + 1024;
        assert_eq!(
            left(&[(data.end..last.end, 2000)]),
            std::slice::from_ref(&last),
            "from its own span"
        );
        assert_eq!(left(&[(data.clone(), 8 << 20), (last, 2000)]), [data], "through another copy");
    }
}
