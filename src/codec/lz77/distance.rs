//! A distance is a class and some raw bits. Every constant here is part of the format.
//!
//! Class 0 repeats the last distance, and class 1 the one before that. The others spell out
//! `distance + 15` by its width and its low three bits, which aligned data makes predictable. The
//! bits between the first and those three are raw. For the distance 100:
//!
//! ```text
//! 100 + 15 = 1 110 011     3 raw bits, 110, and the low bits 011: class 2 + 8 × (3 - 1) + 3 = 21
//! ```

use std::hint::select_unpredictable as select;

/// The classes that name an earlier distance.
pub(super) const LATEST: u8 = 0;
pub(super) const EARLIER: u8 = 1;
const FIRST_SPELLED: u8 = 2;

/// This many low bits go in the class.
const LOW_BITS: u32 = 3;
/// Lifts the least distance, 1, to the least number that has a raw bit.
const BIAS: u32 = (2 << LOW_BITS) - 1;
/// Enough for the longest block.
const MAX_RAW_BITS: u32 = 27;

/// A distance that is spelled out.
pub(super) struct DistanceCode {
    pub class: u8,
    pub raw: u32,
    pub raw_bits: u32,
}

#[inline(always)]
pub(super) fn spell(distance: u32) -> DistanceCode {
    let value = distance + BIAS;
    let raw_bits = (value | (BIAS + 1)).ilog2() - LOW_BITS;
    let class = FIRST_SPELLED + (((raw_bits - 1) << LOW_BITS) + value % (1 << LOW_BITS)) as u8;
    DistanceCode { class, raw: (value >> LOW_BITS) - (1 << raw_bits), raw_bits }
}

/// What a class says about its distances.
#[derive(Clone, Copy)]
pub(super) struct Class {
    least: u32,
    pub raw_bits: u32,
}

impl Class {
    #[inline(always)]
    pub(super) fn distance(self, raw: u32) -> u32 {
        self.least + (raw << LOW_BITS)
    }
}

/// A class that no distance has gives one that no block can hold.
pub(super) static CLASSES: [Class; 256] = {
    let mut classes = [Class { least: 0, raw_bits: 0 }; 256];
    let mut class = FIRST_SPELLED as usize;
    while class < classes.len() {
        let number = class as u32 - FIRST_SPELLED as u32;
        let (raw_bits, low) = ((number >> LOW_BITS) + 1, number % (1 << LOW_BITS));
        classes[class] = if raw_bits <= MAX_RAW_BITS {
            Class { least: (1 << (raw_bits + LOW_BITS)) + low - BIAS, raw_bits }
        } else {
            Class { least: u32::MAX, raw_bits: 0 }
        };
        class += 1;
    }
    classes
};

/// The last two distances that differed.
#[derive(Clone, Copy)]
pub(super) struct Recent {
    pub latest: u32,
    pub earlier: u32,
}

impl Recent {
    /// What each frame starts with.
    pub(super) const START: Self = Self { latest: 1, earlier: 4 };

    /// The distance of `class`, which is `spelled` unless it names a recent one.
    #[inline(always)]
    pub(super) fn resolve(self, class: u8, spelled: u32) -> u32 {
        select(class < FIRST_SPELLED, select(class == LATEST, self.latest, self.earlier), spelled)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, distance: u32) {
        let earlier = select(distance == self.latest, self.earlier, self.latest);
        *self = Self { latest: distance, earlier };
    }
}
