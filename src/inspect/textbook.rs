//! The classic codecs as a lecture gives them, each in about a page.
//!
//! These are for reading and for short inputs: they are slow, and some take time or memory in
//! proportion to the square of their input. [`Explanation`](crate::Explanation) shows their steps,
//! and the tests hold the codecs that [`Stage::codec`](crate::Stage::codec) gives to their results.
//!
//! ```
//! use bitwring::textbook::{bwt, mtf, rle};
//!
//! // Sorting makes runs, and move-to-front makes zeros of those.
//! let column = bwt::encode(b"banana");
//! let symbols: Vec<u8> = column.iter().map(|symbol| symbol.unwrap_or(b'$')).collect();
//! assert_eq!(symbols, b"annb$aa");
//! let ranks = mtf::encode(&symbols, &mut b"$abn".to_vec())?;
//! assert_eq!(ranks, [1, 3, 0, 3, 3, 3, 0]);
//! assert_eq!(rle::encode(&ranks)[3], rle::Run { count: 3, value: 3 });
//! # Ok::<(), bitwring::Error>(())
//! ```

pub use crate::base::error::StepError;
pub use crate::bits::BitString;
pub use crate::codec::{arith, bwt, huffman, lz78, lzw, mtf, presence, rle};
