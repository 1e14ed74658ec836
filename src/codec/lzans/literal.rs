//! The ways in which a literal can become a symbol and a context. All of it is part of the format.
//!
//! The **predicted** byte is the one that the last copy would have gone on with. In records and
//! tables, a literal is often that byte plus a little.

use std::fmt;

/// This many positions in a row are told apart.
const POSITIONS: usize = 16;

/// What a decoder knows when it comes to a literal.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    position: u8,
    previous: u8,
    predicted: u8,
}

impl Surroundings {
    /// Those of the byte at `at`, where the last `distance` was 1 or more. Before the block are zeros.
    #[inline(always)]
    pub(super) fn of(block: &[u8], at: usize, distance: u32) -> Self {
        let back = |distance: usize| block.get(at.wrapping_sub(distance)).copied().unwrap_or(0);
        Self::new(at, back(1), back(distance as usize))
    }

    #[inline(always)]
    pub(super) fn new(at: usize, previous: u8, predicted: u8) -> Self {
        Self { position: (at % POSITIONS) as u8, previous, predicted }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Context {
    Position,
    Previous,
    Predicted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mode {
    pub context: Context,
    /// Whether the symbol is the byte less the predicted one.
    pub is_difference: bool,
}

impl Mode {
    /// In the order of their numbers.
    pub(super) const ALL: [Self; 6] = [
        Self { context: Context::Position, is_difference: false },
        Self { context: Context::Position, is_difference: true },
        Self { context: Context::Previous, is_difference: false },
        Self { context: Context::Previous, is_difference: true },
        Self { context: Context::Predicted, is_difference: false },
        Self { context: Context::Predicted, is_difference: true },
    ];

    pub(super) fn number(self) -> u8 {
        2 * self.context as u8 + u8::from(self.is_difference)
    }

    #[inline(always)]
    pub(super) fn context(self, surroundings: Surroundings) -> u8 {
        match self.context {
            Context::Position => surroundings.position,
            Context::Previous => surroundings.previous,
            Context::Predicted => surroundings.predicted,
        }
    }

    /// What is added to the symbol to give the byte.
    #[inline(always)]
    pub(super) fn base(self, surroundings: Surroundings) -> u8 {
        if self.is_difference { surroundings.predicted } else { 0 }
    }

    /// The context and the symbol of `byte`.
    #[inline(always)]
    pub(super) fn pair(self, byte: u8, surroundings: Surroundings) -> (u8, u8) {
        (self.context(surroundings), byte.wrapping_sub(self.base(surroundings)))
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbols = if self.is_difference { "differences" } else { "bytes" };
        let context = match self.context {
            Context::Position => "position",
            Context::Previous => "previous byte",
            Context::Predicted => "predicted byte",
        };
        write!(f, "{symbols} by {context}")
    }
}
