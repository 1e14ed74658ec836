//! LZ78.

pub(crate) mod fast;
