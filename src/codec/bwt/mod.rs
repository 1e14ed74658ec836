//! The Burrows-Wheeler transform.

pub(crate) mod fast;
