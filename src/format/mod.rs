//! The formats that wring writes and reads, and what their readers and writers share.

mod bz2;
pub(crate) mod catalog;
pub(crate) mod damage;
pub(crate) mod detect;
pub(crate) mod dictionary;
mod features;
mod foreign;
mod frame;
mod frames;
pub(crate) mod given_base;
mod gz;
pub(crate) mod input;
#[cfg(feature = "lz4")]
mod lz4;
pub(crate) mod options;
pub(crate) mod plain;
pub(crate) mod reading;
pub(crate) mod report;
pub(crate) mod source;
mod table;
mod trailing;
mod wr;
pub(crate) mod writing;
#[cfg(feature = "xz")]
mod xz;
mod z;
#[cfg(feature = "zstd")]
mod zst;

pub(crate) use gz::Writer as DeflateWriter;
pub(crate) use wr::repair::{Mender, ends_with_run, holds_run};
pub(crate) use wr::{announced_parity, find_catalog};

/// A format that wring reads. It writes all but [`Self::Xz`] and [`Self::Lz4`].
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
    /// The format of gzip, which holds DEFLATE. A level says how hard to search; the default is 6.
    Gz,
    /// A tar that is not compressed. Only an [archive](crate::archive) is written so.
    Tar,
    /// The same for zip, with each file in DEFLATE. Its levels are those of [`Self::Gz`].
    Zip,
    /// Zstandard, which needs the crate feature `zstd`. A level says how hard to search; the default is 6.
    Zst,
    /// The format of xz, which needs the crate feature `xz`.
    Xz,
    /// The frame format of LZ4, which needs the crate feature `lz4`.
    Lz4,
}
