//! Writes the blocks of finished jobs, and starts and ends streams around them.

use std::io::Write;

use crate::base::error::Result;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Next, Packed, Sink, StreamWriter};

pub(crate) struct Output<W> {
    pub format: Box<dyn StreamWriter>,
    pub writer: W,
    pub report: Report,
    /// Whether a stream has begun and not ended.
    is_open: bool,
}

impl<W: Write> Output<W> {
    pub(crate) fn new(writer: W, options: &Options) -> Result<Self> {
        let format = options.writer()?;
        let report =
            Report { format: options.format, method: format.method(), ..Report::default() };
        Ok(Self { format, writer, report, is_open: false })
    }

    /// `data` is the buffer that the job of the `blocks` worked on.
    pub(crate) fn write(&mut self, blocks: &[Packed], data: &[u8]) -> Result<()> {
        for block in blocks {
            if !self.is_open {
                self.start_stream(Next::Block(block))?;
            }
            let mut sink = Sink { writer: &mut self.writer, report: &mut self.report };
            self.format.write_block(block, data, &mut sink)?;
            self.report.add(&block.report);
        }
        Ok(())
    }

    /// Makes the blocks so far decodable.
    pub(crate) fn sync(&mut self) -> Result<()> {
        if self.report.streams == 0 {
            self.start_stream(Next::Unknown)?;
        }
        if self.format.holds_bits_back() && self.report.blocks > 0 {
            self.end_stream()?;
        }
        Ok(())
    }

    /// Ends the last stream. An empty input gets one too.
    pub(crate) fn finish(&mut self) -> Result<()> {
        if self.report.streams == 0 {
            self.start_stream(Next::Trailer)?;
        }
        self.end_stream()
    }

    fn start_stream(&mut self, next: Next) -> Result<()> {
        self.is_open = true;
        self.report.streams += 1;
        self.format
            .write_header(next, &mut Sink { writer: &mut self.writer, report: &mut self.report })
    }

    fn end_stream(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.is_open) {
            return Ok(());
        }
        self.format.write_trailer(&mut Sink { writer: &mut self.writer, report: &mut self.report })
    }
}
