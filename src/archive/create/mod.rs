//! Makes an archive.

pub(super) mod source;
mod tar;
pub(super) mod tree;
mod zip;
