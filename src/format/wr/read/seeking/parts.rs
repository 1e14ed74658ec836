//! Reads the headers of a stream from any of its parts on, without a trace in the report.

use std::ops::Range;

use crate::base::error::{Corrupt, Result};
use crate::format::source::Source;
use crate::format::wr::read::framing::MAX_ORIGINAL;
use crate::format::wr::records::{
    BlockHeader, CatalogHeader, Header, IndexBuilder, IndexHeader, Role, SeekPoint, peek_header,
};
use crate::parity::layout::RunLayout;

pub(super) const UNEXPECTED: Corrupt = Corrupt("a record is not where it should be");

/// A block, a command list, literals or a label.
pub(super) struct Record {
    pub header: BlockHeader,
    /// Where it is in the input, and where its payload starts.
    pub bytes: Range<u64>,
    pub payload_at: u64,
    /// That of its part.
    pub part: Range<SeekPoint>,
}

/// Goes through the records of a stream.
pub(super) struct RecordReader {
    /// Of the latest part. The end has where the next header is.
    part: Range<SeekPoint>,
}

impl RecordReader {
    pub(super) fn from(point: SeekPoint) -> Self {
        Self { part: point..point }
    }

    /// Where the records so far end.
    pub(super) fn end(&self) -> SeekPoint {
        self.part.end
    }

    /// The next one, unless the stream ends.
    pub(super) fn next(&mut self, source: &mut Source) -> Result<Option<Record>> {
        loop {
            let at = self.part.end.at;
            source.seek_to(at)?;
            let (header, len) =
                peek_header(source, Header::parse)?.map_err(|_| UNEXPECTED.at(at))?;
            let payload_at = at + len as u64;
            self.part.end.at = match header {
                Header::Block(header) => return self.enter(header, payload_at).map(Some),
                Header::End(_) => return Ok(None),
                Header::Parity(first) => at + RunLayout::of(&first.group).len() as u64,
                Header::Index(IndexHeader { payload_len, .. })
                | Header::Catalog(CatalogHeader {
                    payload: IndexHeader { payload_len, .. }, ..
                })
                | Header::Skippable { payload_len } => payload_at + payload_len as u64,
                Header::Features { .. } | Header::Notice(_) => payload_at,
            };
        }
    }

    fn enter(&mut self, header: BlockHeader, payload_at: u64) -> Result<Record> {
        let SeekPoint { at, offset, position } = self.part.end;
        if header.offset != offset || offset.max(position) > MAX_ORIGINAL {
            return Err(UNEXPECTED.at(at));
        } else if !header.role.is_dependent() {
            self.part.start = self.part.end;
        }
        let in_history = match header.role {
            Role::Label(label) => label.len as u64,
            _ => header.extent(),
        };
        let end = payload_at + header.payload_len as u64;
        self.part.end = SeekPoint {
            at: end,
            offset: offset + header.extent(),
            position: position + in_history,
        };
        Ok(Record { header, bytes: at..end, payload_at, part: self.part.clone() })
    }
}

/// What an index would say of a stream whose first block is `at` this byte, up to `end` in its original.
pub(super) fn points(at: u64, end: u64, source: &mut Source) -> Result<Vec<SeekPoint>> {
    let (mut records, mut index) =
        (RecordReader::from(SeekPoint { at, ..SeekPoint::default() }), IndexBuilder::default());
    while let Some(Record { header, part, .. }) = records.next(source)? {
        match header.role {
            role if role.is_dependent() => {}
            _ if part.start.offset >= end => return Ok(index.finish(part.start)),
            _ => index.add(part.start),
        }
    }
    Ok(index.finish(records.end()))
}
