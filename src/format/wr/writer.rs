//! Writes a `.wr` stream.

use std::io::{self, Write};

use super::Tally;
use super::header::Role;
use super::packing::{Place, pack, restorer};
use super::stream_header::stream_header;
use super::version::Version;
use crate::base::error::Result;
use crate::format::options::Options;
use crate::format::writing::{Cut, Job, Packed, StreamWriter};
use crate::level::cutter::{Cutter, NextBlock};

pub(crate) struct Writer {
    cutter: Cutter,
    written: Tally,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Self {
        Self { cutter: options.cutter(), written: Tally::default() }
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
        len as u64 + self.cutter.method().memory(len)
    }

    fn cut(&mut self, gathered: &[u8]) -> Result<Cut> {
        let NextBlock { offset, len, method } = self.cutter.next(gathered)?;
        let place = Place { version: Version::One, role: Role::Original, offset };
        let job: Job = Box::new(move |data, workspace| {
            let mut blocks = Vec::new();
            method.encode(data, workspace, |piece, start, encoded| {
                blocks.push(pack(piece, place.after(start), start, encoded));
            });
            blocks
        });
        Ok(Cut { len, job, restorer: restorer(place, None) })
    }

    fn header(&mut self) -> Vec<u8> {
        stream_header(Version::One, self.cutter.method().id())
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
