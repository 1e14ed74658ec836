//! The catalog of an archive, as a stream carries it.

/// No page has a longer payload.
pub(crate) const MAX_PAGE_LEN: usize = 256 << 10;

/// A part of the catalog that can be read by itself.
pub(crate) struct CatalogPage {
    /// How many members it lists.
    pub members: u32,
    pub payload: Vec<u8>,
}
