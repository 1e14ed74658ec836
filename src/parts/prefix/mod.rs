//! Prefix codes.

pub(crate) mod tree;

#[cfg(test)]
mod tests;
