//! What a decoder passed over, or mended.

use std::fmt;
use std::ops::Range;

/// Something that a decoder passed over rather than fail.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// These bytes of the original are lost, and zeros stand in for them.
    Lost(Range<u64>),
    /// A stream breaks off at this byte of the original. How much is missing is not known, so no
    /// zeros stand in for it, and whatever follows has moved.
    Cut(u64),
    /// These bytes of the compressed input made no sense, and were ignored.
    Unreadable(Range<u64>),
    /// The input from this byte on follows the last stream, and was ignored. It is over 1 MiB of
    /// zeros, any zeros after `.zst` or `.lz4`, or data after `.bz2` or `.gz` with no sign of a stream in
    /// it. That is no error, and all before it is whole.
    Trailing(u64),
    /// Zeros lie between two `.gz` or `.bz2` streams, first at this byte of the input, and were skipped.
    /// They may be padding, or a stream that was wiped out.
    Zeros(u64),
    /// BGZF data ends at this byte of the input without its closing empty block. It was cut between two
    /// blocks, or written by a program that leaves that out.
    NoEndBlock(u64),
    /// These bytes of the original are from a damaged member of `.gz`, or frame of `.zst`, `.xz` or `.lz4`.
    /// They are right up to the damage, but nothing says where that is.
    Unchecked(Range<u64>),
    /// The input is damaged, and was mended by its parity as it was read. That cost nothing.
    Repaired(Repair),
    /// The index at this byte of the input is damaged. That costs only time, and all blocks are there.
    Index(u64),
}

/// What it took to mend an input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// Bytes that were made anew. They are whole shards, so more than were damaged.
    pub rebuilt_bytes: u64,
    /// By how many bytes the input was too long. They were in no stream, and are left out.
    pub stray_bytes: u64,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.rebuilt_bytes, self.stray_bytes) {
            (0, 0) => write!(f, "put bytes back in their places"),
            (rebuilt, 0) => write!(f, "rebuilt {rebuilt} bytes"),
            (0, stray) => write!(f, "left out {stray} stray bytes"),
            (rebuilt, stray) => {
                write!(f, "rebuilt {rebuilt} bytes and left out {stray} stray ones")
            }
        }
    }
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
            Self::Zeros(at) => {
                write!(f, "skipped zeros between streams at byte {at}; they may have been data")
            }
            Self::NoEndBlock(at) => {
                write!(f, "the BGZF end-of-file block is missing at byte {at}; it may be truncated")
            }
            Self::Unchecked(range) => {
                write!(f, "no checksum confirms bytes {range:?} of the original; some may be wrong")
            }
            Self::Index(at) => {
                write!(
                    f,
                    "the index at byte {at} is damaged; no data is lost, but ranges take longer"
                )
            }
            Self::Repaired(repair) => write!(f, "parity {repair}"),
            Self::Unreadable(range) => write!(f, "skipped unreadable input at bytes {range:?}"),
        }
    }
}
