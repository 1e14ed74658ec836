//! Base64 and ASCII85, which are opened as streams are. Both write a **group** of bytes as a few digits.
//!
//! Their content gives the digits back, so the reconstruction data says only where the lines end, and with what. That may be
//! more than a line feed: JSON has an escape for that, and XML indents. Padding and any other marks stay closed.

mod decoder;
mod lines;
mod starts;

pub(super) use decoder::TextDecoder;
pub(super) use lines::{describe, is_text, redo};
pub(super) use starts::next;

use crate::parts::headers::{gzip, zip, zlib};

/// Reconstruction data has these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    /// As in RFC 4648.
    Base64 = 0,
    /// As in PDF, which has one letter for a group of zeros.
    Ascii85 = 1,
}

const BASE64: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const FIRST_OF_85: u8 = b'!';
const ZEROS: u8 = b'z';

const NO_DIGIT: u8 = u8::MAX;
/// For each encoding, the digit that each byte is. The letter for zeros counts as the one after the last.
static DIGITS: [[u8; 256]; 2] = {
    let (mut digits, mut digit) = ([[NO_DIGIT; 256]; 2], 0);
    while digit < 85 {
        if digit < 64 {
            digits[0][BASE64[digit] as usize] = digit as u8;
        }
        digits[1][FIRST_OF_85 as usize + digit] = digit as u8;
        digit += 1;
    }
    digits[1][ZEROS as usize] = 85;
    digits
};

impl Encoding {
    pub(super) const ALL: [Self; 2] = [Self::Base64, Self::Ascii85];

    /// How many bytes a group has. It takes one more digit.
    fn group_len(self) -> usize {
        match self {
            Self::Base64 => 3,
            Self::Ascii85 => 4,
        }
    }

    fn radix(self) -> u64 {
        match self {
            Self::Base64 => 64,
            Self::Ascii85 => 85,
        }
    }

    #[inline(always)]
    fn digit(self, byte: u8) -> Option<u8> {
        Some(DIGITS[self as usize][usize::from(byte)]).filter(|&digit| digit != NO_DIGIT)
    }

    /// Appends the digits of `content`. A last group that is short is filled up with zeros, and has as many digits less.
    fn encode(self, content: &[u8], text: &mut Vec<u8>) {
        for group in content.chunks(self.group_len()) {
            let mut bytes = [0; 4];
            bytes[..group.len()].copy_from_slice(group);
            let number = u32::from_be_bytes(bytes);
            let digits = match self {
                Self::Base64 => {
                    [26, 20, 14, 8, 0].map(|shift| BASE64[(number >> shift) as usize % 64])
                }
                Self::Ascii85 if group == [0; 4] => {
                    text.push(ZEROS);
                    continue;
                }
                Self::Ascii85 => [4, 3, 2, 1, 0]
                    .map(|place| FIRST_OF_85 + (number / 85u32.pow(place) % 85) as u8),
            };
            text.extend(&digits[..=group.len()]);
        }
    }

    /// How many of the `bytes` lie between two lines. It is 0 unless they start with the end of one.
    fn separator_len(self, bytes: &[u8]) -> usize {
        /// With its indentation.
        const MAX_LEN: usize = 128;
        let (line_ends, others): (&[&str], &[u8]) = match self {
            Self::Base64 => {
                (&["\n", "\r", "\\n", "\\r", "&#10;", "&#13;", "&#xA;", "&#xD;"], b" \t\",")
            }
            Self::Ascii85 => (&["\n", "\r"], b" \t"),
        };
        let (mut len, mut ends_line) = (0, false);
        while len < MAX_LEN {
            if let Some(end) = line_ends.iter().find(|end| bytes[len..].starts_with(end.as_bytes()))
            {
                (len, ends_line) = (len + end.len(), true);
            } else if bytes.get(len).is_some_and(|byte| others.contains(byte)) {
                len += 1;
            } else {
                break;
            }
        }
        if ends_line { len } else { 0 }
    }
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Whether a `text` starts with a whole group, whose bytes may start a known format.
fn has_signature(encoding: Encoding, text: &[u8]) -> bool {
    let digits = text.iter().take(16).filter(|&&byte| !is_line_end(byte));
    let mut digits = digits.map_while(|&byte| encoding.digit(byte));
    let number = (0..=encoding.group_len())
        .try_fold(0, |number, _| Some(number * encoding.radix() + u64::from(digits.next()?)));
    let Some(bytes) = number.map(|it| (it << (64 - 8 * encoding.group_len())).to_be_bytes()) else {
        return false;
    };
    let magics = [&gzip::START[..], &zip::MAGIC[..3], b"\x89PN", b"\xff\xd8\xff", b"%PD"];
    magics.iter().any(|magic| bytes.starts_with(magic)) || zlib::is_header([bytes[0], bytes[1]])
}

#[cfg(test)]
mod tests;
