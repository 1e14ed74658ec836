//! Move-to-front: each symbol becomes its rank in a list, and then moves to the front of that.
//!
//! Symbols that were used lately get small ranks, and a run becomes zeros. Nothing has shrunk by
//! then, but an entropy coder can make use of such numbers. The decoder starts from the same list,
//! and makes the same moves.
//!
//! ```
//! use bitwring::textbook::mtf;
//!
//! let mut list = b"abn".to_vec();
//! let ranks = mtf::encode(b"bananaaa", &mut list)?;
//! assert_eq!(ranks, [1, 1, 2, 1, 1, 1, 0, 0]);
//! assert_eq!(list, b"anb");
//! assert_eq!(mtf::decode(&ranks, &mut b"abn".to_vec())?, b"bananaaa");
//! # Ok::<(), bitwring::Error>(())
//! ```

pub(crate) mod fast;

use crate::base::error::StepError;
use crate::parts::show::not_in_alphabet;

/// Finds the rank of each symbol. The `list` starts as the alphabet, with no symbol twice.
pub fn encode(text: &[u8], list: &mut Vec<u8>) -> Result<Vec<u8>, StepError> {
    let mut ranks = Vec::new();
    for (step, &symbol) in (1..).zip(text) {
        let Some(rank) = list.iter().position(|&listed| listed == symbol) else {
            return Err(not_in_alphabet(step, symbol));
        };
        ranks.push(rank as u8);
        list.remove(rank);
        list.insert(0, symbol);
    }
    Ok(ranks)
}

/// Takes the symbol at each rank.
pub fn decode(ranks: &[u8], list: &mut Vec<u8>) -> Result<Vec<u8>, StepError> {
    let mut text = Vec::new();
    for (step, &rank) in (1..).zip(ranks) {
        if usize::from(rank) >= list.len() {
            let cause = format!("there is no rank {rank}; a rank is below {}", list.len());
            return Err(StepError::new(step, cause));
        }
        let symbol = list.remove(rank.into());
        list.insert(0, symbol);
        text.push(symbol);
    }
    Ok(text)
}

#[cfg(test)]
mod tests;
