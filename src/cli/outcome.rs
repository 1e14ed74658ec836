//! How a run went, and the exit status that says so.

use super::program::Program;

/// Arguments that are wrong, whatever the files hold.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// An error about one input that does not end as [`Outcome::Failed`].
#[derive(Debug, thiserror::Error)]
#[error("{1}")]
struct Graded(Outcome, String);

/// From the best to the worst. A run has the worst outcome of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Done,
    Warned,
    /// An input was left alone, by some rule.
    Skipped,
    /// Its output exists, and was not to be replaced.
    Occupied,
    Failed,
    /// An input is not valid in any format.
    Corrupt,
    WrongUsage,
}

impl Outcome {
    pub fn of(error: &anyhow::Error) -> Self {
        match error.downcast_ref() {
            Some(&Graded(outcome, _)) => outcome,
            None if error.is::<Usage>() => Self::WrongUsage,
            None => Self::Failed,
        }
    }

    /// The error with this outcome, for that `reason`.
    pub fn because(self, reason: impl Into<String>) -> anyhow::Error {
        Graded(self, reason.into()).into()
    }

    /// Whether `program` says nothing of it when told to be quiet.
    pub fn is_minor(self, program: Program) -> bool {
        match program {
            Program::Wring | Program::Zstd => false,
            Program::Xz => self <= Self::Skipped,
            Program::Gzip | Program::Pigz | Program::Bzip2 => self <= Self::Occupied,
        }
    }

    /// What `program` exits with.
    pub fn status(self, program: Program) -> u8 {
        /// pigz exits with the number of `EINVAL`.
        const INVALID: u8 = 22;
        match (self, program) {
            (Self::Warned | Self::Skipped, Program::Gzip | Program::Xz) => 2,
            (Self::Occupied, Program::Gzip) => 2,
            (Self::Done | Self::Warned, _) => 0,
            (Self::Corrupt, Program::Bzip2) | (Self::WrongUsage, Program::Wring) => 2,
            (Self::WrongUsage, Program::Pigz) => INVALID,
            _ => 1,
        }
    }
}
