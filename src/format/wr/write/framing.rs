//! The layer that makes a stream of records: it adds the stream header, any feature record, any
//! catalog, the index and the end mark.

use crate::base::error::Result;
use crate::base::limits::Memory;
use crate::format::catalog::CatalogPage;
use crate::format::features::Features;
use crate::format::report::Report;
use crate::format::wr::records::{
    IndexBuilder, SeekPoint, Totals, Version, catalog_record, feature_record, index_record,
    stream_header,
};
use crate::format::writing::{Next, Packed, Sink};

/// What a stream goes through on its way out.
pub(super) trait Output: Send {
    fn memory(&self) -> Memory;
    fn write_header(&mut self, header: &[u8], sink: &mut Sink) -> Result<()>;
    /// Nothing may come between the `parts` of a record.
    fn write_record(&mut self, parts: &[&[u8]], sink: &mut Sink) -> Result<()>;
    fn write_end_mark(&mut self, end_mark: &[u8], sink: &mut Sink) -> Result<()>;
}

/// Writes a stream as it is.
pub(super) struct Unprotected;

impl Output for Unprotected {
    fn memory(&self) -> Memory {
        Memory::default()
    }

    fn write_header(&mut self, header: &[u8], sink: &mut Sink) -> Result<()> {
        sink.write_framing(header)
    }

    fn write_record(&mut self, parts: &[&[u8]], sink: &mut Sink) -> Result<()> {
        parts.iter().try_for_each(|part| sink.write(part))
    }

    fn write_end_mark(&mut self, end_mark: &[u8], sink: &mut Sink) -> Result<()> {
        sink.write_framing(end_mark)
    }
}

pub(super) struct Framing {
    next: Box<dyn Output>,
    method_id: u8,
    /// The features that far copies need, which can be announced only at the start of a stream.
    far_copies: Option<Features>,
    totals: Totals,
    index: IndexBuilder,
    /// That of the next record.
    point: SeekPoint,
    pub catalog: Vec<CatalogPage>,
}

impl Framing {
    pub(super) fn new(method_id: u8, far_copies: Option<Features>, next: Box<dyn Output>) -> Self {
        Self {
            next,
            method_id,
            far_copies,
            totals: Totals::default(),
            index: IndexBuilder::default(),
            point: SeekPoint::default(),
            catalog: Vec::new(),
        }
    }

    pub(super) fn memory(&self) -> Memory {
        self.next.memory()
    }

    pub(super) fn write_header(&mut self, next: Next, sink: &mut Sink) -> Result<()> {
        let features = match next {
            Next::Block(block) => block.features,
            Next::Unknown => self.far_copies,
            // An empty patch still names its base.
            Next::Trailer => self.far_copies.filter(|it| it.base.is_some()),
        };
        let announcement = self.announce(features, sink);
        let header = [stream_header(self.totals.version, self.method_id), announcement].concat();
        self.point.at = header.len() as u64;
        self.next.write_header(&header, sink)
    }

    pub(super) fn write_record(
        &mut self,
        block: &Packed,
        data: &[u8],
        sink: &mut Sink,
    ) -> Result<()> {
        let announcement = self.announce(block.features, sink);
        sink.report.framing_bytes += announcement.len() as u64;
        let Report { original_bytes, opened_from_bytes, opened_to_bytes, .. } = block.report;
        self.point.at += announcement.len() as u64;
        if original_bytes > 0 {
            self.index.add(self.point);
        }
        self.point.at += (block.header.len() + block.body.len()) as u64;
        self.point.offset += original_bytes;
        self.point.position += original_bytes + opened_to_bytes - opened_from_bytes;
        self.totals.add(original_bytes, block.checksum);
        self.next.write_record(&[&announcement, &block.header, &data[block.body.clone()]], sink)
    }

    pub(super) fn write_end_mark(&mut self, sink: &mut Sink) -> Result<()> {
        // The index is what shows a reader that a catalog is that of its whole input.
        if self.index.is_worthwhile() || !self.catalog.is_empty() {
            let offset = self.totals.len;
            for (number, page) in (0..).zip(std::mem::take(&mut self.catalog)) {
                self.write_skippable(|_| catalog_record(offset, number, page), sink)?;
            }
            let index = std::mem::take(&mut self.index);
            self.write_skippable(|point| index_record(&index.finish(point)), sink)?;
        }
        self.next.write_end_mark(&self.totals.end_mark().to_bytes(), sink)
    }

    /// Writes the record that `make` returns, given its place.
    fn write_skippable(
        &mut self,
        make: impl FnOnce(SeekPoint) -> Vec<u8>,
        sink: &mut Sink,
    ) -> Result<()> {
        // Only version 2 has skippable records, and these features are its only way in.
        let announcement = self.announce(Some(Features::PARCELS), sink);
        self.point.at += announcement.len() as u64;
        let record = make(self.point);
        self.point.at += record.len() as u64;
        sink.report.index_bytes += record.len() as u64;
        sink.report.framing_bytes += (announcement.len() + record.len()) as u64;
        self.next.write_record(&[&announcement, &record], sink)
    }

    /// The feature record that takes the stream to version 2, or nothing if none is needed.
    fn announce(&mut self, features: Option<Features>, sink: &mut Sink) -> Vec<u8> {
        let Some(features) = features.filter(|_| self.totals.version == Version::One) else {
            return Vec::new();
        };
        self.totals.version = Version::Two;
        sink.report.add_features(features);
        feature_record(self.totals.len, features)
    }
}
