//! Finds the old copies of headers that parity has rebuilt.
//!
//! A long insertion can push part of a stream beyond where it is sought. That part is then rebuilt,
//! and is also among the bytes that are handed on as they are. Recovery would take it for one more
//! stream, and give its blocks twice.

use std::ops::Range;

use super::rebuild::Piece;
use crate::base::identity::checksum;
use crate::format::wr::records::{Header, SYNC};
use crate::parity::random_access::DamagedFile;

/// No block header or end mark is longer.
const REACH: usize = 256;

/// The checksums of the block headers and the end mark that were rebuilt in a group, in order.
#[derive(Default)]
pub(super) struct RebuiltHeaders(Vec<u64>);

/// The checksum of the header that starts `bytes`, if that stands for some of the original.
fn header_checksum(bytes: &[u8]) -> Option<u64> {
    let (header, len) = Header::parse(bytes).ok()?;
    matches!(header, Header::Block(_) | Header::End(_)).then(|| checksum(&bytes[..len]))
}

impl RebuiltHeaders {
    pub(super) fn of(pieces: &[Piece]) -> Self {
        let mut checksums = Vec::new();
        for (number, piece) in pieces.iter().enumerate() {
            for at in memchr::memchr_iter(SYNC[0], piece.rebuilt().unwrap_or_default()) {
                let onwards = pieces[number..].iter().map_while(Piece::rebuilt).flatten();
                let bytes = Vec::from_iter(onwards.skip(at).take(REACH).copied());
                checksums.extend(header_checksum(&bytes));
            }
        }
        checksums.sort_unstable();
        Self(checksums)
    }

    /// Where the first header in `range` is, and whether it is one of them.
    fn next(&self, file: &mut DamagedFile, range: Range<u64>) -> Option<(u64, bool)> {
        let (at, found) = file.find(range, &SYNC, REACH, header_checksum)?;
        Some((at, self.0.binary_search(&found).is_ok()))
    }

    /// The stretch of those that come before any other header in `range`. It ends one byte into the
    /// last, so that a decoder still meets damage there.
    pub(super) fn leading(
        &self,
        file: &mut DamagedFile,
        mut range: Range<u64>,
    ) -> Option<Range<u64>> {
        let mut first = None;
        while let Some((at, true)) = self.next(file, range.clone()) {
            (first, range.start) = (first.or(Some(at)), at + 1);
        }
        first.map(|first| first..range.start)
    }

    /// The same for those that come after all others.
    pub(super) fn trailing(
        &self,
        file: &mut DamagedFile,
        mut range: Range<u64>,
    ) -> Option<Range<u64>> {
        let mut first = None;
        while !self.0.is_empty()
            && let Some((at, is_own)) = self.next(file, range.clone())
        {
            (first, range.start) = (is_own.then(|| first.unwrap_or(at)), at + 1);
        }
        first.map(|first| first..range.start)
    }
}
