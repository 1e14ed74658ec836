//! The encoder and the decoder, which drive a format over an input of any length.

mod base;
pub(crate) mod decoder;
pub(crate) mod encoder;
mod mendable;
mod mending;
pub(crate) mod output;
pub(crate) mod repair;
mod spool;
#[cfg(test)]
mod tests;
mod verify;
