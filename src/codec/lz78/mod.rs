//! LZ78: the text is cut into phrases, each of which is an earlier phrase and one more symbol.
//!
//! The dictionary starts with the empty phrase, whose index is 0. A phrase is written as a pair:
//! the index of the longest known phrase, and the symbol after it. The decoder makes the same
//! dictionary from those pairs, so none is stored.
//!
//! ```
//! use bitwring::textbook::lz78;
//!
//! let pairs = lz78::encode(b"abababa");
//! let indices: Vec<usize> = pairs.iter().map(|pair| pair.index).collect();
//! assert_eq!(indices, [0, 0, 1, 3]);
//! assert_eq!(lz78::decode(&pairs)?, ["a", "b", "ab", "aba"].map(str::as_bytes));
//!
//! let bits = lz78::write(&pairs);
//! assert_eq!(bits, "0 01100001  0 01100010  01 01100010  11 01100001".parse()?);
//! assert_eq!(lz78::read(&bits)?, pairs);
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod fast;

use std::collections::HashMap;

use crate::base::error::StepError;
use crate::bits::{BitString, bit_width, take_number};

/// A known phrase, and the symbol that follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair {
    /// The place of the phrase in the dictionary.
    pub index: usize,
    /// The last pair has none if the text ends with a known phrase.
    pub symbol: Option<u8>,
}

/// Lets a phrase grow for as long as it is known.
pub fn encode(text: &[u8]) -> Vec<Pair> {
    let (mut pairs, mut dictionary) = (Vec::new(), HashMap::new());
    let (mut start, mut index) = (0, 0);
    for (end, &symbol) in text.iter().enumerate() {
        let phrase = &text[start..=end];
        if let Some(&known) = dictionary.get(phrase) {
            index = known;
        } else {
            pairs.push(Pair { index, symbol: Some(symbol) });
            dictionary.insert(phrase, pairs.len());
            (start, index) = (end + 1, 0);
        }
    }
    if start < text.len() {
        pairs.push(Pair { index, symbol: None });
    }
    pairs
}

/// The phrase of each pair. In a row they are the text.
pub fn decode(pairs: &[Pair]) -> Result<Vec<Vec<u8>>, StepError> {
    let mut dictionary = vec![Vec::new()];
    for (step, &Pair { index, symbol }) in (1..).zip(pairs) {
        let Some(known) = dictionary.get(index) else {
            let cause = format!("there is no phrase {index} yet; the newest is {}", step - 1);
            return Err(StepError::new(step, cause));
        };
        if symbol.is_none() && step < pairs.len() {
            return Err(StepError::new(step, "only the last pair may lack a symbol"));
        }
        dictionary.push([known, symbol.as_slice()].concat());
    }
    Ok(dictionary.split_off(1))
}

/// The bits of the index in the pair of this `step`: enough for the newest phrase, and at least 1.
pub(crate) fn index_width(step: usize) -> u32 {
    bit_width(step as u64 - 1).max(1)
}

/// Writes each index in as few bits as will do, and each symbol in eight.
pub fn write(pairs: &[Pair]) -> BitString {
    let mut bits = BitString::new();
    for (step, pair) in (1..).zip(pairs) {
        bits.push_number(pair.index, index_width(step));
        if let Some(symbol) = pair.symbol {
            bits.push_number(symbol.into(), 8);
        }
    }
    bits
}

/// Reads what [`write()`] wrote.
pub fn read(bits: &BitString) -> Result<Vec<Pair>, StepError> {
    let (mut pairs, mut rest) = (Vec::new(), bits.bits());
    while !rest.is_empty() {
        let step = pairs.len() + 1;
        let index = take_number(&mut rest, index_width(step))
            .ok_or_else(|| StepError::new(step, "the bits end inside a pair"))?;
        pairs.push(Pair { index, symbol: take_number(&mut rest, 8).map(|symbol| symbol as u8) });
    }
    Ok(pairs)
}

#[cfg(test)]
mod tests;
