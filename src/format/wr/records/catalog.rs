//! The records that hold the pages of an archive's catalog. They know nothing of what a page says.

use super::index::IndexHeader;

#[derive(Clone, Copy, Debug)]
pub(crate) struct CatalogHeader {
    /// The length of its stream's original, which has ended by then.
    pub offset: u64,
    /// That of its page, counted from 0.
    pub number: u32,
    /// How many members the page lists.
    pub members: u32,
    pub payload: IndexHeader,
}
