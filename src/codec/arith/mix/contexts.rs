//! The contexts of the next byte, as hashes.

use crate::bits::HASH_FACTOR;

/// What kind of data the contexts are chosen for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Profile {
    Text,
    /// Anything else, with the length of its records, or 4.
    Binary(u8),
}

#[inline(always)]
fn combine(a: u64, b: u64) -> u64 {
    (a.rotate_left(29) ^ b).wrapping_add(1).wrapping_mul(HASH_FACTOR)
}

#[derive(Clone, Copy)]
pub(super) struct Contexts {
    profile: Profile,
    /// The last eight bytes, the latest lowest.
    pub recent: u64,
    /// A hash of the current word, or 0 between words.
    word: u64,
    word_before: u64,
}

impl Contexts {
    pub(super) fn new(profile: Profile) -> Self {
        Self { profile, recent: 0, word: 0, word_before: 0 }
    }

    #[inline(always)]
    pub(super) fn update(&mut self, byte: u8) {
        self.recent = self.recent << 8 | u64::from(byte);
        if byte.is_ascii_alphabetic() || byte >= 0x80 {
            self.word = combine(self.word, byte.to_ascii_lowercase().into());
        } else if self.word != 0 {
            self.word_before = std::mem::take(&mut self.word);
        }
    }

    /// A number below 4 for where in its word or record the next byte is.
    #[inline(always)]
    pub(super) fn phase(&self, window: &[u8]) -> usize {
        match self.profile {
            Profile::Text => {
                2 * usize::from(self.word != 0)
                    + usize::from(self.recent as u8 == b' ' || (self.recent >> 8) as u8 == b' ')
            }
            Profile::Binary(_) => window.len() % 4,
        }
    }

    /// The `N` most useful contexts, of eight. `expected` is the match model's byte.
    #[inline(always)]
    pub(super) fn hashes<const N: usize>(&self, window: &[u8], expected: u8) -> [u64; N] {
        let last = |bytes: u32| self.recent & u64::MAX >> (64 - 8 * bytes);
        let back = |distance: usize| {
            window
                .len()
                .checked_sub(distance)
                .and_then(|at| window.get(at))
                .map_or(0, |&byte| u64::from(byte))
        };
        let guessed = last(1) << 8 | u64::from(expected);
        let all = match self.profile {
            Profile::Text => {
                let (word, before) = (self.word.wrapping_add(last(1)), self.word_before);
                [last(2), last(4), word, combine(word, before), last(6), last(3), guessed, last(8)]
            }
            Profile::Binary(stride) => {
                let stride = usize::from(stride);
                let column = (window.len() % stride) as u64;
                let above = column << 16 | back(stride) << 8 | back(2 * stride);
                [
                    last(1) << 8 | column,
                    last(3),
                    last(2),
                    above,
                    last(6),
                    last(4),
                    guessed,
                    last(3) - last(1),
                ]
            }
        };
        std::array::from_fn(|index| combine(combine(index as u64, all[index]), 0))
    }
}
