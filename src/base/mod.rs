//! Buffers, errors, limits, system calls and threads. Nothing here knows about compression.

pub mod acl;
pub(crate) mod buffer;
pub(crate) mod error;
pub(crate) mod fraction;
pub(crate) mod identity;
pub(crate) mod idle_threads;
pub(crate) mod limits;
pub(crate) mod live;
pub(crate) mod meter;
pub(crate) mod os;
pub(crate) mod pipeline;
pub(crate) mod sparse;
pub(crate) mod temporary;
pub(crate) mod trace;
