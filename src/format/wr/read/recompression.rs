//! The layer that collects the bytes of each parcel, and rebuilds the streams and pictures that it stands for.

use super::deduplication::Deduplication;
use super::framing::Located;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result, require};
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Memory;
use crate::format::reading::{Reading, StreamReader};
use crate::format::wr::records::{BlockHeader, Role};
use crate::parcel::{Label, rebuild};
use crate::simd::Cpu;

pub(super) struct Recompression {
    next: Deduplication,
    parcel: Option<Arriving>,
    /// The buffer of the next layer, while the caller has the original of a parcel.
    put_aside: Option<Buffer>,
}

impl Recompression {
    pub(super) fn new(next: Deduplication) -> Self {
        Self { next, parcel: None, put_aside: None }
    }

    pub(super) fn memory(block: &Located) -> Memory {
        match block.header.role {
            Role::Label(label) => {
                Memory { shared: label.memory(), per_thread: label.helper_memory() }
            }
            _ => Memory::default(),
        }
    }

    /// Takes a `block` that is not of the original.
    fn add(&mut self, block: &Located, data: &[u8]) -> Result<(), Corrupt> {
        match (block.header.role, &mut self.parcel) {
            (Role::Label(label), _) => {
                self.parcel = Some(Arriving::new(block.clone(), label));
                require(block.may_have_parcels(), "a stream has a parcel that it does not announce")
            }
            (Role::Literals { first }, Some(parcel)) => parcel.add(first, data),
            _ => Err(Corrupt("some literals are left over")),
        }
    }
}

impl StreamReader for Recompression {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        // The original of a parcel is too large to be kept for later use.
        if let Some(buffer) = self.put_aside.take() {
            *chunk = buffer;
        }
        let given = loop {
            let block = self.next.next(reading, chunk)?;
            if let Some(parcel) =
                self.parcel.take_if(|it| !block.iter().any(|block| it.owns(block)))
                && parcel.is_wanted(reading)
            {
                parcel
                    .block
                    .unless_lost(Err(Corrupt("a parcel lacks some of its bytes")), reading)?;
            }
            let Some(block) = block else { return Ok(None) };
            if block.header.role == Role::Original {
                break block;
            }
            block.unless_lost(self.add(&block, chunk), reading)?;
            if let Some(Arriving { block, label, bytes, .. }) =
                self.parcel.take_if(|it| it.is_whole())
                && block.end() > reading.range.start
            {
                match self
                    .next
                    .with_idle_threads(|idle| unpack(&block.header, &label, &bytes, idle))
                {
                    Ok(original) => {
                        self.put_aside = Some(std::mem::replace(chunk, original));
                        break block;
                    }
                    Err(cause) => block.unless_lost(Err(cause), reading)?,
                }
            }
        };
        reading.taken = given.digest;
        Ok(Some(given.start))
    }

    fn moves_meter(&self) -> bool {
        true
    }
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

/// A parcel whose bytes are being collected.
struct Arriving {
    block: Located,
    label: Label,
    /// Up to the first that are lost.
    bytes: Buffer,
    /// Where the latest of them ended.
    reached: usize,
}

impl Arriving {
    fn new(block: Located, label: Label) -> Self {
        let mut bytes = Buffer::new();
        bytes.lend::<u8>(label.len);
        Self { block, label, bytes, reached: 0 }
    }

    fn owns(&self, block: &Located) -> bool {
        block.header.role.is_dependent()
            && block.stream_start == self.block.stream_start
            && block.header.offset == self.block.header.offset + self.block.header.extent()
    }

    /// Whether its original is in the range, and can be expected to be made.
    fn is_wanted(&self, reading: &Reading) -> bool {
        self.block.end() > reading.range.start && (reading.needs_base || !self.block.is_in_patch())
    }

    /// Adds its `bytes` from number `first` on.
    fn add(&mut self, first: usize, bytes: &[u8]) -> Result<(), Corrupt> {
        let end = first + bytes.len();
        require(
            self.reached <= first && end <= self.label.len,
            "a parcel's literals are out of place",
        )?;
        self.reached = end;
        if first == self.bytes.len() {
            self.bytes.extend_from_slice(bytes);
        }
        Ok(())
    }

    fn is_whole(&self) -> bool {
        self.bytes.len() == self.label.len
    }
}
