//! What the readers of all formats share: the input, what is wanted of it, and what was found.

use std::fmt;
use std::ops::Range;

use crate::source::Source;
use crate::{Error, Limits, Report, Result};

/// Something that a decoder passed over rather than fail.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// These bytes of the original are lost, and zeros stand in for them.
    Lost(Range<u64>),
    /// A stream breaks off at this byte of the original. How much is missing is not known.
    Cut(u64),
    /// These bytes of the compressed input made no sense, and were ignored.
    Unreadable(Range<u64>),
    /// The input from this byte on follows the last `.bz2` stream, and was ignored. As with bzip2,
    /// that is no error, and all that came before it is whole.
    Trailing(u64),
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost(range) => {
                write!(f, "lost bytes {range:?} of the original; filled with zeros")
            }
            Self::Cut(at) => {
                write!(f, "a stream is cut at byte {at} of the original; more may be lost")
            }
            Self::Trailing(at) => {
                write!(f, "ignored trailing data from byte {at} on, after the last stream")
            }
            Self::Unreadable(range) => write!(f, "skipped unreadable input at bytes {range:?}"),
        }
    }
}

/// What a format's reader works with.
pub(crate) struct Reading<R> {
    pub source: Source<R>,
    pub limits: Limits,
    /// The bytes of the original that are wanted.
    pub range: Range<u64>,
    pub recovers: bool,
    /// Its `original_bytes` is how far the original is known to go.
    pub report: Report,
    pub damage: Vec<Damage>,
}

impl<R> Reading<R> {
    /// In formats that do not say where a block belongs, recovery ends at the first damage.
    pub(crate) fn give_up(&mut self, error: Error) -> Result<Option<u64>> {
        if !self.recovers || !matches!(error, Error::Corrupt { .. } | Error::Truncated { .. }) {
            return Err(error);
        }
        self.damage.push(Damage::Cut(self.report.original_bytes));
        Ok(None)
    }
}
