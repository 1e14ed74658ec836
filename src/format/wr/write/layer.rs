//! What the layers above the threads have in common, and what travels down them with the bytes.

use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::limits::{Limits, Memory};
use crate::format::features::Features;
use crate::format::wr::records::{Role, Version};
use crate::format::writing::{FlushMode, Hint, Idle, Job};
use crate::level::method::Method;

pub(super) trait Layer: Send {
    /// What is enough for it and the layers below it, given `len` bytes. Fewer than a block are all
    /// of the input.
    fn memory(&self, len: usize) -> Memory;

    /// Takes what it can of `input`, and returns a job if one is due. With a flush, it leaves none.
    fn next_job(&mut self, input: &mut Buffer, context: Context) -> Result<Option<Job>>;

    /// How many bytes it has left at the start of the input that it has worked on already. No layer
    /// above may touch those.
    fn pending_len(&self) -> usize {
        0
    }

    /// Whether later jobs may copy from its input, unless that `is_whole`. A job that it returns must
    /// then be written, and cannot be given up for a smaller one.
    fn keeps_history(&self, _is_whole: bool) -> bool {
        false
    }
}

/// What a layer is told about its input.
#[derive(Clone)]
pub(super) struct Context<'a> {
    pub method: Method,
    pub place: Place,
    /// Where the input changes so much that a new block should start, in order, each with the method from there on.
    pub boundaries: Vec<(usize, Method)>,
    /// What an archive knows of what is new of it.
    pub hint: Hint,
    pub flush: FlushMode,
    /// Whether no other input comes before or after it.
    pub is_whole: bool,
    /// What the other layers leave for it and those below it.
    pub limits: Limits,
    pub idle: Idle<'a>,
}

/// Where a block goes in its stream.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// Those of the stream, if it is of version 2 by then.
    pub features: Option<Features>,
    pub role: Role,
    /// How many original bytes the blocks before it stand for.
    pub offset: u64,
}

impl Place {
    pub(super) fn version(self) -> Version {
        if self.features.is_some() { Version::Two } else { Version::One }
    }

    /// The place after a block that decodes to `len` bytes.
    pub(super) fn after(self, len: usize) -> Self {
        let role = match self.role {
            Role::Original => Role::Original,
            Role::Label(_) | Role::Commands { .. } | Role::ParcelCommands => {
                Role::Literals { first: 0 }
            }
            Role::Literals { first } => Role::Literals { first: first + len },
        };
        Self { role, offset: self.offset + self.role.extent(len), ..self }
    }
}
