//! How the numbers of a column are written. All of it is part of the format.
//!
//! As in COBOL, a picture shows a number with its digits left open. Whatever stands between them
//! has no value, so a price, a date or a time of day is one integer that counts up evenly.
//!
//! | Prefix | Places | Trim | 4250 is | -7 is |
//! |---|---|--:|---|---|
//! | | `d` | 0 | `4250` | `-7` |
//! | | `d.ddd` | 4 | `4.25` | `-0.007` |
//! | `0x` | `xxxx` | 0 | `0x109a` | `0x-0007` |
//! | | `dd:sd:sd` | 0 | `01:10:50` | `-00:00:07` |

use std::hint::select_unpredictable;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_sized};

// The places that stand for a digit. Any other byte stands for itself.
pub(super) const DECIMAL: u8 = 0;
/// The tens of minutes or seconds.
pub(super) const SENARY: u8 = 1;
pub(super) const SMALL_HEX: u8 = 2;
pub(super) const CAPITAL_HEX: u8 = 3;

pub(super) const MAX_AFFIX: usize = 16;
pub(super) const MAX_PLACES: usize = 32;
/// Every number is in `-LIMIT..LIMIT`.
pub(super) const LIMIT: i64 = 1 << 62;
/// Of a number in the smallest base.
const MAX_DIGITS: usize = 24;
/// Where a number ends on a [`DigitBuffer`]: after its prefix, sign, further digits, places and suffix.
const DIGIT_BUFFER_END: usize = 2 * MAX_AFFIX + 1 + MAX_DIGITS + MAX_PLACES;

/// Room to write a number, and to read whole vectors from.
pub(super) type DigitBuffer = [u8; 256];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Picture {
    pub prefix: Vec<u8>,
    /// Starts with a digit. A number that needs more digits has further ones like that before it.
    pub places: Vec<u8>,
    /// Up to this many of the last places are left out while they are zeros, and then a point.
    pub trim: usize,
    pub suffix: Vec<u8>,
}

impl Default for Picture {
    fn default() -> Self {
        Self { prefix: Vec::new(), places: vec![DECIMAL], trim: 0, suffix: Vec::new() }
    }
}

/// Takes the last digit off `value`, or else returns what the `place` is.
#[inline(always)]
fn take_digit(value: &mut u64, place: u8) -> u8 {
    #[inline(always)]
    fn take<const BASE: u64>(value: &mut u64) -> usize {
        let digit = *value % BASE;
        *value /= BASE;
        digit as usize
    }
    match place {
        DECIMAL => b'0' + take::<10>(value) as u8,
        SENARY => b'0' + take::<6>(value) as u8,
        SMALL_HEX => b"0123456789abcdef"[take::<16>(value)],
        CAPITAL_HEX => b"0123456789ABCDEF"[take::<16>(value)],
        itself => itself,
    }
}

/// Numbers below this have digits that fit a word.
const SHORT: i64 = 100_000_000;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The eight decimal digits of a number below [`SHORT`], a byte each, with the first lowest. It is
/// halved three times, and each multiplication divides all the parts at once.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * (1u64 << 20).div_ceil(100)) >> 20 & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * (1u64 << 10).div_ceil(10)) >> 10 & 0xf_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

