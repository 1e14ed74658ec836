//! What helps people to understand the codecs: comparing them, and showing their steps.

pub(crate) mod comparison;
pub(crate) mod entropy;
pub(crate) mod explain;
pub(crate) mod outcome;
mod spool;
pub mod textbook;
