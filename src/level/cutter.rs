//! Cuts an input into the blocks that a method is applied to.

use super::method::Method;
use crate::base::error::{Error, Result};
use crate::codec::rle::fax::{Fax, Page};
use crate::far::cut_point::cut_point;

/// Some input, and how to code it.
pub(crate) struct NextBlock {
    pub len: usize,
    pub method: Method,
}

pub(crate) struct Cutter {
    method: Method,
    block_size: usize,
    /// For a fax coding: the width that was given, and the page once its start has been seen.
    width: Option<u32>,
    page: Option<Page>,
    is_by_content: bool,
    offset: u64,
}

impl Cutter {
    pub(crate) fn new(method: Method, block_size: Option<usize>, width: Option<u32>) -> Self {
        let block_size = block_size.unwrap_or(method.block_size());
        Self { method, block_size, width, page: None, is_by_content: false, offset: 0 }
    }

    /// Ends blocks at places that move with the content.
    pub(crate) fn by_content(self) -> Self {
        Self { is_by_content: true, ..self }
    }

    /// Whether it minds where a block ends.
    pub(crate) fn is_choosy(&self) -> bool {
        self.is_by_content || self.page.is_some()
    }

    /// About the most memory that a thread needs for `len` gathered bytes, including them.
    pub(crate) fn memory(&self, len: usize) -> u64 {
        let set_aside = if self.is_by_content { len / 2 } else { 0 };
        (len + set_aside) as u64 + self.method.memory(len)
    }

    pub(crate) fn method(&self) -> &Method {
        &self.method
    }

    pub(crate) fn block_size(&self) -> usize {
        self.block_size
    }

    /// The next block, from the start of the `gathered` bytes, which are at most a block.
    pub(crate) fn next(&mut self, gathered: &[u8]) -> Result<NextBlock> {
        let is_full = gathered.len() == self.block_size;
        let len = if is_full && self.is_by_content { cut_point(gathered) } else { gathered.len() };
        let (method, len) = self
            .fit_to_page(&gathered[..len], is_full)?
            .unwrap_or_else(|| (self.method.clone(), len));
        self.offset += len as u64;
        Ok(NextBlock { len, method })
    }

    /// A fax coding is told where the rows lie, and its blocks end between them.
    fn fit_to_page(&mut self, gathered: &[u8], is_full: bool) -> Result<Option<(Method, usize)>> {
        let Some(chain) = self.method.as_chain() else { return Ok(None) };
        let Some(scheme) = chain.stages()[0].entry().fax else { return Ok(None) };
        let given = self.width.map(|width| Page { width, lead: 0 });
        let page = self.page.or_else(|| Page::of_pbm(gathered)).or(given).ok_or_else(|| {
            Error::Invalid("not a binary PBM file, so the fax modes need --width PIXELS".into())
        })?;
        let page = self.page.insert(page).from(self.offset);
        let (lead, rows) = page.fit(gathered.len());
        let is_cut = is_full && rows > 0;
        let len = if is_cut { lead + rows * page.row_len() } else { gathered.len() };
        let chain = chain.clone().with_first_encoder(Fax { scheme, page: Some(page) });
        Ok(Some((Method::chain(chain), len)))
    }
}
