//! Huffman coding: frequent symbols get short code words.
//!
//! Each symbol starts as a tree of its own, whose weight is the symbol's count. The two lightest
//! trees are joined until one is left. The path from its root to a symbol is that symbol's word, so
//! no word starts another, and no such **prefix code** makes the text shorter.
//!
//! ```
//! use bitwring::textbook::huffman::{self, Tree};
//!
//! let code = Tree::of(b"bananas").unwrap().code();
//! assert_eq!(code[&b'a'].to_string(), "0");
//! assert_eq!(code[&b's'].to_string(), "111");
//!
//! let bits = huffman::encode(b"bananas", &code)?;
//! assert_eq!(bits, "110 0 10 0 10 0 111".parse()?);
//! assert_eq!(huffman::decode(&bits, &code)?, b"bananas");
//! # Ok::<(), bitwring::Error>(())
//! ```

mod english;
pub(crate) mod fast;

use std::collections::BTreeMap;

use crate::base::error::StepError;
use crate::bits::BitString;
use crate::parts::show::show_byte;

/// The word of each symbol. None may be empty, or start another.
pub type Code = BTreeMap<u8, BitString>;

/// Huffman's tree, or a part of it.
#[derive(Clone, Debug)]
pub enum Tree {
    /// A symbol, and its count.
    Leaf(u8, usize),
    /// The trees that a 0 and a 1 lead to.
    Inner(Box<[Tree; 2]>),
}

impl Tree {
    /// The tree for the symbols of `text`, unless that is empty.
    pub fn of(text: &[u8]) -> Option<Self> {
        let mut counts = BTreeMap::new();
        for &symbol in text {
            *counts.entry(symbol).or_default() += 1;
        }
        let mut trees: Vec<Self> =
            counts.into_iter().map(|(symbol, count)| Self::Leaf(symbol, count)).collect();
        while trees.len() > 1 {
            // Of equal weights the older tree stays first, which keeps the longest word short.
            trees.sort_by_key(Self::weight);
            let lightest = [trees.remove(0), trees.remove(0)];
            trees.push(Self::Inner(Box::new(lightest)));
        }
        trees.pop()
    }

    /// How often its symbols occur.
    pub fn weight(&self) -> usize {
        match self {
            Self::Leaf(_, count) => *count,
            Self::Inner(children) => children[0].weight() + children[1].weight(),
        }
    }

    /// The path to each leaf. A symbol that is alone has no path, and gets the word 0.
    pub fn code(&self) -> Code {
        let (mut code, mut pending) = (Code::new(), vec![(self, Vec::new())]);
        while let Some((tree, path)) = pending.pop() {
            match tree {
                Self::Leaf(symbol, _) => {
                    let word = if path.is_empty() { vec![false] } else { path };
                    code.insert(*symbol, BitString::from_iter(word));
                }
                Self::Inner(children) => {
                    for (child, bit) in children.iter().zip([false, true]) {
                        pending.push((child, [&path[..], &[bit]].concat()));
                    }
                }
            }
        }
        code
    }
}

/// Writes the word of each symbol.
pub fn encode(text: &[u8], code: &Code) -> Result<BitString, StepError> {
    let mut bits = BitString::new();
    for (step, &symbol) in (1..).zip(text) {
        let Some(word) = code.get(&symbol) else {
            let cause = format!("the code has no word for {}", show_byte(symbol));
            return Err(StepError::new(step, cause));
        };
        bits.append(word);
    }
    Ok(bits)
}

/// Reads bits until they spell a word, and then starts on the next.
pub fn decode(bits: &BitString, code: &Code) -> Result<Vec<u8>, StepError> {
    let (mut text, mut word) = (Vec::new(), BitString::new());
    let fail = |text: &[u8], cause| Err(StepError::new(text.len() + 1, cause));
    for (read, bit) in (1..).zip(bits.bits()) {
        word.push(*bit);
        match code.iter().find(|(_, known)| known.bits().starts_with(word.bits())) {
            Some((&symbol, known)) if *known == word => {
                text.push(symbol);
                word = BitString::new();
            }
            Some(_) => {}
            None => {
                let at = read - word.len() + 1;
                return fail(&text, format!("no code word matches {word} at bit {at}"));
            }
        }
    }
    if !word.is_empty() {
        let at = bits.len() - word.len() + 1;
        return fail(&text, format!("the bits end inside a code word: {word} is left at bit {at}"));
    }
    Ok(text)
}

#[cfg(test)]
mod tests;
