//! Leaves the **blank** words, which are all zeros, out of a slice's first bitmap. Each stands for a
//! run of the commonest byte, which would else cost a bit a byte.
//!
//! A byte says whether any are left out. If so, a bitmap of the whole words follows, with a 1 for
//! each that is kept, then those, and then the bytes after the last whole word.

use super::{SLICE, take_bitmaps};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{ByteReader, load_padded, store};

/// Room for the bitmap of a slice.
pub(super) type Bitmap = [u8; SLICE / 8];

const WHOLE: u8 = 0;
const THINNED: u8 = 1;
const BLANK: [u8; 8] = [0; 8];

/// Appends the bitmap that is in the first `size` spare bytes of `output`.
pub(super) fn thin(output: &mut Buffer, size: usize) {
    let bitmap = &output.spare(size).to_vec();
    let (words, rest) = bitmap.as_chunks::<8>();
    let blanks = words.iter().filter(|&&word| word == BLANK).count();
    if 8 * blanks <= words.len().div_ceil(8) {
        output.push(WHOLE);
        return output.extend_from_slice(bitmap);
    }
    output.push(THINNED);
    for eight in words.chunks(8) {
        output.push(eight.iter().rfold(0, |bits, &word| 2 * bits + u8::from(word != BLANK)));
    }
    let (room, mut len) = (output.spare(8 * words.len()), 0);
    for &word in words {
        store(room, len, word);
        len += 8 * usize::from(word != BLANK);
    }
    output.commit(len);
    output.extend_from_slice(rest);
}

/// Takes a bitmap of `size` bytes, which is put together in `room` if need be.
pub(super) fn read<'a, 'b: 'a>(
    input: &mut ByteReader<'b>,
    size: usize,
    room: &'a mut Bitmap,
) -> Result<&'a [u8], Corrupt> {
    match input.byte()? {
        WHOLE => return input.take(size),
        THINNED if size >= 8 => {}
        _ => return Err(Corrupt("a bitmap is of an unknown kind")),
    }
    let (words, rest) = room[..size].as_chunks_mut::<8>();
    let are_kept = take_bitmaps(input, 1, words.len())?;
    let (kept, mut len) = (input.rest(), 0);
    for (number, word) in words.iter_mut().enumerate() {
        let is_kept = are_kept[number / 8] >> (number % 8) & 1 == 1;
        *word = std::hint::select_unpredictable(is_kept, load_padded(kept, len), BLANK);
        len += 8 * usize::from(is_kept);
    }
    input.take(len)?;
    rest.copy_from_slice(input.take(rest.len())?);
    Ok(&room[..size])
}
