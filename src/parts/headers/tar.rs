//! Finds the headers of wring's own archives among other bytes.

/// The length of a header, and the unit in which a tar is laid out.
pub(crate) const BLOCK: usize = 512;
/// POSIX and GNU headers both have this.
pub(crate) const MAGIC: &[u8] = b"ustar";
pub(crate) const MAGIC_AT: usize = 257;
/// What wring puts in the last bytes of a header, which no field uses.
pub(crate) const MARK: [u8; 12] = *b"wring\0\0\0\0\0\0\0";
const SIZE: std::ops::Range<usize> = 124..135;
const TYPE_AT: usize = 156;

pub(crate) struct MarkedHeader {
    pub at: usize,
    pub size: u64,
    /// Whether what follows it are records for the next header.
    pub is_extended: bool,
}

pub(crate) fn find_marked(bytes: &[u8]) -> impl Iterator<Item = MarkedHeader> {
    memchr::memmem::find_iter(bytes, &MARK).filter_map(|at| {
        let start = (at + MARK.len()).checked_sub(BLOCK)?;
        let header = Some(&bytes[start..]).filter(|it| it[MAGIC_AT..].starts_with(MAGIC))?;
        let size = u64::from_str_radix(str::from_utf8(&header[SIZE]).ok()?, 8).ok()?;
        Some(MarkedHeader { at: start, size, is_extended: header[TYPE_AT] == b'x' })
    })
}
