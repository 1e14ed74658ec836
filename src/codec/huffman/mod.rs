//! Huffman coding.

mod english;
pub(crate) mod fast;
