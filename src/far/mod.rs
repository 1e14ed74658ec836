//! Copies at any distance: the layer of the container that reaches across blocks.
//!
//! The [`Sieve`](sieve::Sieve) takes out of the input whatever has come before. What is left, the
//! literals, is coded in blocks as usual, and a script says how to put the copies back. One block
//! of literals and its script make a **span**, which is replayed and checked a **leg** at a time.
//! A copy may carry **edits**, which suits recompiled code, where only addresses change.

mod assembly;
pub(crate) mod base;
mod disk;
pub(crate) mod history;
mod holes;
pub(crate) mod landmark;
pub(crate) mod lookout;
mod past;
pub(crate) mod replay;
pub(crate) mod script;
mod search;
pub(crate) mod sieve;

pub(crate) use assembly::Failure;
pub(crate) use search::Effort;

/// The shortest window for [far copies](crate::Options::long).
pub const MIN_WINDOW: u64 = 1 << 10;
/// The usual window, and that of a patch unless another is asked for.
pub const DEFAULT_WINDOW: u64 = 2 << 30;
/// The longest window.
pub const MAX_WINDOW: u64 = 1 << 40;

/// The longest leg. It is part of the format.
const MAX_LEG: usize = 4 << 20;

/// Some bytes of a leg that stand `distance` earlier as well, but for any edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct FarCopy {
    start: usize,
    end: usize,
    distance: u64,
}

impl FarCopy {
    fn len(&self) -> usize {
        self.end - self.start
    }
}

#[cfg(test)]
mod tests;
