//! Finds the marks that start blocks and end streams, at whichever bit they lie.

use super::{BLOCK_MARK, END_MARK, MARK_BITS};
use crate::bits::BitReader;

/// However a mark is shifted, it fills this many bytes after its first. Stretches that are searched
/// one by one must overlap by as many.
pub(super) const OVERLAP: usize = 5;
/// Where only the first mark is wanted, this much is searched first, and then ever twice as much.
/// The work is then in proportion to the distance, however many marks follow.
const FIRST_STRETCH: usize = 64;

/// The bit positions in `bytes` at which `mark` seems to start, in order.
pub(super) fn find(bytes: &[u8], mark: u64) -> Vec<u64> {
    let mut positions = Vec::new();
    for shift in 0..8 {
        let pattern = (mark << (u64::BITS - MARK_BITS - shift)).to_be_bytes();
        let found =
            memchr::memmem::find_iter(bytes.get(1..).unwrap_or_default(), &pattern[1..=OVERLAP]);
        positions.extend(found.map(|at| 8 * at as u64 + u64::from(shift)));
    }
    positions.sort_unstable();
    positions
}

/// Each stretch of `bytes` that has to be searched, with the bit position of its start.
fn stretches(bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let end = |start: usize| 2 * start + FIRST_STRETCH;
    let starts =
        std::iter::successors(Some(0), move |&at| Some(end(at)).filter(|&at| at < bytes.len()));
    starts.map(move |at| (8 * at as u64, &bytes[at..bytes.len().min(end(at) + OVERLAP)]))
}

/// The first bit position from `from` on at which a block seems to start.
pub(super) fn first_block(bytes: &[u8], from: u64) -> Option<u64> {
    let in_stretch = |(start, bytes)| find(bytes, BLOCK_MARK).into_iter().map(move |at| start + at);
    stretches(bytes).flat_map(in_stretch).find(|&at| at >= from)
}

/// Whether `bytes` seem to hold a mark of either kind.
pub(super) fn any(bytes: &[u8]) -> bool {
    let has_mark = |bytes| [BLOCK_MARK, END_MARK].iter().any(|&mark| !find(bytes, mark).is_empty());
    stretches(bytes).any(|(_, bytes)| has_mark(bytes))
}

/// Whether `bytes` end as a stream does: with its mark, a CRC, and up to seven bits of padding.
pub(super) fn ends_stream(bytes: &[u8]) -> bool {
    let Some(tail) = bytes.last_chunk::<11>() else { return false };
    (1..=8).any(|skipped| BitReader::at(tail, skipped).read(MARK_BITS) == END_MARK)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_is_found_at_every_bit() {
        for position in 0..8 * 500 {
            let with = |mark: u64| {
                let shifted = mark << (u64::from(u64::BITS - MARK_BITS) - position % 8);
                [&vec![0; position as usize / 8][..], &shifted.to_be_bytes()].concat()
            };
            assert_eq!(first_block(&with(BLOCK_MARK), position), Some(position));
            assert_eq!(first_block(&with(BLOCK_MARK), position + 1), None);
            assert!(any(&with(END_MARK)) && !any(&with(!END_MARK)));
        }
    }
}
