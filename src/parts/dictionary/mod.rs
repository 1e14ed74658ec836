//! LZ78 and LZW: both cut the input into ever longer phrases, and number them in a dictionary.
//!
//! The dictionary holds `2^bits` phrases. Once it is full it stays as it is, and after every
//! [`window`] of codes one bit says whether to empty it. So no code is spent on control.

pub(crate) mod trie;

/// How many codes pass between chances to empty a full dictionary.
pub(crate) fn window(bits: u32) -> usize {
    (1 << (bits - 4)).clamp(128, 2048)
}

/// Decides when a full dictionary has stopped paying.
///
/// Starting again would presumably repeat the average since the last start, learning included.
/// So the dictionary is worth keeping for as long as it does better than that average.
#[derive(Clone, Copy)]
pub(crate) struct Monitor {
    start: Progress,
    last: Progress,
    /// The bits spent beyond the average, since the dictionary last did better than it.
    excess: i64,
}

/// Bytes read and bits written.
#[derive(Clone, Copy)]
pub(crate) struct Progress {
    pub bytes: usize,
    pub bits: u64,
}

impl Monitor {
    /// Watches a dictionary that was empty at `start` and filled at `full`.
    pub(crate) fn new(start: Progress, full: Progress) -> Self {
        Self { start, last: full, excess: 0 }
    }

    /// Takes in the window that ends `now`, and says whether to empty the dictionary.
    pub(crate) fn should_reset(&mut self, now: Progress) -> bool {
        let (bytes, bits) = (now.bytes - self.last.bytes, now.bits - self.last.bits);
        let at_average = u128::from(now.bits - self.start.bits) * bytes as u128
            / (now.bytes - self.start.bytes).max(1) as u128;
        self.excess = (self.excess + bits as i64 - at_average as i64).max(0);
        self.last = now;
        self.excess > bits as i64 / 8
    }
}
