//! LZW.

pub(crate) mod fast;
