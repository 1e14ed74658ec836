//! Fits a reader's threads to its limits, as the blocks turn out to need more memory.

use super::framing::Located;
use super::payload::admit;
use crate::base::error::Result;
use crate::base::limits::{Limits, Memory};
use crate::base::pipeline::Capacity;
use crate::chain::Footprint;
use crate::format::reading::Reading;

/// What a layer takes from a block on, for as long as those follow that serve it. The part that is
/// for each thread is needed only where there are several.
pub(super) type LayerMemory = fn(&Located) -> Memory;

/// What decoding takes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Need {
    blocks: Footprint,
    layers: Memory,
}

impl Need {
    fn total(self) -> Memory {
        self.layers + Memory::per_thread(self.blocks.total())
    }

    /// Whether it fits on one thread.
    fn fits(self, limits: Limits) -> bool {
        limits.admit(Memory { per_thread: self.blocks.total(), ..self.layers }).is_ok()
    }

    pub(super) fn capacity(self, limits: Limits) -> Capacity {
        limits.capacity(self.blocks.block, self.total())
    }

    /// How many bytes that leaves for a history.
    pub(super) fn left_over(self, limits: Limits) -> u64 {
        limits.left_over(self.blocks.block, self.total())
    }
}

/// How the memory has to change for a block.
pub(super) enum Change {
    Grow(Need),
    /// Threads keep their buffers, and what they have does not fit beside this.
    StartAfresh(Need),
}

pub(super) struct Budget {
    /// Each layer above that of blocks, and what it takes for the latest of them.
    layers: Vec<(LayerMemory, Memory)>,
    /// The most that blocks have needed since the threads were started.
    pub granted: Need,
}

impl Budget {
    pub(super) fn beside(layers: &[LayerMemory]) -> Self {
        let layers = layers.iter().map(|&memory_for| (memory_for, Memory::default())).collect();
        Self { layers, granted: Need::default() }
    }

    /// What the next `block` takes. It is refused if that does not fit even by itself.
    pub(super) fn admit(&mut self, block: &Located, reading: &mut Reading) -> Result<Need> {
        let mut layers = Memory::default();
        for (memory_for, taken) in &mut self.layers {
            let kept = if block.header.role.is_dependent() { *taken } else { Memory::default() };
            *taken = kept.max(memory_for(block));
            layers = layers + *taken;
        }
        let limits = reading.limits.reserving(Memory::shared(layers.shared));
        Ok(Need { blocks: admit(&mut reading.source, &block.header, &limits)?, layers })
    }

    /// What must be granted for a `need`, unless that has been.
    pub(super) fn change_for(&self, need: Need, limits: Limits) -> Option<Change> {
        let Need { blocks, layers } = self.granted;
        let both = Need { blocks: blocks.max(need.blocks), layers: layers.max(need.layers) };
        let change = if both.fits(limits) { Change::Grow(both) } else { Change::StartAfresh(need) };
        (both != self.granted).then_some(change)
    }
}
