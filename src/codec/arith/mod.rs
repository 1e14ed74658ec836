//! Arithmetic coding, in integers: a symbol costs the fraction of a bit that its probability says.

mod adaptive;
mod mix;
mod r#static;

pub(crate) use adaptive::Adaptive;
pub(crate) use mix::{Mix, Twins};
pub(crate) use r#static::Static;
