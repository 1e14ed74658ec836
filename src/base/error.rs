//! What can go wrong. Damaged, unsupported and misused are different errors.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use super::identity::BaseId;
use super::temporary;

/// The result of a library call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why compressing or decompressing failed. When decompressing, each `at` is a byte position in
/// the compressed input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The underlying reader failed.
    #[error("cannot read: {0}")]
    Read(io::Error),
    /// The underlying writer failed.
    #[error("cannot write: {0}")]
    Write(io::Error),
    /// There was nothing to decompress. Even an empty original makes a few bytes.
    #[error("the input is empty: no header at byte 0")]
    Empty,
    /// The input starts like no compressed format that wring knows of.
    #[error("not in a format that wring reads: no known header at byte 0")]
    Unrecognised,
    /// The input is in another program's format, or in one whose crate feature is off.
    #[error("the data at byte {at} is {format}, which wring does not read; try {program}")]
    #[non_exhaustive]
    Foreign {
        /// Where it starts.
        at: u64,
        /// The format's name.
        format: &'static str,
        /// A program that reads it.
        program: &'static str,
    },
    /// The input stops before the end of its stream.
    #[error("truncated: the input ends at byte {at}, {place}")]
    #[non_exhaustive]
    Truncated {
        /// The length of the input.
        at: u64,
        /// The part of the stream that was cut.
        place: &'static str,
    },
    /// The input breaks a rule of its format, or fails a checksum.
    #[error("corrupt data at byte {at}: {cause}")]
    #[non_exhaustive]
    Corrupt {
        /// Where the damaged header or block starts.
        at: u64,
        /// The rule that it breaks.
        cause: Corrupt,
    },
    /// The input uses something that a later version added.
    #[error("{feature} at byte {at} needs a newer wring")]
    #[non_exhaustive]
    Unsupported {
        /// Where the header starts.
        at: u64,
        /// What is unknown.
        feature: String,
    },
    /// The work does not fit in the memory limit, even on one thread.
    #[error("needs {} MiB of memory, but the limit is {} MiB", needed.div_ceil(1 << 20), limit >> 20)]
    #[non_exhaustive]
    Memory {
        /// Bytes that are enough. Where compressing could not see what the input holds, that is for a
        /// whole block.
        needed: u64,
        /// Bytes allowed.
        limit: u64,
    },
    /// A block did not come back when it was [verified](crate::Options::verify), and was not
    /// written. That is a fault of wring or of the machine, never of the input.
    #[error("the block at byte {at} of the input fails verification: {cause}")]
    #[non_exhaustive]
    Unverified {
        /// Where the block starts in the original.
        at: u64,
        /// What was wrong with it.
        cause: Corrupt,
    },
    /// The input is a patch, and its [base](crate::Base) was not given.
    #[error("this is a patch, and needs its base: {needed}")]
    #[non_exhaustive]
    MissingBase {
        /// The base that it was made from.
        needed: BaseId,
    },
    /// The input is a patch from another [base](crate::Base) than the one that was given.
    #[error("the patch was made from {needed}, but the base is {given}")]
    #[non_exhaustive]
    WrongBase {
        /// The base that it was made from.
        needed: BaseId,
        /// The one that was given.
        given: BaseId,
    },
    /// A Zstandard frame names a [dictionary](crate::Dictionary), and that one was not given.
    #[error("the frame at byte {at} needs the dictionary with the ID {id}")]
    #[non_exhaustive]
    MissingDictionary {
        /// Where the frame starts.
        at: u64,
        /// The [ID](crate::Dictionary::id) that it names.
        id: u32,
    },
    /// The base of a patch could not be read, or changed while it was in use.
    #[error("cannot read the base: {0}")]
    Base(io::Error),
    /// A temporary file could not be made, written or read.
    #[error("cannot keep data in a temporary file in {}: {cause}", folder.display())]
    #[non_exhaustive]
    Temporary {
        /// Where the file is: the system's [temporary folder](std::env::temp_dir), or `/tmp` if that
        /// is set to nothing.
        folder: PathBuf,
        /// What the system said.
        cause: io::Error,
        /// Whether the file is for what did not fit in the memory limit. Otherwise it is for an input
        /// that cannot seek, and more memory would not help.
        is_overflow: bool,
    },
    /// The input was to be [repaired](crate::repair), and has no parity, or none is left.
    #[error("found no parity to repair it with")]
    NoParity,
    /// The input has more damage than its parity mends. This is the first that is left.
    #[error("{0}; that is more damage than its parity can repair")]
    BeyondRepair(Box<Error>),
    /// The input is damaged and has parity, which could not be used while it was read, as it takes
    /// seeking. [`repair`](crate::repair) may still mend it.
    #[error("{0}")]
    Unrepaired(Box<Error>),
    /// The input, or its original, is neither a tar nor a zip.
    #[error("not an archive: it holds neither a tar nor a zip")]
    NoArchive,
    /// The structure of an [archive](crate::archive) is damaged, or exceeds a limit.
    #[error("damaged archive at byte {at}: {cause}")]
    #[non_exhaustive]
    BadArchive {
        /// The position in the zip, or in the tar once that is decompressed.
        at: u64,
        /// What is wrong there. The wording may change.
        cause: String,
    },
    /// An option is out of range, or does not suit the input.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// The failure of a temporary file that stands in for an input which cannot seek.
    pub(crate) fn temporary(cause: io::Error) -> Self {
        Self::Temporary { folder: temporary::folder(), cause, is_overflow: false }
    }

    /// The failure of one that stands in for memory.
    pub(crate) fn overflow(cause: io::Error) -> Self {
        Self::Temporary { folder: temporary::folder(), cause, is_overflow: true }
    }

    /// Whether it may come from damage to a `.wr` input, which parity could mend.
    pub(crate) fn may_be_mended(&self) -> bool {
        matches!(
            self,
            Self::Corrupt { .. }
                | Self::Truncated { .. }
                | Self::Unsupported { .. }
                | Self::Unrecognised
        )
    }

    /// What it means in an input that has been mended.
    pub(crate) fn beyond_repair(self) -> Self {
        let is_damage = self.may_be_mended() && !matches!(self, Self::Unsupported { .. });
        if is_damage { Self::BeyondRepair(Box::new(self)) } else { self }
    }

    /// Whether the compressed input is at fault, in a way that recovery can get past.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::Corrupt { .. } | Self::Truncated { .. } | Self::Foreign { .. })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Read(error) | Error::Write(error) => return error,
            Error::Truncated { .. } | Error::Empty => io::ErrorKind::UnexpectedEof,
            Error::Memory { .. } => io::ErrorKind::OutOfMemory,
            Error::Base(ref cause) | Error::Temporary { ref cause, .. } => cause.kind(),
            Error::Invalid(_)
            | Error::MissingDictionary { .. }
            | Error::MissingBase { .. }
            | Error::WrongBase { .. } => io::ErrorKind::InvalidInput,
            _ => io::ErrorKind::InvalidData,
        };
        io::Error::new(kind, error)
    }
}

