//! Move-to-front.

pub(crate) mod fast;
