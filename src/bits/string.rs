//! Strings of bits, for code that is to be read rather than to be fast.

use std::fmt::{self, Write};
use std::str::FromStr;

use bitvec::prelude::*;

use crate::base::error::Error;

/// A part of a [`BitString`].
pub(crate) type Bits = BitSlice<u8, Msb0>;

/// A string of bits of any length.
///
/// It prints as zeros and ones, and parses from those, with any white space or underscores between.
///
/// ```
/// use bitwring::textbook::BitString;
///
/// let bits: BitString = "0100 0001 1".parse()?;
/// assert_eq!((bits.len(), bits.to_bytes()), (9, vec![b'A', 0x80]));
/// assert_eq!(BitString::from_bytes(b"A").to_string(), "01000001");
/// # Ok::<(), bitwring::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct BitString(BitVec<u8, Msb0>);

impl BitString {
    /// The empty string.
    pub fn new() -> Self {
        Self::default()
    }

    /// The bits of `bytes`, each from its highest.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(BitVec::from_slice(bytes))
    }

    /// The bits in bytes, of which the last is padded with zeros.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut padded = self.0.clone();
        padded.set_uninitialized(false);
        padded.into_vec()
    }

    /// How many bits there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn bits(&self) -> &Bits {
        &self.0
    }

    pub(crate) fn push(&mut self, bit: bool) {
        self.0.push(bit);
    }

    pub(crate) fn append(&mut self, other: &Self) {
        self.0.extend_from_bitslice(&other.0);
    }

    /// Appends the low `width` bits of `number`, from the highest of those.
    pub(crate) fn push_number(&mut self, number: usize, width: u32) {
        self.0.extend((0..width).rev().map(|place| number >> place & 1 == 1));
    }
}

/// Takes a number of `width` bits off the front of `bits`, unless there are too few.
pub(crate) fn take_number(bits: &mut &Bits, width: u32) -> Option<usize> {
    let digits = bits.get(..width as usize)?;
    *bits = &bits[digits.len()..];
    Some(digits.iter().fold(0, |number, digit| number << 1 | usize::from(*digit)))
}

impl From<&Bits> for BitString {
    fn from(bits: &Bits) -> Self {
        bits.iter().by_vals().collect()
    }
}

impl FromIterator<bool> for BitString {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        Self(BitVec::from_iter(bits))
    }
}

impl FromStr for BitString {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text.chars().filter(|&digit| !digit.is_ascii_whitespace() && digit != '_');
        let bits = digits.map(|digit| match digit {
            '0' | '1' => Ok(digit == '1'),
            _ => Err(Error::Invalid(format!("a bit string holds only 0 and 1, not {digit:?}"))),
        });
        bits.collect()
    }
}

impl fmt::Display for BitString {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|bit| f.write_char(if *bit { '1' } else { '0' }))
    }
}

impl fmt::Debug for BitString {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BitString({self})")
    }
}
