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
//! [`Encoder`] and [`Decoder`] do the same for streams of any length, in bounded memory.
//! [`Codec`] gives one codec without the container. The default feature `cli` is only for the
//! `wring` program; without it, the library has fewer dependencies.
//!
//! What one version compresses, every later one decompresses. The compressed bytes themselves may
//! change from version to version, and so may the wording of errors.

mod base;
mod bits;
mod codec;
mod comparison;
mod container;
mod decoder;
mod detect;
mod encoder;
mod explain;
mod foreign;
mod level;
mod options;
mod reading;
mod report;
mod simd;
mod source;
#[cfg(test)]
mod testing;
mod verify;
mod writing;

pub use base::buffer::Buffer;
pub use base::error::{Corrupt, Error, Result};
pub use base::limits::{Limits, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
pub use base::live::Live;
pub use base::meter::Meter;
pub use codec::{Chain, Codec, Scratch, Stage};
pub use comparison::{Comparison, Outcome};
pub use decoder::{BlockInfo, Decoder, decompress};
pub use encoder::{Encoder, compress};
pub use explain::Explanation;
pub use options::{Format, Method, Options};
pub use reading::Damage;
pub use report::{Entropy, Report};
