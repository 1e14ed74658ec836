//! Decodes a stream.

mod plain;
mod shortcuts;
