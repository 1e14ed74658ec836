//! Cuts delimited text into fields.

/// Starts a line that names its table, as `sqlite` writes them.
pub(crate) const ROW_MARK: u8 = 0x0b;

/// The length of the field that starts `text`, with its ending. A quoted one may hold delimiters.
#[inline(always)]
pub(crate) fn field_len(text: &[u8], delimiter: u8) -> usize {
    let mut at = 0;
    if text.first() == Some(&b'"') {
        at = 1 + memchr::memchr2(b'"', b'\n', &text[1..]).unwrap_or(text.len() - 1);
    }
    find_either(&text[at..], delimiter, b'\n').map_or(text.len(), |end| at + end + 1)
}

/// Where `text` first has one of two bytes. Most fields end within a word or two, sooner than a
/// vector search would have started.
#[inline(always)]
pub(crate) fn find_either(text: &[u8], first: u8, second: u8) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let mut at = 0;
    while let Some(&word) = text[at..].first_chunk() {
        let has = |byte| {
            let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            differences.wrapping_sub(ONES) & !differences & (ONES << 7)
        };
        let found = has(first) | has(second);
        if found != 0 {
            return Some(at + found.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
    text[at..].iter().position(|&byte| byte == first || byte == second).map(|end| at + end)
}

/// The number of fields in each whole line of `text` after the first.
pub(crate) fn field_counts(text: &[u8], delimiter: u8) -> impl Iterator<Item = usize> {
    let mut rest = &text[field_len(text, b'\n')..];
    std::iter::from_fn(move || {
        let mut count = 1;
        while *rest.split_off(..field_len(rest, delimiter))?.last()? != b'\n' {
            count += 1;
        }
        Some(count)
    })
}
