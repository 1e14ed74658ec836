//! Presence bits.

pub(crate) mod coded;
pub(crate) mod fast;
