//! Finds the base that a patch names in the one that a decoder was given.

use crate::base::error::{Error, Result};
use crate::base::identity::BaseId;
use crate::base::limits::Limits;
use crate::far::base::{Base, Decompressed};
use crate::parcel;

/// Reading a compressed base takes a whole decoder, which a format knows nothing of.
type Decompress = fn(&Base, Limits) -> Result<&Decompressed>;

pub(crate) struct GivenBase {
    pub base: Base,
    decompress: Decompress,
    /// What has been found in it last, and the same once it has been inflated.
    found: Option<Base>,
    inflated: Option<Base>,
}

impl GivenBase {
    pub(crate) fn new(base: Base, decompress: Decompress) -> Self {
        Self { base, decompress, found: None, inflated: None }
    }

    /// The base that is `needed`, which is the start of the given one or of its original.
    pub(crate) fn find(&mut self, needed: BaseId, limits: Limits) -> Result<Base> {
        if let Some(found) = self.found.clone().filter(|it| it.id() == needed) {
            return Ok(found);
        }
        let found = match self.base.prefix(needed)? {
            Some(found) => found,
            None => {
                let original = (self.decompress)(&self.base, limits)?.base.as_ref();
                let found = original.map(|it| it.prefix(needed)).transpose()?.flatten();
                found.ok_or(Error::WrongBase { needed, given: self.base.id() })?
            }
        };
        Ok(self.found.insert(found).clone())
    }

    /// The same, followed by the contents of its DEFLATE streams.
    pub(crate) fn find_inflated(&mut self, needed: BaseId, limits: Limits) -> Result<Base> {
        let inflated = match self.inflated.take().filter(|it| it.id() == needed) {
            Some(inflated) => inflated,
            None => parcel::base::inflated(self.find(needed, limits)?)?,
        };
        Ok(self.inflated.insert(inflated).clone())
    }
}
