//! Everything that depends on the platform: signals, access, descriptors and the identity of files.

#[cfg(not(unix))]
pub use portable::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(not(unix))]
mod portable;
#[cfg(unix)]
mod unix;
