//! Writes a `.wr` stream.

use std::io::{self, Write};

use super::header::{BlockHeader, Header, stream_header};
use super::{Tally, mask};
use crate::codec::{Encoded, Workspace};
use crate::encoder::{Job, Packed, StreamWriter};
use crate::options::Recipe;
use crate::{Chain, Method, Options, Report, Result};

pub(crate) struct Writer {
    method: Method,
    block_size: usize,
    /// How much input has been given to jobs.
    offset: u64,
    written: Tally,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Self {
        let method = options.method.clone();
        let block_size = options.block_size.unwrap_or(method.block_size());
        Self { method, block_size, offset: 0, written: Tally::default() }
    }
}

impl StreamWriter for Writer {
    fn gather_len(&self) -> usize {
        self.block_size
    }

    fn memory(&self, len: usize) -> usize {
        len + match &self.method.0 {
            Recipe::Level(level) => level.memory(len),
            Recipe::Codec(_, chain) | Recipe::Chain(chain) => chain.encoding_memory(len),
        }
    }

    fn cut(&mut self, gathered: &[u8]) -> Result<(usize, Job)> {
        let (recipe, offset) = (self.method.0.clone(), self.offset);
        self.offset += gathered.len() as u64;
        let job: Job = Box::new(move |data, workspace| {
            let mut blocks = Vec::new();
            match recipe {
                Recipe::Level(level) => {
                    level.encode(data, workspace, |piece, place, encoded, workspace| {
                        blocks.push(pack(piece, offset, place.start, encoded, workspace));
                    })
                }
                Recipe::Codec(_, chain) | Recipe::Chain(chain) => {
                    let encoded = chain.encode(data, workspace);
                    blocks.push(pack(data, offset, 0, encoded, workspace));
                }
            }
            blocks
        });
        Ok((gathered.len(), job))
    }

    fn header(&mut self) -> Vec<u8> {
        stream_header(self.method.id())
    }

    fn write(&mut self, block: &Packed, data: &mut [u8], sink: &mut dyn Write) -> io::Result<()> {
        self.written.add(block.report.original_bytes, block.checksum);
        sink.write_all(&block.header)?;
        sink.write_all(&data[block.body.clone()])
    }

    fn trailer(&mut self) -> Vec<u8> {
        Header::End(self.written.end_mark()).to_bytes()
    }
}

/// Overwrites the start of `block` with its payload, unless it is smaller as it is. The block is at
/// `start` in a buffer, and that at `base` in the stream.
fn pack(
    block: &mut [u8],
    base: u64,
    start: usize,
    encoded: Encoded,
    workspace: &Workspace,
) -> Packed {
    let (offset, len, checksum) = (base + start as u64, block.len(), crc32fast::hash(block));
    let names = encoded.chain.stages().iter().map(ToString::to_string);
    let mut report = Report {
        original_bytes: len as u64,
        blocks: 1,
        stage_bytes: names.zip(encoded.sizes.iter().map(|&size| size as u64)).collect(),
        ..Report::default()
    };

    let lengths = encoded.lengths();
    let payload_len = lengths.len() + encoded.sizes.last().unwrap_or(&len);
    let mut header =
        BlockHeader { offset, len, payload_len, chain: encoded.chain, mask: None, checksum };
    let stored = BlockHeader { payload_len: len, chain: Chain::stored(), ..header };
    let size =
        |header: &BlockHeader| Header::Block(header.clone()).to_bytes().len() + header.payload_len;
    if payload_len < len && size(&header) <= size(&stored) {
        block[..lengths.len()].copy_from_slice(&lengths);
        block[lengths.len()..payload_len].copy_from_slice(&workspace.front);
        report.table_bytes = (lengths.len() + encoded.tables).min(payload_len) as u64;
    } else {
        (report.stored_blocks, report.avoided_bytes) = (1, (size(&header) - size(&stored)) as u64);
        header = stored;
    }

    let body = start..start + header.payload_len;
    header.mask = mask::hide_headers(&mut block[..header.payload_len]);
    let header = Header::Block(header).to_bytes();
    report.framing_bytes = header.len() as u64;
    Packed { header, body, checksum, report }
}
