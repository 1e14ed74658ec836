//! Arithmetic coding as files get it. With the same frequencies, it takes the bits of the plain
//! version and a few bytes more.
//!
//! Exact fractions make each step slower than the last. Both coders here keep a fixed number of
//! bits, and scale the frequencies to a total that is a power of two, so that shifts do for most
//! divisions.
//!
//! - **[`Adaptive`] is a range coder:** the plain interval, in 64 bits. Once its leading digits are
//!   settled but for a carry, they are written and the rest is scaled up. It codes a byte as two
//!   nibbles, whose 16 ranges are searched and moved by a few vector instructions. Recent bytes
//!   weigh more than old ones, where the plain model counts all alike.
//! - **[`Static`], the default, is rANS,** which keeps one number in place of an interval. Coding a
//!   symbol divides it by the symbol's probability, so it grows by as many bits as the interval
//!   would shrink by. Decoding is a look-up and a multiplication, and many such states share one
//!   stream, each in a lane of a vector. The price is that each final state takes four bytes, and
//!   that the encoder works backwards, which suits a model that does not learn.

mod adaptive;
mod r#static;

pub(crate) use adaptive::Adaptive;
pub(crate) use r#static::Static;
