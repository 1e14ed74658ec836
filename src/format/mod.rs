//! The formats that wring writes and reads, and what their readers and writers share.

pub(crate) mod bz2;
pub(crate) mod detect;
pub(crate) mod options;
pub(crate) mod reading;
pub(crate) mod report;
pub(crate) mod source;
pub(crate) mod wr;
pub(crate) mod writing;
pub(crate) mod z;

/// A format that wring writes and reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Wring's own container, which holds any method.
    #[default]
    Wr,
    /// The format of Unix `compress`, which holds `lzw` with 10 to 16 bits. It has no checksum, and
    /// its streams do not concatenate.
    Z,
    /// The format of bzip2, which holds `bwt`. A level sets its block size; the default is 9.
    Bz2,
}

impl Format {
    /// The usual suffix, without its dot.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Wr => "wr",
            Self::Z => "Z",
            Self::Bz2 => "bz2",
        }
    }
}
