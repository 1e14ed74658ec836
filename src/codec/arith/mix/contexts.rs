//! The contexts of the next byte, as hashes.

/// What kind of data the contexts are chosen for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Profile {
    Text,
    /// Anything else, with the length of its records, or 4.
    Binary(u8),
}

#[inline(always)]
pub(super) fn combine(a: u64, b: u64) -> u64 {
    (a.rotate_left(29) ^ b).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

pub(super) struct Contexts<'a> {
    profile: Profile,
    /// The last eight bytes, the latest lowest.
    pub recent: u64,
    /// Hashes of the current word and the two before it.
    words: [u64; 3],
    /// The classes of the last bytes, with repeats left out.
    shape: u32,
    /// Where this line and the last one start.
    lines: [usize; 2],
    /// The last two bytes that followed each byte, and each pair.
    followers: &'a mut [u16],
}

pub(super) const FOLLOWERS: usize = (1 << 16) + 256;

impl<'a> Contexts<'a> {
    /// `followers` must be [`FOLLOWERS`] zeros.
    pub(super) fn new(profile: Profile, followers: &'a mut [u16]) -> Self {
        Self { profile, recent: 0, words: [0; 3], shape: 0, lines: [0; 2], followers }
    }

    /// Takes in the last byte of `past`.
    #[inline(always)]
    pub(super) fn update(&mut self, past: &[u8]) {
        let byte = past[past.len() - 1];
        for index in [usize::from(self.recent as u8), 256 + usize::from(self.recent as u16)] {
            self.followers[index] = self.followers[index] << 8 | u16::from(byte);
        }
        self.recent = self.recent << 8 | u64::from(byte);
        if self.profile != Profile::Text {
            return;
        }
        let is_letter = byte.is_ascii_alphabetic() || byte >= 0x80;
        if is_letter {
            self.words[0] = combine(self.words[0], byte.to_ascii_lowercase().into());
        } else if self.words[0] != 0 {
            self.words = [0, self.words[0], self.words[1]];
        }
        let class = if is_letter {
            b'a'
        } else if byte.is_ascii_digit() {
            b'0'
        } else {
            byte
        };
        if class != self.shape as u8 {
            self.shape = self.shape << 8 | u32::from(class);
        }
        if byte == b'\n' {
            self.lines = [past.len(), self.lines[0]];
        }
    }

    /// A number below 4 for where in its word or record the next byte is.
    #[inline(always)]
    pub(super) fn phase(&self, past: &[u8]) -> usize {
        match self.profile {
            Profile::Text => {
                2 * usize::from(self.words[0] != 0)
                    + usize::from(self.recent as u8 == b' ' || (self.recent >> 8) as u8 == b' ')
            }
            Profile::Binary(_) => past.len() % 4,
        }
    }

    /// The `N` most useful contexts. `expected` is the match model's byte.
    #[inline(always)]
    pub(super) fn hashes<const N: usize>(&self, past: &[u8], expected: u8) -> [u64; N] {
        let last = |bytes: u32| self.recent & u64::MAX >> (64 - 8 * bytes);
        let back = |distance: usize| {
            past.len()
                .checked_sub(distance)
                .and_then(|at| past.get(at))
                .map_or(0, |&byte| u64::from(byte))
        };
        let after_one = u64::from(self.followers[last(1) as usize]) << 8 | last(1);
        let after_two = u64::from(self.followers[256 + last(2) as usize]) << 8 | last(1);
        let all = match self.profile {
            Profile::Text => {
                let [word, before, earlier] = self.words;
                let column = (past.len() - self.lines[0]).min(255) as u64;
                let above = back(self.lines[0] - self.lines[1]);
                let word = word.wrapping_add(last(1));
                [
                    last(2),
                    last(4),
                    word,
                    combine(word, before),
                    last(6),
                    last(3),
                    last(1) << 8 | u64::from(expected),
                    last(8),
                    combine(word, earlier),
                    column << 16 | above << 8 | last(1),
                    u64::from(self.shape) << 8 | last(1),
                    after_two,
                ]
            }
            Profile::Binary(stride) => {
                let stride = usize::from(stride);
                let (column, above) = ((past.len() % stride) as u64, back(stride));
                [
                    last(1) << 8 | column,
                    last(3),
                    last(2),
                    column << 16 | above << 8 | back(2 * stride),
                    last(6),
                    last(4),
                    last(1) << 8 | u64::from(expected),
                    self.recent & 0xff_ff00,
                    self.recent & 0xffff_0000,
                    column << 16 | above << 8 | last(1),
                    after_one,
                    after_two,
                ]
            }
        };
        std::array::from_fn(|index| combine(combine(index as u64, all[index]), 0))
    }
}
