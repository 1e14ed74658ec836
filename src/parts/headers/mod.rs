//! The headers of other formats that are sought among any bytes: those that hold DEFLATE streams, and tar.

pub(crate) mod gzip;
pub(crate) mod pdf;
pub(crate) mod png;
pub(crate) mod tar;
pub(crate) mod zip;
pub(crate) mod zlib;

/// The number of the DEFLATE method in gzip, zip and zlib.
const DEFLATE: u8 = 8;
