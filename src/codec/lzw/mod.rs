//! LZW: LZ78 without the symbol in each pair.
//!
//! The dictionary starts with the symbols of the alphabet, numbered from 0. Each code names the
//! longest known phrase, and defines a new one: that phrase and the symbol after it. The decoder
//! learns that symbol only from the next code, so its dictionary is one step behind.
//!
//! ```
//! use bitwring::textbook::lzw;
//!
//! let codes = lzw::encode(b"abababa", b"ab")?;
//! assert_eq!(codes, [0, 1, 2, 4]);
//! let decoded = lzw::decode(&codes, b"ab")?;
//! assert_eq!(decoded.text, b"abababa");
//! assert_eq!(decoded.dictionary, ["a", "b", "ab", "ba", "aba"].map(str::as_bytes));
//!
//! let bits = lzw::write(&codes, b"ab");
//! assert_eq!(bits, "0 01 10 100".parse()?);
//! assert_eq!(lzw::read(&bits, b"ab")?, codes);
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod fast;

use std::collections::HashMap;

use crate::base::error::StepError;
use crate::bits::{BitString, bit_width, take_number};
use crate::parts::show::not_in_alphabet;

/// Lets a phrase grow for as long as it is known. No symbol may be in the `alphabet` twice.
pub fn encode(text: &[u8], alphabet: &[u8]) -> Result<Vec<usize>, StepError> {
    let mut dictionary: HashMap<&[u8], usize> = alphabet.chunks(1).zip(0..).collect();
    let (mut codes, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let len = (1..=rest.len()).take_while(|&len| dictionary.contains_key(&rest[..len])).count();
        if len == 0 {
            return Err(not_in_alphabet(codes.len() + 1, rest[0]));
        }
        codes.push(dictionary[&rest[..len]]);
        if let Some(longer) = rest.get(..=len) {
            dictionary.insert(longer, dictionary.len());
        }
        rest = &rest[len..];
    }
    Ok(codes)
}

/// What some codes stand for.
#[derive(Clone, Debug)]
pub struct Decoded {
    /// Their phrases in a row.
    pub text: Vec<u8>,
    /// The phrase of each code that they have defined, after those of the alphabet.
    pub dictionary: Vec<Vec<u8>>,
}

/// Looks each code up. Its first symbol completes the phrase that the code before it defined.
pub fn decode(codes: &[usize], alphabet: &[u8]) -> Result<Decoded, StepError> {
    let mut dictionary: Vec<Vec<u8>> = alphabet.chunks(1).map(Vec::from).collect();
    let (mut text, mut previous) = (Vec::new(), Vec::new());
    for (step, &code) in (1..).zip(codes) {
        let phrase = if let Some(known) = dictionary.get(code) {
            known.clone()
        } else if code == dictionary.len() && step > 1 {
            // This is the phrase that is being defined. It starts with the previous one, so that
            // gives its first symbol, which is also its last.
            [&previous, &previous[..1]].concat()
        } else {
            let count = alphabet.len() + step - 1;
            let cause = format!("there is no phrase {code} yet; a code here is below {count}");
            return Err(StepError::new(step, cause));
        };
        if step > 1 {
            dictionary.push([&previous, &phrase[..1]].concat());
        }
        text.extend(&phrase);
        previous = phrase;
    }
    Ok(Decoded { text, dictionary })
}

/// The bits of the code of this `step`: enough for the newest phrase, and at least 1.
pub(crate) fn code_width(step: usize, alphabet: &[u8]) -> u32 {
    bit_width((alphabet.len() + step).saturating_sub(2) as u64).max(1)
}

/// Writes each code in as few bits as will do.
pub fn write(codes: &[usize], alphabet: &[u8]) -> BitString {
    let mut bits = BitString::new();
    for (step, &code) in (1..).zip(codes) {
        bits.push_number(code, code_width(step, alphabet));
    }
    bits
}

/// Reads what [`write()`] wrote.
pub fn read(bits: &BitString, alphabet: &[u8]) -> Result<Vec<usize>, StepError> {
    let (mut codes, mut rest) = (Vec::new(), bits.bits());
    while !rest.is_empty() {
        let step = codes.len() + 1;
        let code = take_number(&mut rest, code_width(step, alphabet));
        codes.push(code.ok_or_else(|| StepError::new(step, "the bits end inside a code"))?);
    }
    Ok(codes)
}

#[cfg(test)]
mod tests;
