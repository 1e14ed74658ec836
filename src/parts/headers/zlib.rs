//! The header of a zlib stream (RFC 1950).

use super::DEFLATE;

pub(crate) const HEADER_LEN: usize = 2;

/// Whether a pair of bytes is one, with a window of at most 32 KiB and no preset dictionary.
#[inline(always)]
pub(crate) fn is_header([method, flags]: [u8; HEADER_LEN]) -> bool {
    const HAS_DICTIONARY: u8 = 0x20;
    // The pair is a multiple of 31 if the sum of its digits in base 32 is, and that fits a byte.
    let digits = (method >> 2) + (flags >> 5) + (flags & 31);
    (method & 0x8f == DEFLATE) & (flags & HAS_DICTIONARY == 0) & ((digits == 31) | (digits == 62))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zlib_headers_are_those_of_the_specification() {
        for pair in 0..=u16::MAX {
            let is_one =
                pair % 31 == 0 && pair >> 12 <= 7 && pair >> 8 & 15 == 8 && pair & 0x20 == 0;
            assert_eq!(is_header(pair.to_be_bytes()), is_one, "{pair:04x}");
        }
    }
}
