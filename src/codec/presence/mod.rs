//! Presence bits: each nibble gets a bit that says whether it is not zero, and only such nibbles
//! are kept.
//!
//! A nibble of zeros then takes one bit and any other five, which pays where most bits are zeros.
//! All the presence bits come first, and the kept nibbles follow.
//!
//! ```
//! use bitwring::textbook::presence;
//!
//! let bits = "0000 0100 0000 0001".parse()?;
//! let coded = presence::encode(&bits);
//! assert_eq!(coded, "0101  0100 0001".parse()?);
//! assert_eq!(presence::decode(&coded)?, bits);
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod coded;
pub(crate) mod fast;

use crate::base::error::StepError;
use crate::bits::{BitString, take_number};

/// Parts `bits` into presence bits and kept nibbles. A last nibble is filled up with zeros.
pub fn encode(bits: &BitString) -> BitString {
    let (mut coded, mut kept) = (BitString::new(), BitString::new());
    for nibble in bits.bits().chunks(4) {
        coded.push(nibble.any());
        if nibble.any() {
            kept.append(&nibble.into());
            kept.push_number(0, 4 - nibble.len() as u32);
        }
    }
    coded.append(&kept);
    coded
}

/// How many of the `coded` bits are presence bits. Each accounts for itself, and a 1 for a nibble
/// too, so they end where all the bits are accounted for.
fn count_presence_bits(coded: &BitString) -> Result<usize, StepError> {
    let (mut count, mut accounted) = (0, 0);
    while accounted < coded.len() {
        accounted += if coded.bits()[count] { 5 } else { 1 };
        count += 1;
    }
    if accounted > coded.len() {
        return Err(StepError::new(count, "too few bits are left for the nibble of this 1"));
    }
    Ok(count)
}

/// Takes the next kept nibble for each 1, and writes zeros for each 0.
pub fn decode(coded: &BitString) -> Result<BitString, StepError> {
    let (presence_bits, mut kept) = coded.bits().split_at(count_presence_bits(coded)?);
    let mut bits = BitString::new();
    for (step, is_present) in (1..).zip(presence_bits) {
        let nibble = if *is_present { take_number(&mut kept, 4) } else { None };
        if nibble == Some(0) {
            return Err(StepError::new(step, "a nibble that is present cannot be 0000"));
        }
        bits.push_number(nibble.unwrap_or(0), 4);
    }
    Ok(bits)
}

#[cfg(test)]
mod tests;
