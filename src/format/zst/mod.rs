//! The `.zst` format of Zstandard (RFC 8878). A file is a row of **frames**, each of which is a header,
//! blocks of up to 128 KiB, and perhaps a checksum. libzstd decodes them, and wring writes them itself.

mod header;
mod open_frame;
mod reader;
mod task;
mod verify;
mod writer;

pub(super) use reader::Decoder;
pub(super) use writer::Writer;

/// What reports call it.
const METHOD: &str = "zstd";
/// The longest window that libzstd decodes.
const MAX_WINDOW: u64 = 1 << if cfg!(target_pointer_width = "64") { 31 } else { 30 };
const CHECKSUM_LEN: usize = 4;
