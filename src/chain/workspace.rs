//! The memory that one thread works in.

use crate::base::buffer::Buffer;
use crate::base::crew::Crew;
use crate::codec::Scratch;

/// The memory that one thread works in.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    pub scratch: Scratch,
    /// The output of the latest stage.
    pub front: Buffer,
    /// Where the next stage writes.
    pub back: Buffer,
}

impl From<Crew> for Workspace {
    fn from(crew: Crew) -> Self {
        Self { scratch: Scratch { crew, ..Scratch::new() }, ..Self::default() }
    }
}
