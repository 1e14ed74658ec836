mod access;
mod acl;
mod death;
mod files;
mod process;

pub use access::copy_access;
pub use death::{end_for_closed_pipe, remove_on_death, uninterrupted};
pub use files::*;
pub use process::{close, prepare, stdin, stdout};
