//! Bytes that stay as they are: a plain tar, and input in no known format where that is to be copied.

use super::reading::{Reading, StreamReader};
use super::report::Report;
use super::writing::{Coded, FlushMode, Idle, Job, Next, Packed, Sink, StreamWriter};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::limits::Memory;

/// How much is handed out at a time.
const CHUNK: usize = 128 << 10;

pub(crate) struct Copier;

impl StreamReader for Copier {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        let unwanted = reading.range.start.saturating_sub(reading.source.position());
        reading.source.skip(unwanted.try_into().unwrap_or(usize::MAX))?;
        let start = reading.source.position();
        reading.source.peek_some(CHUNK)?;
        chunk.clear();
        chunk.extend_from_slice(reading.source.consume(CHUNK));
        reading.report.original_bytes = reading.source.position();
        Ok((!chunk.is_empty()).then_some(start))
    }
}

impl StreamWriter for Copier {
    fn method(&self) -> String {
        "stored".into()
    }

    fn block_size(&self) -> usize {
        CHUNK
    }

    fn memory(&self, len: usize) -> Memory {
        Memory::per_thread(len as u64)
    }

    fn next_job(&mut self, input: &mut Buffer, _: FlushMode, _: Idle) -> Result<Option<Job>> {
        let memory = self.memory(input.len());
        let job = Job::new(std::mem::take(input), memory, |data, _| {
            let report = Report { original_bytes: data.len() as u64, ..Report::default() };
            let block = Packed { body: 0..data.len(), report, ..Packed::default() };
            Coded::single(block, |_, body, _, show| {
                show(body);
                Ok(())
            })
        });
        Ok(Some(job).filter(|job| !job.input.is_empty()))
    }

    fn write_header(&mut self, _: Next, _: &mut Sink) -> Result<()> {
        Ok(())
    }

    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()> {
        sink.write(&data[block.body.clone()])
    }

    fn write_trailer(&mut self, _: &mut Sink) -> Result<()> {
        Ok(())
    }
}
