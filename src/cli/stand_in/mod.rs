//! Acting as gzip, pigz, bzip2, zstd or xz, through a link with one of their names.
//!
//! Their options become wring's, and the work is done as always. What differs is here: the options
//! themselves, which files they refuse, and their listings. The exit codes are in `outcome`.

pub mod args;
pub mod list;
pub mod list_frames;
pub mod rules;
mod xz;
mod zstd;
