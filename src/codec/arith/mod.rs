//! Arithmetic coding, in integers: a symbol costs the fraction of a bit that its probability says.

mod adaptive;
pub(crate) mod frequencies;
mod mix;
mod rans;
#[cfg(target_arch = "x86_64")]
mod rans_avx2;

pub(crate) use adaptive::Adaptive;
pub(crate) use mix::Mix;
pub(crate) use rans::Static;
