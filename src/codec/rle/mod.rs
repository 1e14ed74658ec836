//! Run-length coding: a run of equal symbols becomes its length.
//!
//! A run of bytes is a pair of count and value. Runs of bits need no values, as zeros and ones take
//! turns: the first bit is enough. Their lengths are written in Elias gamma code, which is short
//! for small numbers and has no largest one.
//!
//! ```
//! use bitwring::textbook::rle::{self, Run};
//!
//! let runs = rle::encode(b"aaaaabbbbbb");
//! assert_eq!(runs, [Run { count: 5, value: b'a' }, Run { count: 6, value: b'b' }]);
//! assert_eq!(rle::decode(&runs)?, b"aaaaabbbbbb");
//!
//! let bits = "00000111".parse()?;
//! let coded = rle::encode_bits(&bits);
//! assert_eq!(coded, "0 00101 011".parse()?);
//! assert_eq!(rle::decode_bits(&coded, 1000)?, bits);
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod fast;
pub(crate) mod fax;

use crate::base::error::StepError;
use crate::bits::{BitString, Bits, bit_width, take_number};

/// Equal bytes in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// How many there are. A longer run is cut into several.
    pub count: u8,
    /// The byte.
    pub value: u8,
}

/// Counts each byte in the last run, or else starts a new one with it.
pub fn encode(text: &[u8]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for &value in text {
        match runs.last_mut() {
            Some(run) if run.value == value && run.count < u8::MAX => run.count += 1,
            _ => runs.push(Run { count: 1, value }),
        }
    }
    runs
}

/// Repeats each value.
pub fn decode(runs: &[Run]) -> Result<Vec<u8>, StepError> {
    let mut text = Vec::new();
    for (step, run) in (1..).zip(runs) {
        if run.count == 0 {
            return Err(StepError::new(step, "a run cannot be empty"));
        }
        text.extend(std::iter::repeat_n(run.value, run.count.into()));
    }
    Ok(text)
}

/// The length of each run of `bits`.
pub(crate) fn run_lengths(bits: &BitString) -> Vec<usize> {
    let bits: Vec<bool> = bits.bits().iter().by_vals().collect();
    bits.chunk_by(|bit, next| bit == next).map(<[bool]>::len).collect()
}

/// A `number` of 1 or more in gamma code: a zero for each digit after its first, then its digits.
pub(crate) fn gamma(number: usize) -> BitString {
    let (mut code, digits) = (BitString::new(), bit_width(number as u64));
    code.push_number(0, digits - 1);
    code.push_number(number, digits);
    code
}

/// Takes a gamma code off the front of `bits`, unless it is cut short or too large.
fn take_gamma(bits: &mut &Bits) -> Option<usize> {
    let zeros = bits.first_one().filter(|&zeros| zeros < usize::BITS as usize)?;
    take_number(bits, 2 * zeros as u32 + 1)
}

/// Writes the first bit, and then the length of each run.
pub fn encode_bits(bits: &BitString) -> BitString {
    let mut coded: BitString = bits.bits().iter().by_vals().take(1).collect();
    for len in run_lengths(bits) {
        coded.append(&gamma(len));
    }
    coded
}

/// Repeats 0 and 1 in turn. A short code can stand for a long run, so this stops at `max_len` bits.
pub fn decode_bits(coded: &BitString, max_len: usize) -> Result<BitString, StepError> {
    let mut bits = BitString::new();
    let Some((first, mut rest)) = coded.bits().split_first() else { return Ok(bits) };
    for (step, bit) in (1..).zip([*first, !*first].into_iter().cycle()) {
        let len = take_gamma(&mut rest)
            .ok_or_else(|| StepError::new(step, "the bits that are left hold no gamma code"))?;
        if len > max_len - bits.len() {
            return Err(StepError::new(step, format!("the runs come to over {max_len} bits")));
        }
        (0..len).for_each(|_| bits.push(bit));
        if rest.is_empty() {
            break;
        }
    }
    Ok(bits)
}

#[cfg(test)]
mod tests;
