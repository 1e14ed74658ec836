//! The headers of other formats. Each is parsed here alone.

pub(crate) mod gzip;
