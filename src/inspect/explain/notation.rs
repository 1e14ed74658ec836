//! How symbols are written in an explanation, and read back from its result.
//!
//! No white space in a result stands for itself, so one may be broken into lines and pasted back.
//! The parsers here take linear time, and hold no more than their input.

use std::str::FromStr;

use super::invalid;
use super::sheet::{INDENT, ends, shortened};
use crate::base::error::{Error, Result, StepError};
use crate::parts::show::show_byte;

/// The most characters of a phrase in a table, or of the input in an error.
const CELL_WIDTH: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    /// A byte is itself, an escape such as `\n` or `\x00`, or `␣` for a space.
    Letters,
    /// A byte is a decimal number. That suits what follows a stage such as `mtf`.
    Numbers,
}

impl Notation {
    pub(super) fn symbol(self, byte: u8) -> String {
        match self {
            Self::Letters => show_byte(byte),
            Self::Numbers => byte.to_string(),
        }
    }

    /// What stands between two symbols.
    pub(super) fn gap(self) -> &'static str {
        match self {
            Self::Letters => "",
            Self::Numbers => " ",
        }
    }

    /// Symbols in a row, with spaces as they are.
    pub(super) fn text(self, bytes: &[u8]) -> String {
        join(bytes.iter().map(|&byte| self.symbol(byte)), self.gap()).replace('␣', " ")
    }

    /// Symbols as a table cell, in which spaces show and a long middle is left out.
    pub(super) fn phrase(self, bytes: &[u8]) -> String {
        let symbols = ends(bytes, CELL_WIDTH).into_iter().map(|byte| self.symbol(byte));
        shortened(&join(symbols, self.gap()), CELL_WIDTH)
    }

    /// A `result` that may have been broken into indented lines, as one line.
    pub(super) fn unwrapped(self, result: &str) -> String {
        let lines = result.lines().map(|line| line.strip_prefix(INDENT).unwrap_or(line));
        join(lines, self.gap())
    }

    /// Takes a symbol off the front of `text`, and any gap after it.
    pub(super) fn take_symbol(self, text: &mut &str) -> Option<u8> {
        if self == Self::Numbers {
            let symbol = take_decimal(text)?;
            *text = text.trim_start();
            return Some(symbol);
        }
        let (symbol, len) = match text.as_bytes() {
            _ if text.starts_with('␣') => (b' ', '␣'.len_utf8()),
            [b'\\', b'x' | b'X', high, low, ..] => {
                let [high, low] = [high, low].map(|&digit| char::from(digit).to_digit(16));
                ((16 * high? + low?) as u8, 4)
            }
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'\\', ..] => (b'\\', 2),
            [byte @ ..=0x7f, ..] => (*byte, 1),
            _ => return None,
        };
        *text = &text[len..];
        Some(symbol)
    }

    /// The symbols that make up `text`.
    pub(super) fn parse_symbols(self, mut text: &str) -> Result<Vec<u8>> {
        let symbols = std::iter::from_fn(|| self.take_symbol(&mut text)).collect();
        if !text.is_empty() {
            return invalid(format!("{} does not start with a symbol", quoted(text)));
        }
        Ok(symbols)
    }

    /// A table such as `a=0,b=10`, whose values are called `kind`.
    pub(super) fn parse_table<'a>(self, text: &'a str, kind: &str) -> Result<Vec<(u8, &'a str)>> {
        let parse_symbol = |name: &str| match name {
            "space" => Some(b' '),
            "comma" => Some(b','),
            _ => <[u8; 1]>::try_from(self.parse_symbols(name).ok()?).ok().map(|[symbol]| symbol),
        };
        let mut entries: Vec<(u8, &str)> = Vec::new();
        for entry in text.split(',') {
            let Some((symbol, value)) = entry.rsplit_once('=').and_then(|(name, value)| {
                Some((parse_symbol(name).or(parse_symbol(name.trim()))?, value))
            }) else {
                let symbols = match self {
                    Self::Letters => r"one byte, space, comma or \xNN",
                    Self::Numbers => "a number below 256 here",
                };
                let entry = quoted(entry);
                return invalid(format!("{entry} is not SYMBOL={kind}; a symbol is {symbols}"));
            };
            if entries.iter().any(|&(known, _)| known == symbol) {
                return invalid(format!("the table has {} twice", self.symbol(symbol)));
            }
            entries.push((symbol, value));
        }
        Ok(entries)
    }

    /// What [`Self::parse_table`] reads.
    pub(super) fn table(self, entries: impl IntoIterator<Item = (u8, impl ToString)>) -> String {
        let entries = entries.into_iter().map(|(symbol, value)| {
            format!("{}={}", self.symbol(symbol).replace(',', "comma"), value.to_string())
        });
        join(entries, ",")
    }
}

pub(super) fn join(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(separator)
}

/// What was typed, with an escape for each byte that is neither plain ASCII nor of the notation.
pub(super) fn as_text(typed: &[u8]) -> String {
    let mut text = String::new();
    for chunk in typed.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                ' '..='~' | '\n' | '\r' | '\t' | '␣' | '×' => text.push(character),
                _ => text += &character.to_string().as_bytes().escape_ascii().to_string(),
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

/// A part of the input, for an error to show on its one line.
pub(super) fn quoted(text: &str) -> String {
    format!("'{}'", shortened(text, CELL_WIDTH).replace(char::is_control, " "))
}

/// The error for a `step` whose `text` is not what was `expected`.
pub(super) fn unreadable(step: usize, expected: &str, text: &str) -> Error {
    StepError::new(step, format!("{expected} should be next, not {}", quoted(text))).into()
}

/// Takes the digits off the front of `text`, if they make a `T`.
pub(super) fn take_decimal<T: FromStr>(text: &mut &str) -> Option<T> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let number = digits.parse().ok()?;
    *text = rest;
    Some(number)
}

/// Takes the next word off `text`. One that ends in a comma goes on after the white space.
pub(super) fn take_word(text: &mut &str) -> String {
    let mut word = String::new();
    loop {
        let rest = text.trim_start();
        let part;
        (part, *text) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
        word += part;
        if !part.ends_with(',') {
            return word;
        }
    }
}

/// Numbers between white space or commas, each of which is a step and should be what is `expected`.
pub(super) fn parse_numbers<T: FromStr>(text: &str, expected: &str) -> Result<Vec<T>> {
    let words = text.split([' ', ',', '\n', '\r', '\t']).filter(|word| !word.is_empty());
    let parse =
        |(step, word): (_, &str)| word.parse().map_err(|_| unreadable(step, expected, word));
    (1..).zip(words).map(parse).collect()
}
