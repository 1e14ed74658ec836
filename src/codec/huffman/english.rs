//! Rough byte frequencies of English prose.

use crate::parts::histogram::Counts;

/// Occurrences of `a` to `z` in a thousand letters.
const LETTERS: [u32; 26] = [
    82, 15, 28, 43, 127, 22, 20, 61, 70, 2, 8, 40, 24, 67, 75, 19, 1, 60, 63, 91, 28, 10, 24, 2,
    20, 1,
];

/// Occurrences of each byte beside a hundred thousand letters.
pub(super) fn counts() -> Counts {
    std::array::from_fn(|byte| match byte as u8 {
        letter @ b'a'..=b'z' => 96 * LETTERS[usize::from(letter - b'a')],
        letter @ b'A'..=b'Z' => 4 * LETTERS[usize::from(letter - b'A')],
        b' ' => 22_000,
        b'\n' | b',' => 2000,
        b'.' => 1200,
        b'\r' => 600,
        b'\'' | b'"' | b'-' => 400,
        b'0'..=b'9' | b';' | b':' | b'!' | b'?' => 100,
        _ => 0,
    })
}
