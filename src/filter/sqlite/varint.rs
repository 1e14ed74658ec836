//! SQLite's varints: up to eight bytes of seven bits, the highest first, and a ninth of eight.

/// Takes one off the front of `bytes`.
#[inline(always)]
pub(super) fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*bytes.split_off_first()?))
}

#[inline(always)]
pub(super) fn varint_len(value: u64) -> usize {
    ((value | 1).ilog2() as usize / 7 + 1).min(9)
}

#[inline(always)]
pub(super) fn put_varint(output: &mut Vec<u8>, value: u64) {
    let len = varint_len(value);
    let (leading, last) =
        if len == 9 { (value >> 8, value as u8) } else { (value >> 7, value as u8 & 0x7f) };
    output.extend((0..len - 1).rev().map(|group| (leading >> (7 * group)) as u8 | 0x80));
    output.push(last);
}
