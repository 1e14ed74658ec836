//! Lossless compression: the classic codecs, and levels that choose among them.
//!
//! ```
//! use bitwring::Options;
//!
//! let text = "she sells sea shells on the sea shore, ".repeat(100);
//! for method in ["-6", "huffman", "lzw:12", "bwt,mtf,rle,huffman"] {
//!     let compressed = bitwring::compress(text.as_bytes(), &Options::new(method.parse()?))?;
//!     assert!(compressed.len() < text.len());
//!     assert_eq!(bitwring::decompress(&compressed)?, text.as_bytes());
//! }
//! # Ok::<(), bitwring::Error>(())
//! ```
//!
//! [`Encoder`] and [`Decoder`] do the same for streams of any length, in bounded memory, and
//! [`archive`] for folders. [`Codec`] gives one codec without the container, and [`textbook`] has
//! the classic ones in their plainest form. The default feature `cli` is only for the `wring` program;
//! without it, the library has fewer dependencies. The default features `zstd`, `xz` and `lz4` each
//! bring a [`Format`].
//!
//! What one version compresses, every later one decompresses. The compressed bytes themselves may
//! change from version to version, and so may the wording of errors.

pub mod archive;
mod base;
mod bits;
mod chain;
mod codec;
mod content;
mod far;
mod filter;
mod format;
mod inspect;
mod level;
mod parcel;
mod parity;
mod parts;
mod simd;
mod stream;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use base::acl;
pub use base::buffer::Buffer;
#[doc(hidden)]
pub use base::error::enforce_checksums;
pub use base::error::{Corrupt, Error, Result};
pub use base::identity::BaseId;
pub use base::limits::{Limits, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
pub use base::live::Live;
pub use base::meter::Meter;
#[doc(hidden)]
pub use base::sparse::first_run;
#[doc(hidden)]
pub use chain::kind;
pub use chain::{Chain, Stage};
pub use codec::{Codec, Scratch};
pub use far::base::Base;
pub use far::{DEFAULT_WINDOW, MAX_WINDOW, MIN_WINDOW};
pub use format::Format;
pub use format::damage::{Damage, Repair};
pub use format::dictionary::Dictionary;
pub use format::options::Options;
pub use format::report::{BlockInfo, Content, Report};
pub use inspect::comparison::Comparison;
pub use inspect::entropy::Entropy;
pub use inspect::explain::{Body, Column, Explanation, Section, StageSteps, Steps};
pub use inspect::outcome::Outcome;
pub use inspect::textbook;
pub use level::method::Method;
pub use parts::headers::gzip::GzipHeader;
pub use stream::decoder::{Decoder, decompress};
pub use stream::encoder::{Encoder, compress};
pub use stream::repair::repair;
