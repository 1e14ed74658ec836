//! The reconstruction data of a text: a zero, its encoding, and its lines.
//!
//! Lines that are alike make a run: how many they are, how many digits each has, and the separator that follows those.

use super::Encoding;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, put_sized, put_varint};

/// That of DEFLATE never starts so.
const MARK: u8 = 0;

pub(in crate::parcel) fn is_text(reconstruction: &[u8]) -> bool {
    reconstruction.first() == Some(&MARK)
}

/// The reconstruction data of a `text` that has been decoded.
pub(in crate::parcel) fn describe(encoding: Encoding, mut text: &[u8]) -> Vec<u8> {
    let mut lines = std::iter::from_fn(|| {
        let len = text.iter().position(|&byte| encoding.digit(byte).is_none())?;
        let separator_len = Some(encoding.separator_len(&text[len..])).filter(|&it| it > 0)?;
        Some((len, &text.split_off(..len + separator_len)?[len..]))
    })
    .peekable();
    let mut data = Buffer::new();
    data.extend_from_slice(&[MARK, encoding as u8]);
    while let Some(line @ (len, separator)) = lines.next() {
        let count = 1 + std::iter::from_fn(|| lines.next_if_eq(&line)).count();
        [count, len].into_iter().for_each(|field| put_varint(&mut data, field));
        put_sized(&mut data, separator);
    }
    data.to_vec()
}

/// Replaces `text` by what some `reconstruction` data makes of its `content`, which may be up to `max_len` bytes.
pub(in crate::parcel) fn redo(
    reconstruction: &[u8],
    content: &[u8],
    text: &mut Buffer,
    max_len: usize,
) -> Result<(), Corrupt> {
    const TOO_LONG: &str = "a rebuilt text is too long";
    let mut fields = ByteReader::new(reconstruction);
    let [_mark, number] = fields.array()?;
    let encoding =
        Encoding::ALL.get(usize::from(number)).ok_or(Corrupt("a text has no known encoding"))?;
    let (mut groups, mut digits) = (content.chunks(encoding.group_len() << 8), Vec::new());
    let mut done = 0;
    // Appends up to `len` more digits, and returns how many are lacking.
    let mut append = |text: &mut Buffer, mut len: usize| {
        loop {
            let taken = len.min(digits.len() - done);
            text.extend_from_slice(&digits[done..][..taken]);
            (done, len) = (done + taken, len - taken);
            let Some(more) = (len > 0).then(|| groups.next()).flatten() else { return len };
            done = 0;
            digits.clear();
            encoding.encode(more, &mut digits);
        }
    };
    text.clear();
    while !fields.rest().is_empty() {
        let (count, len, separator) =
            (fields.size(max_len)?, fields.size(max_len)?, fields.sized()?);
        let run_len = count as u64 * (len + separator.len()) as u64;
        require(!separator.is_empty() && run_len <= (max_len - text.len()) as u64, TOO_LONG)?;
        for _ in 0..count {
            require(append(text, len) == 0, "a text has too few digits for its lines")?;
            text.extend_from_slice(separator);
        }
    }
    require(append(text, max_len + 1 - text.len()) > 0, TOO_LONG)
}
