//! Other programs' formats, built on the same codecs and the same pipeline.

pub(crate) mod bz2;
pub(crate) mod z;
