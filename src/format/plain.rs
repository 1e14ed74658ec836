//! Input in no known format, which is copied as it is where that was asked for.

use super::reading::{Reading, StreamReader};
use crate::base::buffer::Buffer;
use crate::base::error::Result;

/// How much is handed out at a time.
const CHUNK: usize = 128 << 10;

pub(crate) struct Copier;

impl StreamReader for Copier {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        let start = reading.source.position();
        reading.source.peek_some(CHUNK)?;
        chunk.clear();
        chunk.extend_from_slice(reading.source.consume(CHUNK));
        reading.report.original_bytes = reading.source.position();
        Ok((!chunk.is_empty()).then_some(start))
    }
}
