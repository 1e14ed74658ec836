//! Arithmetic coding: the whole text becomes one number between 0 and 1.
//!
//! A model gives each symbol a range of the interval, as wide as the symbol is likely. The interval
//! starts as [0, 1), and each symbol narrows it to its own range. To name a number in an interval
//! of width w takes about log2(1/w) bits, so a likely symbol can cost a fraction of a bit. The
//! decoder finds the range that holds the number, and narrows the interval in the same way.
//!
//! The fractions here are exact, so they grow with the text.
//!
//! ```
//! use bitwring::textbook::arith::{self, Fraction, Model};
//!
//! // a has [0, 3/4), and b has [3/4, 1).
//! let model = Model { counts: vec![(b'a', 3), (b'b', 1)], learns: false };
//! // [0, 3/4), [0, 9/16), [27/64, 36/64), [108/256, 135/256), which holds [7/16, 8/16).
//! let bits = arith::encode(b"aaba", &model)?;
//! assert_eq!(bits.to_string(), "0111");
//! assert_eq!(arith::decode(&Fraction::binary(&bits), 4, &model)?, b"aaba");
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod fast;
mod interval;
pub(crate) mod mix;

pub use interval::Fraction;
pub(crate) use interval::{Interval, Share};

use crate::base::error::StepError;
use crate::bits::BitString;
use crate::parts::show::not_in_alphabet;

/// How likely each symbol is.
#[derive(Clone, Debug)]
pub struct Model {
    /// The symbols in the order of their ranges, each with its count.
    pub counts: Vec<(u8, u32)>,
    /// Whether each symbol is counted once it has been coded, which makes the model adaptive.
    pub learns: bool,
}

impl Model {
    /// The counts of `text` itself, in the order of the `alphabet`. A decoder must be told them.
    pub fn of(text: &[u8], alphabet: &[u8]) -> Self {
        let count = |symbol| text.iter().filter(|&&other| other == symbol).count() as u32;
        let counts = alphabet.iter().map(|&symbol| (symbol, count(symbol)));
        Self { counts: counts.filter(|&(_, count)| count > 0).collect(), learns: false }
    }

    /// A model that starts with a count of 1 for each symbol, and learns.
    pub fn adaptive(alphabet: &[u8]) -> Self {
        Self { counts: alphabet.iter().map(|&symbol| (symbol, 1)).collect(), learns: true }
    }

    pub(crate) fn total(&self) -> u64 {
        self.counts.iter().map(|&(_, count)| u64::from(count)).sum()
    }

    /// Each symbol that can occur, with its share.
    pub(crate) fn shares(&self) -> impl Iterator<Item = (u8, Share)> {
        let (total, mut end) = (self.total(), 0);
        self.counts.iter().filter(|&&(_, count)| count > 0).map(move |&(symbol, count)| {
            let start = end;
            end += u64::from(count);
            (symbol, Share { start, end, total })
        })
    }

    fn learn(&mut self, symbol: u8) {
        for (_, count) in self.counts.iter_mut().filter(|(known, _)| *known == symbol) {
            *count = count.saturating_add(self.learns.into());
        }
    }
}

/// The share that each symbol of `text` has when its turn comes.
pub(crate) fn shares(text: &[u8], model: &Model) -> Result<Vec<Share>, StepError> {
    let (mut model, mut shares) = (model.clone(), Vec::new());
    for (step, &symbol) in (1..).zip(text) {
        let Some((_, share)) = model.shares().find(|&(known, _)| known == symbol) else {
            return Err(not_in_alphabet(step, symbol));
        };
        shares.push(share);
        model.learn(symbol);
    }
    Ok(shares)
}

/// The binary digits, after the point, of a number in the last interval.
pub fn encode(text: &[u8], model: &Model) -> Result<BitString, StepError> {
    let mut interval = Interval::whole();
    for share in shares(text, model)? {
        interval = interval.narrowed(share);
    }
    Ok(interval.shortest_bits())
}

/// The first `len` symbols that a `number` stands for. It does not say where they end.
pub fn decode(number: &Fraction, len: usize, model: &Model) -> Result<Vec<u8>, StepError> {
    let (mut model, mut interval, mut text) = (model.clone(), Interval::whole(), Vec::new());
    for step in 1..=len {
        let place = interval.place_of(number, model.total());
        let Some((symbol, share)) = model.shares().find(|(_, share)| place < share.end) else {
            return Err(StepError::new(step, "the number is in the range of no symbol"));
        };
        text.push(symbol);
        interval = interval.narrowed(share);
        model.learn(symbol);
    }
    Ok(text)
}

#[cfg(test)]
mod tests;
