//! The index of a stream, which says where some of its parts start.
//!
//! A **part** is a block, a span or a parcel: a record that stands for original bytes, and those that
//! serve it. `docs/format/container.md` has the layout.

use super::envelope::push_varint;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, unzigzag, zigzag};

/// A stream with fewer parts gets no index, as its headers are read as quickly.
pub(crate) const MIN_INDEXED: u64 = 8;
/// With this many seek points, every other one is dropped. That bounds the memory of both sides.
const MAX_POINTS: usize = 1 << 13;
/// A longer payload is not read.
pub(crate) const MAX_INDEX_LEN: usize = 256 << 10;
/// Keeps sums of the numbers in a point from overflowing.
const MAX_NUMBER: u64 = 1 << 62;

const OUT_OF_RANGE: &str = "an index is out of range";

/// Where a part starts in its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SeekPoint {
    /// In the compressed bytes. A record counts those without parity and its notice.
    pub at: u64,
    /// In the original.
    pub offset: u64,
    /// In the history, which has each parcel in the place of what that stands for.
    pub position: u64,
}

/// Gathers the points of evenly spaced parts.
#[derive(Default)]
pub(crate) struct IndexBuilder {
    points: Vec<SeekPoint>,
    parts: u64,
    /// How often the points have been halved.
    halvings: u32,
}

impl IndexBuilder {
    /// Takes the `point` of the next part.
    pub(crate) fn add(&mut self, point: SeekPoint) {
        if self.parts.trailing_zeros() >= self.halvings {
            self.points.push(point);
        }
        self.parts += 1;
        if self.points.len() == MAX_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }

    pub(crate) fn is_worthwhile(&self) -> bool {
        self.parts >= MIN_INDEXED
    }

    /// The points, and last that of the `end` of the parts.
    pub(crate) fn finish(mut self, end: SeekPoint) -> Vec<SeekPoint> {
        self.points.push(end);
        self.points
    }
}

pub(super) fn payload(points: &[SeekPoint]) -> Vec<u8> {
    let (mut payload, mut last) = (Vec::new(), SeekPoint::default());
    for &point in points {
        let (offset, position) = (point.offset - last.offset, point.position - last.position);
        for number in [point.at - last.at, offset, zigzag(position.wrapping_sub(offset) as i64)] {
            push_varint(&mut payload, number);
        }
        last = point;
    }
    payload
}

/// What the header of an index, or of a page of a catalog, says of its payload.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexHeader {
    pub payload_len: usize,
    pub(super) mask: Option<[u8; 4]>,
    /// Of the payload as it stands.
    pub(super) crc: u32,
}

/// The points in a `payload`: two or more, which ascend.
pub(super) fn parse(payload: &[u8]) -> Result<Vec<SeekPoint>, Corrupt> {
    let (mut fields, mut points) = (ByteReader::new(payload), Vec::new());
    let mut last = SeekPoint::default();
    while !fields.rest().is_empty() {
        let (at, offset, growth) = (fields.varint()?, fields.varint()?, fields.varint()?);
        let position = offset.checked_add_signed(unzigzag(growth)).ok_or(Corrupt(OUT_OF_RANGE))?;
        let steps = [at, offset, position];
        let ascends = if points.is_empty() { steps[1..] == [0, 0] } else { !steps.contains(&0) };
        last = SeekPoint {
            at: last.at + at,
            offset: last.offset + offset,
            position: last.position + position,
        };
        let is_in_range = last.at.max(last.offset).max(last.position) <= MAX_NUMBER;
        require(ascends && is_in_range && points.len() <= MAX_POINTS, OUT_OF_RANGE)?;
        points.push(last);
    }
    require(points.len() >= 2, OUT_OF_RANGE).map(|()| points)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_parts_gives_a_bounded_index_that_comes_back() {
        for parts in [1, MAX_POINTS as u64 - 1, MAX_POINTS as u64, 100_000] {
            let point = |part: u64| SeekPoint {
                at: 6 + (part << 44),
                offset: part << 45,
                position: part * 3,
            };
            let mut builder = IndexBuilder::default();
            (0..parts).for_each(|part| builder.add(point(part)));
            let points = builder.finish(point(parts));
            let step = points[1].offset;
            let (_, spaced) = points.split_last().unwrap();
            assert!(spaced.iter().zip(0..).all(|(point, number)| point.offset == number * step));
            assert!(payload(&points).len() <= MAX_INDEX_LEN);
            assert_eq!(parse(&payload(&points)), Ok(points));
        }
    }

    #[test]
    fn whatever_is_accepted_ascends() {
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut payload = vec![random.u8(..), 0, 0];
            payload
                .extend((0..random.usize(..30)).map(|_| [0, 1, 9, 0x7f, 0xff][random.usize(..5)]));
            let Ok(points) = parse(&payload) else { continue };
            assert!(points.is_sorted_by(|a, b| a.at < b.at
                && a.offset < b.offset
                && a.position < b.position));
            accepted += 1;
        }
        assert!(accepted > 100, "{accepted}");
    }
}
