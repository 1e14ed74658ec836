//! Prefix codes.

pub(crate) mod tree;
