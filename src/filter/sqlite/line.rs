//! Writes and reads lines: a mark, a name, and items with a tab before each. All of it is part of
//! the format.

use super::decimal::{Decimal, MAX_DIGITS};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::parts::fields::{ROW_MARK, find_either};

/// The name of the line of a cell that is in the rest. No other name means anything.
pub(super) const OPAQUE: &[u8] = b"!";
/// Among bytes, it says that the next has this bit turned over. That hides tabs, newlines and itself.
const ESCAPE: u8 = 0x1f;
const ESCAPED_BIT: u8 = 0x40;

const NO_NUMBER: Corrupt = Corrupt("a line lacks a number");

pub(super) struct LineWriter<'a>(&'a mut Buffer);

impl<'a> LineWriter<'a> {
    pub(super) fn new(output: &'a mut Buffer, name: &[u8]) -> Self {
        output.push(ROW_MARK);
        output.extend_from_slice(name);
        Self(output)
    }

    /// A whole line of `numbers`.
    pub(super) fn numbers(output: &'a mut Buffer, name: &[u8], numbers: &[i64]) {
        let mut line = Self::new(output, name);
        numbers.iter().for_each(|&number| line.integer(number));
        line.end();
    }

    pub(super) fn empty(&mut self) {
        self.0.push(b'\t');
    }

    pub(super) fn integer(&mut self, integer: i64) {
        self.number(integer < 0, integer.unsigned_abs(), 0);
    }

    pub(super) fn decimal(&mut self, Decimal { is_negative, digits, scale }: Decimal) {
        self.number(is_negative, digits, scale as usize);
    }

    #[inline(always)]
    fn number(&mut self, is_negative: bool, mut digits: u64, scale: usize) {
        let (mut item, mut len) = ([0; 32], 0);
        let mut put = |byte| {
            len += 1;
            item[item.len() - len] = byte;
        };
        for place in 0.. {
            if place == scale && scale > 0 {
                put(b'.');
            }
            put(b'0' + (digits % 10) as u8);
            digits /= 10;
            if digits == 0 && place >= scale {
                break;
            }
        }
        if is_negative {
            put(b'-');
        }
        put(b'\t');
        self.0.extend_from_slice(&item[item.len() - len..]);
    }

    /// Any `bytes`, after a `tag` that no number starts with.
    pub(super) fn tagged(&mut self, tag: u8, mut bytes: &[u8]) {
        self.0.extend_from_slice(&[b'\t', tag]);
        while let Some(at) = memchr::memchr3(b'\t', b'\n', ESCAPE, bytes) {
            self.0.extend_from_slice(&bytes[..at]);
            self.0.extend_from_slice(&[ESCAPE, bytes[at] ^ ESCAPED_BIT]);
            bytes = &bytes[at + 1..];
        }
        self.0.extend_from_slice(bytes);
    }

    pub(super) fn end(self) {
        self.0.push(b'\n');
    }
}

pub(super) enum Item<'a> {
    Empty,
    Integer(i64),
    Decimal(Decimal),
    /// With its bytes still escaped.
    Tagged(u8, &'a [u8]),
}

/// Appends the bytes of an [`Item::Tagged`].
#[inline(always)]
pub(super) fn unescape(mut escaped: &[u8], output: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr(ESCAPE, escaped).filter(|at| at + 1 < escaped.len()) {
        output.extend_from_slice(&escaped[..at]);
        output.push(escaped[at + 1] ^ ESCAPED_BIT);
        escaped = &escaped[at + 2..];
    }
    output.extend_from_slice(escaped);
}

pub(super) struct Line<'a> {
    pub name: &'a [u8],
    /// Those that are left, each after its tab.
    items: &'a [u8],
}

/// Splits `bytes` before their first tab.
#[inline(always)]
fn up_to_tab(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(find_either(bytes, b'\t', b'\t').unwrap_or(bytes.len()))
}

impl<'a> Line<'a> {
    /// Takes one off the front of `lines`. It may be up to `max_len` bytes long.
    #[inline(always)]
    pub(super) fn take(lines: &mut &'a [u8], max_len: usize) -> Result<Self, Corrupt> {
        let len = memchr::memchr(b'\n', lines).ok_or(Corrupt::ENDS_EARLY)?;
        require(lines[0] == ROW_MARK && len <= max_len, "a line lacks its mark, or is too long")?;
        let (name, items) = up_to_tab(&lines[1..len]);
        *lines = &lines[len + 1..];
        Ok(Self { name, items })
    }

    #[inline(always)]
    pub(super) fn item(&mut self) -> Result<Option<Item<'a>>, Corrupt> {
        let Some(items) = self.items.get(1..) else { return Ok(None) };
        let item;
        (item, self.items) = up_to_tab(items);
        Ok(Some(match item {
            [] => Item::Empty,
            [b'-', digits @ ..] => number(true, digits).ok_or(NO_NUMBER)?,
            [b'0'..=b'9', ..] => number(false, item).ok_or(NO_NUMBER)?,
            [tag, bytes @ ..] => Item::Tagged(*tag, bytes),
        }))
    }

    #[inline(always)]
    pub(super) fn integer(&mut self) -> Result<i64, Corrupt> {
        match self.item()? {
            Some(Item::Integer(integer)) => Ok(integer),
            _ => Err(NO_NUMBER),
        }
    }

    /// An integer from 0 to `max`.
    pub(super) fn size(&mut self, max: usize) -> Result<usize, Corrupt> {
        let size = usize::try_from(self.integer()?).ok().filter(|&size| size <= max);
        size.ok_or(Corrupt("a number of a page is out of range"))
    }
}

#[inline(always)]
fn number<'a>(is_negative: bool, text: &[u8]) -> Option<Item<'a>> {
    let (mut digits, mut point) = (0u64, None);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?,
            b'.' if point.is_none() => point = Some(at),
            _ => return None,
        }
    }
    let Some(point) = point else {
        let integer =
            if is_negative { 0i64.checked_sub_unsigned(digits) } else { digits.try_into().ok() };
        return integer.map(Item::Integer);
    };
    let scale = (text.len() - point - 1) as u32;
    let fits = (1..=MAX_DIGITS).contains(&scale) && digits < 10u64.pow(MAX_DIGITS);
    fits.then_some(Item::Decimal(Decimal { is_negative, digits, scale }))
}
