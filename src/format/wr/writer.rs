//! Writes a `.wr` stream.

use std::io::{self, Write};

use super::header::{Opening, Role};
use super::packing::{Place, pack, pack_script, restorer};
use super::spans::Spans;
use super::stream_header::stream_header;
use super::version::Version;
use super::{Tally, record};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::far::base::Base;
use crate::far::sieve::Span;
use crate::format::options::Options;
use crate::format::writing::{Cut, Job, Packed, StreamWriter, Urge};
use crate::level::cutter::{Cutter, NextBlock};

pub(crate) struct Writer {
    cutter: Cutter,
    /// For as long as the stream may have far copies. It is then of version 2.
    spans: Option<Spans>,
    /// Why the first cut was wanted. If that was the end, the input is one block.
    first_urge: Option<Urge>,
    written: Tally,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Self {
        let spans = options.far_copies().map(|settings| Spans::new(settings, options.limits));
        Self { cutter: options.cutter(), spans, first_urge: None, written: Tally::default() }
    }

    fn opening(&self) -> Option<Opening> {
        let settings = self.spans.as_ref()?.settings();
        Some(Opening { offset: 0, has_parcels: false, window: settings.window, base: settings.base.as_ref().map(Base::id) })
    }

    fn version(&self) -> Version {
        if self.spans.is_some() { Version::Two } else { Version::One }
    }

    /// What to code next, with its literals. Without far copies, those are all of it.
    fn next_span(&mut self, gathered: &[u8]) -> Result<(Span, NextBlock)> {
        if let Some(sifted) = self.spans.as_mut().and_then(Spans::finish) {
            return Ok(sifted);
        }
        let next = self.cutter.next(gathered)?;
        Ok((Span { range: next.offset..next.offset + next.len as u64, script: None }, next))
    }

    /// Goes back to version 1, if this is the only block and there is no base.
    fn do_without_copies(&mut self) {
        let is_alone = self.first_urge == Some(Urge::End);
        self.spans.take_if(|spans| is_alone && spans.settings().base.is_none());
    }
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        self.cutter.method().to_string()
    }

    fn gather_len(&self) -> usize {
        self.cutter.block_size()
    }

    fn memory(&self, len: usize) -> u64 {
        self.spans.as_ref().map_or(0, |spans| spans.settings().script_memory())
            + self.cutter.memory(len)
    }

    fn shared_memory(&self, len: usize) -> u64 {
        let Some(settings) = self.spans.as_ref().map(Spans::settings) else { return 0 };
        if len == self.gather_len() {
            settings.memory(u64::MAX)
        } else if settings.base.is_none() && self.cutter.method().finds_repeats() {
            0
        } else {
            settings.memory(len as u64)
        }
    }

    fn sift(&mut self, gathered: &mut Buffer, urge: Urge) -> Result<bool> {
        let is_empty = self.first_urge.is_none() && gathered.is_empty();
        self.first_urge.get_or_insert(urge);
        if is_empty || self.cutter.method().finds_repeats() {
            self.do_without_copies();
        }
        match &mut self.spans {
            Some(spans) => spans.sift(gathered, urge, &mut self.cutter),
            None => Ok(!gathered.is_empty()),
        }
    }

    fn cut(&mut self, gathered: &[u8], _: Urge) -> Result<Cut> {
        let (Span { range, script }, NextBlock { len, method, .. }) = self.next_span(gathered)?;
        if script.is_none() {
            self.do_without_copies();
        }
        let span_len = range.end - range.start;
        let role = if script.is_some() { Role::Script { span_len } } else { Role::Original };
        let place = Place { version: self.version(), role, offset: range.start };
        let restorer = restorer(place, script.as_deref().map(blake3::hash));
        let opening = self.opening();
        let job: Job = Box::new(move |data, workspace| {
            let mut blocks =
                Vec::from_iter(script.map(|script| pack_script(script, place, &method, workspace)));
            let place = if blocks.is_empty() { place } else { place.after(0) };
            if !data.is_empty() {
                method.encode(data, workspace, |piece, start, encoded| {
                    blocks.push(pack(piece, place.after(start), start, encoded));
                });
            }
            let report = &mut blocks[0].report;
            report.copied_bytes = span_len - len as u64;
            (report.window, report.base) =
                (opening.map(|it| it.window), opening.and_then(|it| it.base));
            blocks
        });
        Ok(Cut { len, job, restorer })
    }

    fn header(&mut self) -> Vec<u8> {
        self.written.version = self.version();
        let opening = self.opening().map(|opening| record::opening(&opening));
        [stream_header(self.version(), self.cutter.method().id()), opening.unwrap_or_default()]
            .concat()
    }

    fn write(&mut self, block: &Packed, data: &mut [u8], sink: &mut dyn Write) -> io::Result<()> {
        self.written.add(block.report.original_bytes, block.checksum);
        sink.write_all(&block.header)?;
        sink.write_all(&data[block.body.clone()])
    }

    fn trailer(&mut self) -> Vec<u8> {
        self.written.end_mark().to_bytes()
    }
}
