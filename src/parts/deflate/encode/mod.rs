//! Encodes a stream a piece at a time. Nothing here is part of the format.
//!
//! A parser turns the piece into tokens, which are cut into blocks and then written. A piece may copy
//! from the bytes before it, but owes nothing to how those were coded, and ends on a whole byte. So
//! pieces can be coded in any order.

mod prices;
mod tokens;
