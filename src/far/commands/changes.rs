//! The changes of the latest edits, by which the next is spelled.
//!
//! An absolute address changes by as much as its target has moved. A relative one changes by that
//! less the move of its own place, which the distance of its copy tells.

use super::Spelling;
use crate::bits::{bit_width, unzigzag, zigzag};

const COUNT: usize = 60;
/// Below this, an origin is one of the two guesses of an entry. It is exact.
const ABSOLUTE: u8 = 2 * COUNT as u8;
/// Above it, a number is added to the second guess of an entry whose number is below this.
const NEAR: usize = 7;
/// How many bits counting from an entry must save, as its origin is rarer. Only the writer minds.
const NEAR_PENALTY: u32 = 5;

#[derive(Clone, Copy, Default)]
struct Entry {
    change: i32,
    /// The low half of the distance of its copy.
    distance: i32,
}

impl Entry {
    /// What the same target would change by in a copy from `distance`: absolutely, and relatively.
    fn guesses(self, distance: u64) -> [i32; 2] {
        [self.change, self.change.wrapping_sub((distance as i32).wrapping_sub(self.distance))]
    }
}

/// The latest first.
#[derive(Clone)]
pub(super) struct Changes([Entry; COUNT]);

impl Default for Changes {
    fn default() -> Self {
        Self([Entry::default(); COUNT])
    }
}

/// Whether a number goes with `origin`.
pub(super) fn has_number(origin: u8) -> bool {
    origin >= ABSOLUTE
}

impl Changes {
    /// Spells the `change` to a copy from `distance`, and remembers it.
    pub(super) fn spell(&mut self, change: i32, distance: u64) -> Spelling {
        let mut guesses = self.0.iter().flat_map(|entry| entry.guesses(distance));
        let spelling = match guesses.position(|guess| guess == change) {
            Some(origin) => Spelling { origin: origin as u8, number: 0 },
            None => {
                let near = self.0[..NEAR].iter().map(|entry| entry.guesses(distance)[1]);
                let spellings =
                    (ABSOLUTE..).zip([0].into_iter().chain(near)).map(|(origin, guess)| Spelling {
                        origin,
                        number: zigzag(change.wrapping_sub(guess).into()),
                    });
                let cost = |it: &Spelling| {
                    bit_width(it.number) + if it.origin == ABSOLUTE { 0 } else { NEAR_PENALTY }
                };
                spellings.min_by_key(cost).expect("there is the absolute one")
            }
        };
        self.note(spelling.origin, change, distance);
        spelling
    }

    /// The inverse of [`Self::spell`].
    #[inline]
    pub(super) fn read(
        &mut self,
        Spelling { origin, number }: Spelling,
        distance: u64,
    ) -> Option<i32> {
        let guess = match usize::from(origin).checked_sub(ABSOLUTE.into()) {
            None => self.0[usize::from(origin / 2)].guesses(distance)[usize::from(origin % 2)],
            Some(0) => 0,
            Some(near) => self.0[..NEAR].get(near - 1)?.guesses(distance)[1],
        };
        let change = guess.wrapping_add(unzigzag(number).try_into().ok()?);
        self.note(origin, change, distance);
        Some(change)
    }

    /// Puts a change first, in the place of the entry that guessed it or else of the oldest.
    #[inline]
    fn note(&mut self, origin: u8, change: i32, distance: u64) {
        let replaced = usize::from(origin / 2).min(COUNT - 1);
        if replaced > 0 {
            self.0.copy_within(..replaced, 1);
        }
        self.0[0] = Entry { change, distance: distance as i32 };
    }
}
