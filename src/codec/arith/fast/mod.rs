//! Arithmetic coding, in integers: a symbol costs the fraction of a bit that its probability says.

mod adaptive;
mod r#static;

pub(crate) use adaptive::Adaptive;
pub(crate) use r#static::Static;
