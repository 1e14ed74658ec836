//! Most reals in a database were short decimals once. As those they take half the bits.
//!
//! This works on the bits of IEEE 754 doubles, in integers. [`Decimal::to_bits`] is part of the format.

use crate::bits::bit_width;

/// A decimal has at most this many digits after its point, and is less than 10 to the power of that.
pub(super) const MAX_DIGITS: u32 = 15;
const FRACTION_BITS: u32 = 52;
/// The exponent of a double whose mantissa, taken as an integer, is its value.
const INTEGER_EXPONENT: u32 = 1023 + FRACTION_BITS;

/// `digits / 10^scale`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    pub is_negative: bool,
    pub digits: u64,
    /// At least 1.
    pub scale: u32,
}

impl Decimal {
    /// The nearest double, or of two the even one.
    pub(super) fn to_bits(self) -> u64 {
        let sign = u64::from(self.is_negative) << 63;
        if self.digits == 0 {
            return sign;
        }
        let (digits, divisor) = (u128::from(self.digits), 10u64.pow(self.scale));
        let mut shift = FRACTION_BITS + bit_width(divisor) - bit_width(self.digits);
        let divisor = u128::from(divisor);
        shift += u32::from(digits << shift < divisor << FRACTION_BITS);
        let (mantissa, remainder) = ((digits << shift) / divisor, (digits << shift) % divisor);
        let rounded = mantissa as u64 + u64::from(2 * remainder + mantissa % 2 > divisor);
        // The leading one of the mantissa, and any carry, add to the exponent.
        sign | ((u64::from(INTEGER_EXPONENT - shift - 1) << FRACTION_BITS) + rounded)
    }

    /// The shortest that gives these `bits`, if any does.
    pub(super) fn of(bits: u64) -> Option<Self> {
        let (is_negative, exponent) = (bits >> 63 == 1, (bits << 1 >> (FRACTION_BITS + 1)) as u32);
        if bits << 1 == 0 {
            return Some(Self { is_negative, digits: 0, scale: 1 });
        }
        let shift =
            INTEGER_EXPONENT.checked_sub(exponent).filter(|shift| (1..120).contains(shift))?;
        let mantissa = u128::from((bits % (1 << FRACTION_BITS)) | 1 << FRACTION_BITS);
        for scale in 1..=MAX_DIGITS {
            let power = 10u128.pow(scale);
            let digits = (mantissa * power + (1 << (shift - 1))) >> shift;
            if digits >= 10u128.pow(MAX_DIGITS) {
                break;
            }
            let is_near = 2 * (digits << shift).abs_diff(mantissa * power) <= power;
            let decimal = Self { is_negative, digits: digits as u64, scale };
            if is_near && decimal.to_bits() == bits {
                return Some(decimal);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_give_the_doubles_that_parsing_does_and_are_found_again() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..20_000 {
            let width = random.u32(1..=MAX_DIGITS);
            let (digits, scale) = (random.u64(..10u64.pow(width)), random.u32(1..=MAX_DIGITS));
            let decimal = Decimal { is_negative: random.bool(), digits, scale };
            let sign = if decimal.is_negative { "-" } else { "" };
            let bits = format!("{sign}{digits}e-{scale}").parse::<f64>().unwrap().to_bits();
            assert_eq!(decimal.to_bits(), bits, "{decimal:?}");
            let found = Decimal::of(bits).unwrap();
            assert!(found.scale <= scale && found.to_bits() == bits, "{decimal:?}");
        }
    }

    #[test]
    fn other_doubles_are_no_decimals() {
        for real in [std::f64::consts::PI, 1e300, 1e-300, f64::NAN, f64::INFINITY, 5e-324, 1e15] {
            assert_eq!(Decimal::of(real.to_bits()), None, "{real}");
        }
    }
}
