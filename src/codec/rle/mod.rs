//! Run-length coding.

pub(crate) mod fast;
pub(crate) mod fax;
