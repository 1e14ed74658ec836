//! What to compress with.

use super::Format;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
use crate::codec::rle::fax::MAX_WIDTH;
use crate::level::cutter::Cutter;
use crate::level::method::Method;

/// How to compress. The output depends on the input, the method, the format and the block size.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `None` is the format's default.
    pub(crate) method: Option<Method>,
    pub(crate) format: Format,
    pub(crate) block_size: Option<usize>,
    pub(crate) width: Option<u32>,
    pub(crate) limits: Limits,
    pub(crate) verifies: bool,
}

impl Options {
    /// Compresses with `method`, into the `.wr` format.
    pub fn new(method: Method) -> Self {
        Self { method: Some(method), ..Self::default() }
    }

    /// Writes `format`, which must be able to hold the method.
    #[must_use]
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Cuts the input into blocks of `bytes`, from [`MIN_BLOCK_SIZE`] to [`MAX_BLOCK_SIZE`].
    #[must_use]
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Tells a fax coding how many pixels a row has, 1 to 2^20, where no PBM header does.
    #[must_use]
    pub fn width(self, pixels: u32) -> Self {
        Self { width: Some(pixels), ..self }
    }

    /// Works within `limits`.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Whether to decode each block again before it is written, and fail with
    /// [`Error::Unverified`] unless it comes back. That changes neither the output nor the memory.
    #[must_use]
    pub fn verify(self, verifies: bool) -> Self {
        Self { verifies, ..self }
    }

    /// What cuts the input for the `.wr` format.
    pub(crate) fn cutter(&self) -> Cutter {
        Cutter::new(self.method.clone().unwrap_or_default(), self.block_size, self.width)
    }

    pub(super) fn check_ranges(&self) -> Result<()> {
        if self.block_size.is_some_and(|size| !(MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(&size)) {
            return Err(Error::Invalid("the block size must be from 64K to 1G".into()));
        }
        if self.width.is_some_and(|width| !(1..=MAX_WIDTH).contains(&width)) {
            return Err(Error::Invalid(format!("the width must be from 1 to {MAX_WIDTH} pixels")));
        }
        Ok(())
    }
}
