//! Finds strings and numbers among names and punctuation, whatever the language.
//!
//! A field's slot goes by the last name before it, which is its **scope**, and by how many fields
//! have come since. In JSON that name is a key, in SQL a table, and in a log a word of the message.
//! An opening bracket starts the count again, and a line that does not continue a list the scope too.

use std::ops::Range;

use super::hash_of;
use crate::filter::fields::logits::mix;

/// The fields of a list from this one on share a slot.
const MAX_INDEX: u64 = 63;
/// A scope is made of up to this many names in a row.
const MAX_NAMES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Other,
    Letter,
    Digit,
    /// May stand within a token, or at its start before a digit.
    Joiner,
    Quote,
    Opening,
    Newline,
}

const CLASSES: [Class; 256] = {
    let (mut classes, mut byte) = ([Class::Other; 256], 0);
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' | b'_' | 0x80.. => Class::Letter,
            b'0'..=b'9' => Class::Digit,
            b'-' | b'.' => Class::Joiner,
            b'"' | b'\'' => Class::Quote,
            b'(' | b'[' | b'{' => Class::Opening,
            b'\n' | b'\r' => Class::Newline,
            _ => Class::Other,
        };
        byte += 1;
    }
    classes
};

#[inline(always)]
fn class_at(text: &[u8], at: usize) -> Class {
    text.get(at).map_or(Class::Newline, |&byte| CLASSES[usize::from(byte)])
}

/// Whether a list goes on in the line after one whose `last` byte this is.
#[inline(always)]
fn goes_on(last: u8) -> bool {
    matches!(last, b',' | b'(' | b'[' | b'{')
}

/// Whether nothing of `text` is carried over a newline that follows it.
pub(super) fn ends_record(text: &[u8]) -> bool {
    text.trim_ascii_end().last().is_some_and(|&last| !goes_on(last))
}

#[inline(always)]
pub(super) fn fields(text: &[u8], mut at: usize, found: &mut impl FnMut(u64, Range<usize>)) {
    // The names since the last field, the latest first, and the last byte that was not white space.
    let (mut names, mut last) = ([0; MAX_NAMES], b'\n');
    let (mut scope, mut index) = (0, 0);
    while let Some(&byte) = text.get(at) {
        let class = CLASSES[usize::from(byte)];
        let item = match class {
            Class::Letter | Class::Digit => Some(token(text, at, last)),
            Class::Joiner if byte == b'-' && class_at(text, at + 1) == Class::Digit => {
                Some(token(text, at, last))
            }
            Class::Quote => string(text, at),
            _ => None,
        };
        let Some((end, is_field)) = item else {
            if class == Class::Opening {
                index = 0;
            } else if class == Class::Newline && !goes_on(last) {
                (names, scope, index) = ([0; _], 0, 0);
            }
            (at, last) = (at + 1, if byte > b' ' { byte } else { last });
            continue;
        };
        if is_field {
            found(mix(mix(scope, index), 0), at..end);
            (names, index) = ([0; _], MAX_INDEX.min(index + 1));
        } else {
            names = [hash_of(&text[at..end]), names[0], names[1], names[2]];
            (scope, index) = (names.into_iter().fold(0, mix), 0);
        }
        (at, last) = (end, text[end - 1]);
    }
}

/// Where the token at `start` ends, and whether it is a field: it has a digit, or is a whole item of
/// a list, as `NULL` and `true` are. It follows the punctuation `last`.
#[inline(always)]
fn token(text: &[u8], start: usize, last: u8) -> (usize, bool) {
    let is_digit = |at: usize| class_at(text, at) == Class::Digit;
    let (mut at, mut has_digit) = (start + 1, is_digit(start));
    loop {
        match class_at(text, at) {
            Class::Letter => {}
            Class::Digit => has_digit = true,
            Class::Joiner if matches!(class_at(text, at + 1), Class::Letter | Class::Digit) => {}
            // A time of day has two digits on both sides of a colon.
            _ if text.get(at) == Some(&b':')
                && [2, 1]
                    .into_iter()
                    .all(|it| is_digit(at.wrapping_sub(it)) && is_digit(at + it))
                && !is_digit(at.wrapping_sub(3))
                && !is_digit(at + 3) => {}
            _ => break,
        }
        at += 1;
    }
    let is_item = matches!(last, b',' | b':' | b'(' | b'[')
        && matches!(text.get(at), Some(b',' | b')' | b']' | b'}' | b'\n' | b'\r'));
    (at, has_digit || is_item)
}

/// Where the string at `start` ends, if one starts there and ends within its line. And whether it
/// is a field, and not a name: a key, or something that a word follows.
#[inline(always)]
fn string(text: &[u8], start: usize) -> Option<(usize, bool)> {
    let before = start.checked_sub(1).map_or(b'\n', |at| text[at]);
    if !matches!(before, b' ' | b'\t' | b'\n' | b'\r' | b',' | b':' | b'=' | b'(' | b'[' | b'{') {
        return None;
    }
    let (quote, mut at) = (text[start], start + 1);
    loop {
        at += memchr::memchr3(quote, b'\n', b'\r', &text[at..])? + 1;
        if text[at - 1] != quote {
            return None;
        }
        let backslashes = text[..at - 1].iter().rev().take_while(|&&byte| byte == b'\\').count();
        if backslashes % 2 == 0 {
            // SQL doubles a quote that is within a string.
            if text.get(at) != Some(&quote) {
                break;
            }
            at += 1;
        }
    }
    let next = at + usize::from(text.get(at) == Some(&b' '));
    let is_key = text.get(next) == Some(&b':') && class_at(text, start + 1) != Class::Digit;
    let is_table = text[next..].starts_with(b"VALUES") || text.get(next) == Some(&b'(');
    Some((at, !is_key && !is_table))
}
