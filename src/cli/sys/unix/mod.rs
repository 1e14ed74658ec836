mod access;
#[cfg(target_os = "linux")]
mod aligned;
mod death;
mod files;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc;
mod process;

pub use access::copy_access;
pub use death::{RemovalOnDeath, end_for_closed_pipe, max_temporary_files, uninterrupted};
pub use files::*;
pub use process::{close, local_time, prepare, release_idle_memory, stdin, stdout};