/// A rule that damaged data breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Corrupt(pub(crate) &'static str);

impl Corrupt {
    pub(crate) const ENDS_EARLY: Self = Self("the coded data ends early");
    pub(crate) const LEFT_OVER: Self = Self("the coded data is longer than its content");

    /// The error of a [`Codec`](crate::Codec) of your own, which says what is wrong with the data.
    pub const fn new(cause: &'static str) -> Self {
        Self(cause)
    }

    pub(crate) fn at(self, at: u64) -> Error {
        Error::Corrupt { at, cause: self }
    }
}

/// The step at which a [textbook](crate::textbook) algorithm cannot go on, and why.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("step {step}: {cause}")]
#[non_exhaustive]
pub struct StepError {
    /// The number of the step, counted from 1.
    pub step: usize,
    /// What is impossible there. The wording may change.
    pub cause: String,
}

impl StepError {
    pub(crate) fn new(step: usize, cause: impl Into<String>) -> Self {
        Self { step, cause: cause.into() }
    }
}

impl From<StepError> for Error {
    fn from(error: StepError) -> Self {
        Self::Invalid(error.to_string())
    }
}

static ENFORCES_CHECKSUMS: AtomicBool = AtomicBool::new(false);

/// Has a build for fuzzing take checksums as seriously as any other, from now on.
pub fn enforce_checksums() {
    ENFORCES_CHECKSUMS.store(true, Ordering::Relaxed);
}

/// Whether a stored checksum is the computed one.
///
/// A fuzzer cannot compute checksums, so in its builds all pass but a wrong one that is 0.
pub(crate) fn checks_out<T: Into<u64> + Eq>(stored: T, computed: T) -> bool {
    let is_lenient = cfg!(fuzzing) && !ENFORCES_CHECKSUMS.load(Ordering::Relaxed);
    stored == computed || is_lenient && stored.into() != 0
}

/// Fails with `cause` unless `rule` holds.
#[inline(always)]
pub(crate) fn require(rule: bool, cause: &'static str) -> Result<(), Corrupt> {
    if rule { Ok(()) } else { Err(Corrupt(cause)) }
}
