//! How a run went, and the exit status that says so.

/// Arguments that are wrong, whatever the files hold.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// From the best to the worst. A run has the worst outcome of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Done,
    Failed,
    WrongUsage,
}

impl Outcome {
    pub fn of(error: &anyhow::Error) -> Self {
        if error.is::<Usage>() { Self::WrongUsage } else { Self::Failed }
    }

    pub fn status(self) -> u8 {
        match self {
            Self::Done => 0,
            Self::Failed => 1,
            Self::WrongUsage => 2,
        }
    }
}
