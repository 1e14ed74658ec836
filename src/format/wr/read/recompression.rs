//! Collects the bytes of a parcel as its records are decoded, and makes its original.

use super::walk::Located;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::base::idle_threads::IdleThreads;
use crate::format::wr::records::BlockHeader;
use crate::parcel::{Label, rebuild};
use crate::simd::Cpu;

/// What makes the bytes of a parcel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Supply {
    NotYetKnown,
    Script,
    /// Literals alone, which have come up to here.
    Literals(usize),
}

pub(super) struct Unpacking {
    pub block: Located,
    pub label: Label,
    supply: Supply,
    /// Up to the first that are lost.
    bytes: Buffer,
}

/// The original of the `parcel` that has this `header` and `label`.
pub(crate) fn unpack(
    header: &BlockHeader,
    label: &Label,
    parcel: &[u8],
    idle_threads: &IdleThreads,
) -> Result<Buffer, Corrupt> {
    let original = rebuild(label, parcel, Cpu::detect(), idle_threads)?;
    header.verify(&original).map(|()| original)
}

impl Unpacking {
    pub(super) fn new(block: Located, label: Label) -> Self {
        let mut bytes = Buffer::new();
        bytes.lend::<u8>(label.len);
        Self { block, label, supply: Supply::NotYetKnown, bytes }
    }

    /// The offset of the records that make it.
    pub(super) fn end(&self) -> u64 {
        self.block.header.offset + self.block.header.extent()
    }

    pub(super) fn owns(&self, block: &Located) -> bool {
        block.header.role.is_dependent()
            && block.stream_start == self.block.stream_start
            && block.header.offset == self.end()
    }

    /// Says whether a command list may come now, and notes that it has.
    pub(super) fn take_commands(&mut self) -> bool {
        std::mem::replace(&mut self.supply, Supply::Script) == Supply::NotYetKnown
    }

    /// Adds `literals` that are its own bytes, from number `first` on.
    pub(super) fn add_literals(&mut self, first: usize, literals: &[u8]) -> Result<(), Corrupt> {
        let (end, are_next) = (
            first + literals.len(),
            match self.supply {
                Supply::NotYetKnown => true,
                Supply::Script => false,
                Supply::Literals(reached) => first >= reached,
            },
        );
        require(are_next && end <= self.label.len, "a parcel's literals are out of place")?;
        self.supply = Supply::Literals(end);
        self.add(first as u64, literals);
        Ok(())
    }

    /// Adds its `bytes` from number `first` on.
    pub(super) fn add(&mut self, first: u64, bytes: &[u8]) {
        if first == self.bytes.len() as u64 {
            self.bytes.extend_from_slice(bytes);
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.bytes.len() == self.label.len
    }

    pub(super) fn unpack(&self, idle_threads: &IdleThreads) -> Result<Buffer, Corrupt> {
        unpack(&self.block.header, &self.label, &self.bytes, idle_threads)
    }
}
