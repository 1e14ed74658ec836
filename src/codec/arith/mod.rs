//! Arithmetic coding.

pub(crate) mod fast;
pub(crate) mod mix;
