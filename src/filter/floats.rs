//! Parts floating-point numbers into planes, with each exponent a byte of its own.
//!
//! A `float32` or a `bfloat16` has a sign, eight bits of exponent and then its fraction, so the
//! exponent straddles two bytes. In the weights of a model it is all that can be predicted. Turning
//! each number one bit to the left puts it in the top byte, and the sign with the noise.
//!
//! The layout is the block, with each region's planes in its place and the top bytes last, and then
//! those regions, each with the size of its numbers as a byte.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;
use crate::codec::{Codec, Scratch};
use crate::parts::histogram;
use crate::parts::regions::{for_each_region, write_region};
use crate::parts::survey::{Class, survey};
use crate::simd::dispatch;

/// The numbers of this many bytes are taken to have one distribution.
const SAMPLE: usize = 16 << 10;

/// The filter for floating-point numbers.
#[derive(Default)]
pub(crate) struct Floats {
    /// Where they are, if that is known already.
    pub regions: Option<Vec<Region>>,
}

/// The bytes in a number, of which the lowest is first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Size {
    Two = 2,
    Four = 4,
}

/// Whole numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub range: Range<usize>,
    pub size: Size,
}

#[inline(always)]
fn split<const SIZE: usize>(numbers: &[u8], planes: &mut [u8]) {
    let numbers = numbers.as_chunks::<SIZE>().0;
    for (index, plane) in planes.chunks_exact_mut(numbers.len().max(1)).enumerate() {
        for (byte, number) in plane.iter_mut().zip(numbers) {
            *byte = number[index % SIZE] << 1 | number[(index + SIZE - 1) % SIZE] >> 7;
        }
    }
}

#[inline(always)]
fn join<const SIZE: usize>(planes: &[u8], numbers: &mut [u8]) {
    let numbers = numbers.as_chunks_mut::<SIZE>().0;
    let len = numbers.len();
    let planes: [&[u8]; SIZE] = std::array::from_fn(|index| &planes[index * len..][..len]);
    for at in 0..len {
        for index in 0..SIZE {
            numbers[at][index] = planes[index][at] >> 1 | planes[(index + 1) % SIZE][at] << 7;
        }
    }
}

impl Size {
    /// Writes the `planes` of `numbers`, which are as long.
    #[inline(always)]
    fn split(self, numbers: &[u8], planes: &mut [u8]) {
        match self {
            Self::Two => split::<2>(numbers, planes),
            Self::Four => split::<4>(numbers, planes),
        }
    }

    /// About how many bytes an order-0 coder makes of the planes of some `numbers`.
    pub(crate) fn cost(self, numbers: &[u8]) -> usize {
        let cost = |numbers: &[u8]| {
            let count = numbers.len() / self as usize;
            let mut planes = vec![0; count * self as usize];
            self.split(numbers, &mut planes);
            planes
                .chunks(count.max(1))
                .map(|plane| histogram::cost(&histogram::count(plane)))
                .sum::<u64>()
        };
        (numbers.chunks(SAMPLE).map(cost).sum::<u64>() / (8 * histogram::BIT)) as usize
    }

    /// Reads that of `region`.
    fn read(table: &mut ByteReader, region: &Range<usize>) -> Result<Self, Corrupt> {
        let byte = table.byte()?;
        let size = [Self::Two, Self::Four].into_iter().find(|&size| size as u8 == byte);
        let size = size.ok_or(Corrupt("a size of numbers is out of range"))?;
        require(region.len().is_multiple_of(size as usize), "a region ends within a number")
            .map(|()| size)
    }
}

/// The numbers in `stretch`, if its records of `stride` bytes can be such. They start where their
/// planes are cheapest.
pub(crate) fn propose(block: &[u8], stretch: Range<usize>, stride: usize) -> Option<Region> {
    let size = [Size::Two, Size::Four].into_iter().find(|&size| size as usize == stride)?;
    let whole = |len: usize| len / stride * stride;
    let len = whole(stretch.len().checked_sub(2 * stride)? + 1);
    let cost = |&start: &usize| {
        size.cost(&block[start + whole(len.saturating_sub(SAMPLE) / 2)..][..len.min(SAMPLE)])
    };
    let start = (stretch.start..stretch.start + stride).min_by_key(cost)?;
    (len > 0).then_some(Region { range: start..start + len, size })
}

impl Codec for Floats {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let regions = self.regions.clone().unwrap_or_else(|| {
            let stretches = survey(scratch.cpu, input).into_iter();
            let proposed = stretches.filter_map(|stretch| match stretch.content {
                Class::Records(stride) => propose(input, stretch.range, stride),
                _ => None,
            });
            proposed.collect()
        });
        let (start, mut done) = (output.len(), 0);
        output.extend_from_slice(input);
        for Region { range, size } in regions {
            write_region(output, &mut done, &range);
            output.push(size as u8);
            dispatch!(scratch.cpu, |_| size
                .split(&input[range.clone()], &mut output[start..][range.clone()]));
        }
        output.len() - start - input.len()
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        output.copy_from_slice(ByteReader::new(input).take(output.len())?);
        for_each_region(input, output.len(), |region, table| {
            let size = Size::read(table, &region)?;
            let (planes, numbers) = (&input[region.clone()], &mut output[region]);
            dispatch!(scratch.cpu, |_| match size {
                Size::Two => join::<2>(planes, numbers),
                Size::Four => join::<4>(planes, numbers),
            });
            Ok(())
        })
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut lines = Vec::new();
        for_each_region(input, len, |region, table| {
            lines.push(format!("{region:?} as {}-byte numbers", Size::read(table, &region)? as u8));
            Ok(())
        })?;
        Ok(lines)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{round_trip, weights};

    #[test]
    fn the_last_plane_holds_the_exponents() {
        let input: Vec<u8> = [1.0f32, -0.75, 3.0].into_iter().flat_map(f32::to_le_bytes).collect();
        let floats = Floats { regions: Some(vec![Region { range: 0..12, size: Size::Four }]) };
        assert_eq!(
            round_trip(&floats, &input)[..],
            [0, 1, 0, 0, 0, 0, 0, 0x80, 0x80, 127, 126, 128, 0, 12, 4]
        );
    }

    #[test]
    fn numbers_are_found_after_a_header_of_any_length() {
        for header in 0..4 {
            let input = [vec![b' '; header], weights(40_000, 2)].concat();
            assert_eq!(propose(&input, 0..input.len(), 2).unwrap().range.start, header % 2);
            assert!(round_trip(&Floats::default(), &input).len() > input.len());
        }
    }

    #[test]
    fn a_region_must_hold_whole_numbers_of_a_known_size() {
        let decode = |size| {
            Floats::default().decode(
                &[0, 0, 0, 0, 0, 0, 0, 6, size],
                &mut [0; 6],
                &mut Scratch::new(),
            )
        };
        assert!(decode(2).is_ok() && decode(3).is_err() && decode(4).is_err());
    }
}