impl Picture {
    /// Whether it is the default, which most columns have.
    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.prefix.is_empty() && self.suffix.is_empty() && self.places == [DECIMAL]
    }

    /// What [`Self::write`] would, and how long that is, if that is quick to tell.
    #[inline(always)]
    pub(super) fn write_short(&self, number: i64) -> Option<([u8; 8], usize)> {
        if !self.is_plain() || number.unsigned_abs() >= SHORT as u64 / 10 {
            return None;
        }
        let digits = eight_digits(number.unsigned_abs());
        let zeros = (digits | 1 << 56).trailing_zeros() / 8;
        let text = (digits | ZEROS) >> (8 * zeros);
        let text = select_unpredictable(number < 0, text << 8 | u64::from(b'-'), text);
        Some((text.to_le_bytes(), 8 - zeros as usize + usize::from(number < 0)))
    }

    /// What [`Self::read`] would for the first `len` bytes of `ahead`, if they are a number that
    /// [`Self::write_short`] writes.
    #[inline(always)]
    pub(super) fn read_short(&self, ahead: [u8; 8], len: usize) -> Option<i64> {
        if !(1..=ahead.len()).contains(&len) {
            return None;
        }
        let (text, is_negative, unused) =
            (u64::from_le_bytes(ahead), ahead[0] == b'-', 64 - 8 * len);
        let digits = (text & 0x0f0f_0f0f_0f0f_0f0f & !(0xff * u64::from(is_negative))) << unused;
        let twos = (10 * digits + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (100 * twos + (twos >> 16)) & 0xffff_0000_ffff;
        let size = (10_000 * (fours as u32) + (fours >> 32) as u32) as i64;
        let number = select_unpredictable(is_negative, -size, size);
        let (written, written_len) = self.write_short(number)?;
        (written_len == len && (u64::from_le_bytes(written) ^ text) << unused == 0)
            .then_some(number)
    }

    /// Writes `number` on `buffer`, and returns where it stands.
    #[inline(always)]
    pub(super) fn write(&self, number: i64, buffer: &mut DigitBuffer) -> std::ops::Range<usize> {
        let (mut value, mut start) = (number.unsigned_abs(), DIGIT_BUFFER_END as u8);
        let mut put = |byte| {
            start -= 1;
            buffer[usize::from(start)] = byte;
        };
        self.places.iter().rev().for_each(|&place| put(take_digit(&mut value, place)));
        while value != 0 {
            put(take_digit(&mut value, self.places[0]));
        }
        if number < 0 {
            put(b'-');
        }
        self.prefix.iter().rev().for_each(|&byte| put(byte));
        let mut end = DIGIT_BUFFER_END;
        while DIGIT_BUFFER_END - end < self.trim && matches!(buffer[end - 1], b'0' | b'.') {
            end -= 1;
            if buffer[end] == b'.' {
                break;
            }
        }
        for &byte in &self.suffix {
            buffer[end % size_of::<DigitBuffer>()] = byte;
            end += 1;
        }
        start.into()..end
    }

    /// The number that is written as `text`, if there is one.
    #[inline(always)]
    pub(super) fn read(&self, text: &[u8], buffer: &mut DigitBuffer) -> Option<i64> {
        let body = text.get(self.prefix.len()..text.len().checked_sub(self.suffix.len())?)?;
        let (sign, body) = body.strip_prefix(b"-").map_or((1, body), |body| (-1, body));
        let len = body.len() + self.trimmed(body);
        let further =
            len.checked_sub(self.places.len()).filter(|&further| further <= MAX_DIGITS)?;
        let mut value = 0i64;
        for index in 0..len {
            let byte = body.get(index).copied().unwrap_or(b'0');
            let (base, digit) = match self.places[index.saturating_sub(further)] {
                DECIMAL => (10, byte.wrapping_sub(b'0')),
                SENARY => (6, byte.wrapping_sub(b'0')),
                SMALL_HEX | CAPITAL_HEX => (16, char::from(byte).to_digit(16)? as u8),
                _ => continue,
            };
            value = value.checked_mul(base)?.checked_add(digit.into())?;
        }
        // What was not looked at above is settled by writing it again.
        let written = self.write(sign * value, buffer);
        (value < LIMIT && buffer[written].iter().eq(text)).then_some(sign * value)
    }

    /// How many places `body` lacks at its end, going by its point.
    #[inline(always)]
    fn trimmed(&self, body: &[u8]) -> usize {
        let from_point =
            |bytes: &[u8]| bytes.iter().rev().position(|&it| it == b'.').map_or(0, |it| it + 1);
        if self.trim == 0 { 0 } else { from_point(&self.places).saturating_sub(from_point(body)) }
    }

    pub(super) fn put(&self, output: &mut Buffer) {
        [&self.prefix, &self.places, &self.suffix].into_iter().for_each(|it| put_sized(output, it));
        output.push(self.trim as u8);
    }

    pub(super) fn take(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        let [prefix, places, suffix] = [fields.sized()?, fields.sized()?, fields.sized()?];
        let trim = usize::from(fields.byte()?);
        let is_sound = prefix.len().max(suffix.len()) <= MAX_AFFIX
            && (trim + 1..=MAX_PLACES).contains(&places.len())
            && places[0] <= CAPITAL_HEX;
        require(is_sound, "a picture is out of range")?;
        Ok(Self { prefix: prefix.into(), places: places.into(), trim, suffix: suffix.into() })
    }
}

impl std::fmt::Display for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let shown = |&place: &u8| b"dsxX".get(usize::from(place)).copied().unwrap_or(place);
        let places: Vec<u8> = self.places.iter().map(shown).collect();
        write!(f, "{}", [&self.prefix[..], &places, &self.suffix].concat().escape_ascii())
    }
}
