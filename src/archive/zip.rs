//! What reading and writing a zip share.

/// The type of a file, as the upper bits of its mode have it on Unix.
pub(super) const FILE_TYPE: u32 = 0o170_000;
pub(super) const FILE: u32 = 0o100_000;
pub(super) const FOLDER: u32 = 0o040_000;
pub(super) const SYMLINK: u32 = 0o120_000;

/// Whether `bytes` start with the header of a member, or with the end of a zip that has none.
pub(super) fn starts_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(&crate::parts::headers::zip::MAGIC) || bytes.starts_with(b"PK\x05\x06")
}
