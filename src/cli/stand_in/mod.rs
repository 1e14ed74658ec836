//! Acting as gzip, pigz or bzip2, through a link with one of their names.
//!
//! Their options become wring's, and the work is done as always. What differs is here: the options
//! themselves, which files they refuse, and gzip's listing. The exit codes are in `outcome`.

pub mod args;
pub mod list;
pub mod rules;
