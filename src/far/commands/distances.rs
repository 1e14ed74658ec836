//! The latest copies, from which the distance of the next is counted.

use super::Spelling;
use crate::bits::{bit_width, unzigzag, zigzag};

const COUNT: usize = 8;
/// The last origin that picks the latest entry.
const LATEST: u8 = 2;
/// How many bits an older entry must save, as its origin is rarer. Only the writer minds.
const OLDER_PENALTY: u32 = 4;

#[derive(Clone, Copy, Default)]
struct Entry {
    distance: u64,
    /// Where the copy ended, in its span.
    end: u64,
}

/// The latest first.
#[derive(Clone, Default)]
pub(in crate::far) struct Distances([Entry; COUNT]);

impl Distances {
    /// Two guesses for each entry at the distance of a copy at `at`: that the bytes since then have
    /// replaced as many in its source, and that they were inserted.
    fn guesses(&self, at: u64) -> impl Iterator<Item = u64> {
        self.0.into_iter().flat_map(move |Entry { distance, end }| [distance, distance + at - end])
    }

    /// Origin 0 says that the number is the distance. Any other picks a guess.
    pub(super) fn spell(&self, at: u64, distance: u64) -> Spelling {
        let relative = (1..).zip(self.guesses(at)).map(|(origin, guess)| Spelling {
            origin,
            number: zigzag(distance.wrapping_sub(guess) as i64),
        });
        let absolute = Spelling { origin: 0, number: distance };
        [absolute]
            .into_iter()
            .chain(relative)
            .min_by_key(Spelling::distance_bits)
            .unwrap_or(absolute)
    }

    /// About how many bits it takes to spell a `distance`.
    pub(in crate::far) fn bits(&self, at: u64, distance: u64) -> u32 {
        self.spell(at, distance).distance_bits()
    }

    pub(super) fn read(&self, at: u64, Spelling { origin, number }: Spelling) -> Option<u64> {
        let Some(index) = origin.checked_sub(1) else { return Some(number) };
        let distance = self.guesses(at).nth(index.into())?.checked_add_signed(unzigzag(number))?;
        (distance <= i64::MAX as u64).then_some(distance)
    }

    /// Puts a copy first, in the place of one with the same distance or else of the oldest.
    pub(in crate::far) fn note(&mut self, distance: u64, end: u64) {
        let replaced = self.0.iter().position(|it| it.distance == distance).unwrap_or(COUNT - 1);
        self.0.copy_within(..replaced, 1);
        self.0[0] = Entry { distance, end };
    }
}

impl Spelling {
    fn distance_bits(&self) -> u32 {
        bit_width(self.number) + if self.origin > LATEST { OLDER_PENALTY } else { 0 }
    }
}
