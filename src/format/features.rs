//! What a stream announces before the blocks that depend on it.

use crate::base::identity::BaseId;

/// The layers that a reader needs beside that of blocks. Only version 2 of `.wr` has any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Features {
    pub has_parcels: bool,
    /// How far back a far copy may reach, in bytes.
    pub window: u64,
    pub base: Option<BaseId>,
    /// Whether the base is followed by the contents of its DEFLATE streams.
    pub inflates_base: bool,
}

impl Features {
    /// Parcels without far copies. They need no history, so a stream that began in version 1 may
    /// take them up at any block.
    pub(crate) const PARCELS: Self =
        Self { has_parcels: true, window: 0, base: None, inflates_base: false };

    pub(crate) fn has_far_copies(&self) -> bool {
        self.window > 0 || self.base.is_some()
    }
}
