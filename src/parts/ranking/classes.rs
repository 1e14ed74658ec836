//! Ranks and lengths, each in 16 classes. Small values have a class each.
//!
//! Every constant here is part of the format.

use bytemuck::{Pod, Zeroable};

pub(crate) const CLASSES: usize = 16;
/// The last class of lengths has no end, so each coder has a way of its own with it.
pub(crate) const ENDLESS_CLASS: usize = CLASSES - 1;

pub(crate) struct Classes {
    /// How many classes hold a single value. The others hold 16, shifted by their raw bits.
    pub singles: usize,
    pub raw_bits: [u32; CLASSES],
    pub firsts: [u32; CLASSES],
    /// About four times the base-2 logarithm of each class's values, in 256ths.
    pub levels: [i16; CLASSES],
    of_value: [u8; 256],
}

impl Classes {
    const fn new(singles: usize, raw_bits: [u32; CLASSES], levels: [i16; CLASSES]) -> Self {
        let mut classes =
            Self { singles, raw_bits, firsts: [0; CLASSES], levels, of_value: [0; 256] };
        let (mut class, mut first) = (0, 1);
        while class < CLASSES {
            classes.firsts[class] = first;
            classes.levels[class] = Mean::target(levels[class]);
            let mut value = first as usize;
            while value < 256 {
                classes.of_value[value] = class as u8;
                value += 1;
            }
            first += if class < singles { 1 } else { 16 << raw_bits[class] };
            class += 1;
        }
        classes
    }

    #[inline(always)]
    pub(crate) fn of(&self, value: u32) -> usize {
        usize::from(self.of_value[value.min(255) as usize] % CLASSES as u8)
    }
}

pub(crate) static RANKS: Classes = Classes::new(
    10,
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3],
    [0, 4, 6, 8, 9, 10, 11, 12, 13, 13, 16, 20, 23, 25, 28, 31],
);
pub(crate) static LENGTHS: Classes = Classes::new(
    11,
    [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 0],
    [0, 4, 6, 8, 9, 10, 11, 12, 13, 13, 14, 17, 21, 26, 29, 31],
);

/// A running mean of levels.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Mean(i16);

impl Mean {
    /// How many values [`Self::context`] has.
    pub(crate) const CONTEXTS: usize = 32;

    /// What moves it towards the middle of `context`.
    pub(crate) const fn target(context: i16) -> i16 {
        256 * context + 128
    }

    #[inline(always)]
    pub(crate) fn context(self) -> usize {
        (self.0 >> 8) as usize % Self::CONTEXTS
    }

    /// Moves a quarter of the way to `level`.
    #[inline(always)]
    pub(crate) fn update(&mut self, level: i16) {
        self.0 += (level - self.0) >> 2;
    }
}
