//! The headers of other formats that hold DEFLATE streams. Each is parsed here alone.

pub(crate) mod gzip;
pub(crate) mod png;
pub(crate) mod zip;
pub(crate) mod zlib;

/// The number of the DEFLATE method in gzip, zip and zlib.
const DEFLATE: u8 = 8;
