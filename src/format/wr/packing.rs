//! Makes a block of what a chain has coded, and decodes it again for verifying.

use super::header::{BlockHeader, Header};
use super::mask;
use crate::base::error::{Corrupt, require};
use crate::chain::{Chain, Encoded};
use crate::format::report::Report;
use crate::format::writing::{Packed, Restorer};

/// Overwrites the start of `block` with its payload, unless it is smaller as it is. The block is at
/// `start` in a buffer, and that at `base` in the stream.
pub(super) fn pack(block: &mut [u8], base: u64, start: usize, encoded: &Encoded) -> Packed {
    let (offset, len, checksum) = (base + start as u64, block.len(), crc32fast::hash(block));
    let names = encoded.steps.chain.stages().iter().map(ToString::to_string);
    let mut report = Report {
        original_bytes: len as u64,
        blocks: 1,
        stage_bytes: names.zip(encoded.steps.totals().map(|size| size as u64)).collect(),
        ..Report::default()
    };

    let preamble = encoded.preamble();
    let payload_len = preamble.len() + encoded.output.len();
    let mut header = BlockHeader {
        offset,
        len,
        payload_len,
        chain: encoded.steps.chain.clone(),
        mask: None,
        checksum,
    };
    let stored = BlockHeader { payload_len: len, chain: Chain::stored(), ..header };
    let size =
        |header: &BlockHeader| Header::Block(header.clone()).to_bytes().len() + header.payload_len;
    if payload_len < len && size(&header) <= size(&stored) {
        block[..preamble.len()].copy_from_slice(&preamble);
        block[preamble.len()..payload_len].copy_from_slice(&encoded.output);
        report.table_bytes = encoded.tables().min(payload_len) as u64;
    } else {
        (report.stored_blocks, report.avoided_bytes) = (1, (size(&header) - size(&stored)) as u64);
        header = stored;
    }

    let body = start..start + header.payload_len;
    header.mask = mask::hide_headers(&mut block[..header.payload_len]);
    let header = Header::Block(header).to_bytes();
    report.framing_bytes = header.len() as u64;
    Packed { header, body, padding: 0, checksum, report }
}

/// Decodes blocks that follow each other from `offset` in the stream.
pub(super) fn restorer(mut offset: u64) -> Restorer {
    Box::new(move |block, data, workspace, show| {
        let Ok((Header::Block(header), header_len)) = Header::parse(&block.header) else {
            return Err(Corrupt("a block header cannot be read"));
        };
        let stated = (header_len, header.offset, header.payload_len, header.checksum);
        let is_true = stated == (block.header.len(), offset, block.body.len(), block.checksum);
        require(is_true, "a header does not fit its block")?;
        offset += header.len as u64;

        let payload = &mut data[block.body.clone()];
        header.mask.inspect(|&key| mask::toggle(payload, key));
        header.chain.decode_aside(payload, header.len, workspace, |original| {
            header.verify(original).map(|()| show(original))
        })?;
        header.mask.inspect(|&key| mask::toggle(payload, key));
        Ok(())
    })
}
