//! The exact fractions of the plain arithmetic coder.

use num_bigint::BigUint;

use crate::bits::BitString;

/// A number that is not negative, and is not rounded.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub(crate) numerator: BigUint,
    /// Never 0.
    pub(crate) denominator: BigUint,
}

impl Fraction {
    /// The number that has `bits` after its point.
    pub fn binary(bits: &BitString) -> Self {
        let bytes = bits.to_bytes();
        let denominator = BigUint::from(1u8) << (8 * bytes.len());
        Self { numerator: BigUint::from_bytes_be(&bytes), denominator }
    }
}

/// The part of any interval from `start / total` to `end / total` of its width. It is not empty.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    pub start: u64,
    pub end: u64,
    pub total: u64,
}

/// The numbers from `low / scale` up to, and without, `(low + width) / scale`.
pub(crate) struct Interval {
    pub low: BigUint,
    pub width: BigUint,
    pub scale: BigUint,
}

impl Interval {
    pub(crate) fn whole() -> Self {
        Self { low: BigUint::ZERO, width: 1u8.into(), scale: 1u8.into() }
    }

    pub(crate) fn narrowed(&self, Share { start, end, total }: Share) -> Self {
        Self {
            low: &self.low * total + &self.width * start,
            width: &self.width * (end - start),
            scale: &self.scale * total,
        }
    }

    /// Which of `total` equal parts holds `number`, which is not below the interval. A number above
    /// it gives `total` or more.
    pub(crate) fn place_of(&self, number: &Fraction, total: u64) -> u64 {
        let above_low = &number.numerator * &self.scale - &self.low * &number.denominator;
        u64::try_from(above_low * total / (&self.width * &number.denominator)).unwrap_or(u64::MAX)
    }

    /// The shortest binary fraction that stays inside, whatever digits follow it.
    pub(super) fn shortest_bits(&self) -> BitString {
        let mut len = (self.scale.bits() - self.width.bits()).saturating_sub(1);
        loop {
            // The first multiple of 2^-len in the interval will do if the next is no further than
            // the interval's end.
            let first = ((&self.low << len) + &self.scale - 1u8) / &self.scale;
            if (&first + 1u8) * &self.scale <= (&self.low + &self.width) << len {
                return (0..len).rev().map(|place| first.bit(place)).collect();
            }
            len += 1;
        }
    }
}
