//! What codecs, filters and formats are built from.

pub(crate) mod alphabet;
pub(crate) mod capped;
pub(crate) mod clusters;
pub(crate) mod copy;
pub(crate) mod deflate;
pub(crate) mod dictionary;
pub(crate) mod excerpts;
pub(crate) mod fields;
pub(crate) mod hashed_logits;
pub(crate) mod headers;
pub(crate) mod histogram;
pub(crate) mod huffman;
pub(crate) mod logits;
pub(crate) mod lz;
pub(crate) mod prefix;
pub(crate) mod range;
pub(crate) mod ranking;
pub(crate) mod rans;
pub(crate) mod regions;
pub(crate) mod rewrite;
pub(crate) mod runs;
pub(crate) mod segments;
pub(crate) mod show;
pub(crate) mod survey;
pub(crate) mod tail;
