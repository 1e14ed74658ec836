//! Makes one group and its run whole again.

use std::ops::Range;

use super::scan::Run;
use crate::format::wr::records::parity_record;
use crate::parity::accumulator::Accumulator;
use crate::parity::code::Adder;
use crate::parity::layout::Part;
use crate::parity::locate::Wanted;
use crate::parity::random_access::DamagedFile;
use crate::parity::sizes::CHECKSUM_LEN;

/// Some bytes of the mended input.
pub(super) enum Piece {
    /// They are intact at this place of the damaged one, and must still have this CRC.
    Found(Range<u64>, u32),
    Rebuilt(Vec<u8>),
    /// No parity speaks for them, so they are handed on as they are.
    Unknown(Range<u64>),
}

impl Piece {
    fn found(at: u64, bytes: &[u8]) -> Self {
        Self::Found(at..at + bytes.len() as u64, crc32fast::hash(bytes))
    }

    /// Its bytes, if they were rebuilt.
    pub(super) fn rebuilt(&self) -> Option<&[u8]> {
        if let Self::Rebuilt(bytes) = self { Some(bytes) } else { None }
    }

    /// How many of its bytes were rebuilt.
    pub(super) fn rebuilt_len(&self) -> u64 {
        self.rebuilt().map_or(0, |bytes| bytes.len() as u64)
    }

    /// Where its bytes are in the damaged input, unless they were rebuilt.
    pub(super) fn place(&self) -> Option<Range<u64>> {
        match self {
            Self::Found(place, _) | Self::Unknown(place) => Some(place.clone()),
            Self::Rebuilt(_) => None,
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.place().map_or(self.rebuilt_len(), |place| place.end - place.start)
    }
}

/// A group that has passed its digest.
pub(super) struct Rebuilt {
    /// Its bytes, in pieces that no run stands within.
    pub shards: Vec<Piece>,
    pub run: Vec<Piece>,
}

/// The checksum of each shard, from the first intact copy of its page of the index.
pub(super) fn checksums(file: &mut DamagedFile, run: &Run) -> Vec<Option<u32>> {
    let mut checksums = vec![None; run.group.shards()];
    for (number, slot) in run.layout.slots.iter().enumerate() {
        if let Part::Index { first } = slot.part
            && checksums[first].is_none()
            && let Some(page) = run.payload(file, number)
        {
            let page = page.as_chunks::<CHECKSUM_LEN>().0.iter().copied().map(u32::from_le_bytes);
            checksums[first..].iter_mut().zip(page).for_each(|(slot, crc)| *slot = Some(crc));
        }
    }
    checksums
}

/// The row and the number of each recovery shard that is intact.
pub(super) fn recovery_records(run: &Run) -> impl Iterator<Item = (usize, usize)> {
    let slots = run.layout.slots.iter().zip(&run.records).enumerate();
    slots.filter_map(|(number, (slot, at))| match slot.part {
        Part::Recovery { row } => at.map(|_| (row, number)),
        _ => None,
    })
}

/// The group of a `run`, whose shards were found at `starts`, unless too few were.
pub(super) fn rebuild(
    file: &mut DamagedFile,
    run: &Run,
    wanted: &Wanted,
    starts: &[Option<u64>],
) -> Option<Rebuilt> {
    let group = &run.group;
    let mut solved = solve(file, run, wanted, starts)?.into_iter();
    let (mut accumulator, mut shards, mut shard) =
        (Accumulator::new(group.code), Vec::new(), Vec::new());
    for (number, start) in starts.iter().enumerate() {
        let rebuilt = if start.is_none() { solved.next()? } else { Vec::new() };
        let mut rebuilt = &rebuilt[..];
        shard.clear();
        for extent in wanted.extents(number, start.unwrap_or(0)) {
            let bytes = match start {
                Some(_) => file.bytes(extent.clone()),
                None => rebuilt.split_off(..(extent.end - extent.start) as usize)?,
            };
            shard.extend_from_slice(bytes);
            shards.push(match start {
                Some(_) => Piece::found(extent.start, bytes),
                None => Piece::Rebuilt(bytes.to_vec()),
            });
        }
        accumulator.add(group.place(number), &shard);
    }
    let sums = { accumulator }.close();
    if sums.digest() != group.digest {
        return None;
    }
    // The run is made anew, which also shows whether the old one would have worked.
    let mut records = Vec::new();
    sums.each_payload(group, |number, payload| {
        let record = parity_record(group, number, payload);
        let is_same = |&at: &u64| file.bytes(at..at + record.len() as u64) == record;
        records.push(match run.records[number].filter(is_same) {
            Some(at) => Piece::found(at, &record),
            None => Piece::Rebuilt(record),
        });
    });
    Some(Rebuilt { shards, run: records })
}

/// The shards that have none of the `starts`, in order.
fn solve(
    file: &mut DamagedFile,
    run: &Run,
    wanted: &Wanted,
    starts: &[Option<u64>],
) -> Option<Vec<Vec<u8>>> {
    let (group, code) = (&run.group, run.group.code);
    let lost = (0..starts.len()).filter(|&number| starts[number].is_none());
    let lost: Vec<usize> = lost.map(|number| group.place(number)).collect();
    if lost.is_empty() {
        return Some(Vec::new());
    } else if lost.len() > wanted.spare {
        return None;
    }
    let (mut adder, mut shard) = (Adder::new(code), Vec::new());
    for (number, start) in starts.iter().enumerate() {
        if let Some(start) = *start {
            shard.clear();
            for extent in wanted.extents(number, start) {
                shard.extend_from_slice(file.bytes(extent));
            }
            adder.add(group.place(number), &shard);
        }
    }
    let mut recovery = { adder }.take().into_recovery(group.recovery);
    let mut rows: Vec<_> = recovery.chunks_mut(code.shard_len).map(Some).collect();
    let residues = recovery_records(run).take(lost.len()).map(|(row, number)| {
        let (residue, stored) = (rows[row].take()?, run.payload(file, number)?);
        residue.iter_mut().zip(stored).for_each(|(byte, stored)| *byte ^= stored);
        Some((row, &*residue))
    });
    Some(code.solve(group.places, &lost, &residues.collect::<Option<Vec<_>>>()?))
}
