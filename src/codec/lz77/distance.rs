//! A distance is a class and some raw bits.
//!
//! Class 0 repeats the last distance, and class 1 the one before that. The others are for
//! `distance + 15`, by its width and its low three bits, which aligned data makes predictable.
//! The bits between the first and those three are raw.

/// How many classes name an earlier distance.
pub(super) const REPEATS: u8 = 2;

const BIAS: u32 = 15;

/// The class of a distance that is spelled out, its raw bits, and how many of those there are.
#[inline(always)]
pub(super) fn split(distance: u32) -> (u8, u32, u32) {
    let value = distance + BIAS;
    let width = (value | 16).ilog2() - 3;
    (REPEATS + (8 * (width - 1) + value % 8) as u8, (value >> 3) - (1 << width), width)
}

/// For each class, its least distance and its number of raw bits, which count eight each.
/// A class that no distance has gives one that no block can hold.
pub(super) static CLASSES: [(u32, u32); 256] = {
    let mut classes = [(0, 0); 256];
    let mut class = REPEATS as u32;
    while class < 256 {
        let (width, low) = ((class - REPEATS as u32) / 8 + 1, (class - REPEATS as u32) % 8);
        classes[class as usize] =
            if width <= 27 { ((8 << width) + low - BIAS, width) } else { (u32::MAX, 0) };
        class += 1;
    }
    classes
};

/// The last two distances.
#[derive(Clone, Copy)]
pub(super) struct Recent(pub [u32; 2]);

impl Recent {
    /// What each frame starts with.
    pub(super) const START: Self = Self([1, 4]);

    #[inline(always)]
    pub(super) fn push(&mut self, distance: u32) {
        let [last, before] = self.0;
        self.0 = [distance, std::hint::select_unpredictable(distance == last, before, last)];
    }
}
