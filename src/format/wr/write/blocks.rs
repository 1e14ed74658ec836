//! Makes a block of what a chain has coded, and decodes it again for verifying.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::chain::{Chain, Encoded, Workspace};
use crate::format::report::Report;
use crate::format::wr::records::{
    BlockHeader, Checksum, Features, Header, Role, Version, feature_record, mask,
};
use crate::format::writing::{Cut, Packed, Verifier};
use crate::level::method::Method;

/// Where a block goes in its stream.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub version: Version,
    pub role: Role,
    pub offset: u64,
}

impl Place {
    /// The place of what starts `len` decoded bytes further on.
    pub(super) fn after(self, len: usize) -> Self {
        match self.role {
            Role::Original => Self { offset: self.offset + len as u64, ..self },
            Role::Label(label) => self.literals_after(label.original_len as u64),
            Role::Commands { span_len } => self.literals_after(span_len),
            Role::Literals { first } => {
                Self { role: Role::Literals { first: first + len }, ..self }
            }
        }
    }

    fn literals_after(self, extent: u64) -> Self {
        Self { role: Role::Literals { first: 0 }, offset: self.offset + extent, ..self }
    }
}

/// Overwrites the start of `block` with its payload, unless it is smaller as it is. The block is at
/// `start` in a buffer.
pub(super) fn pack(
    block: &mut [u8],
    Place { version, role, offset }: Place,
    start: usize,
    encoded: &Encoded,
) -> Packed {
    let (len, checksum, preamble) = (block.len(), Checksum::of(block, version), encoded.preamble());
    let (payload_len, chain) = (preamble.len() + encoded.output.len(), encoded.steps.chain.clone());
    let mut header = BlockHeader { role, offset, len, payload_len, chain, mask: None, checksum };
    let names = encoded.steps.chain.stages().iter().map(ToString::to_string);
    let mut report = Report {
        original_bytes: header.extent(),
        blocks: 1,
        stage_bytes: names.zip(encoded.steps.totals().map(|size| size as u64)).collect(),
        ..Report::default()
    };

    let stored = BlockHeader { payload_len: len, chain: Chain::stored(), ..header };
    let size = |header: &BlockHeader| header.to_bytes().len() + header.payload_len;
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
    let header = header.to_bytes();
    report.framing_bytes = header.len() as u64;
    Packed { header, body, padding: 0, checksum: checksum.value(), report }
}

/// A command list has no place in the buffer of its literals, so its payload goes with its header.
pub(super) fn pack_commands(
    mut commands: Buffer,
    place: Place,
    method: &Method,
    workspace: &mut Workspace,
) -> Packed {
    let encoded = method.commands_coder().encode(&commands, workspace);
    let mut packed = pack(&mut commands, place, 0, &encoded);
    workspace.spares.give(encoded.output);
    packed.header.extend(&commands[std::mem::take(&mut packed.body)]);
    packed.report.table_bytes = packed.header.len() as u64 - packed.report.framing_bytes;
    packed.report.stage_bytes.clear();
    packed
}

/// Decodes blocks that follow each other from `place`. A command list is not shown, but must have its hash.
pub(super) fn verifier(mut place: Place, commands: Option<blake3::Hash>) -> Verifier {
    Box::new(move |block, data, workspace, show| {
        let Ok((Header::Block(header), header_len)) = Header::parse(&block.header) else {
            return Err(Corrupt("a block header cannot be read"));
        };
        let mut attached = block.header[header_len..].to_vec();
        let payload =
            if header.role.is_commands() { &mut attached } else { &mut data[block.body.clone()] };
        let size = block.header.len() + block.body.len();
        let stated =
            (header.role, header.offset, header_len + header.payload_len, header.checksum.value());
        let is_true = stated == (place.role, place.offset, size, block.checksum);
        require(is_true && payload.len() == header.payload_len, "a header does not fit its block")?;
        place = place.after(header.len);

        header.mask.inspect(|&key| mask::toggle(payload, key));
        header.chain.decode_aside(payload, header.len, workspace, |decoded| {
            header.verify(decoded)?;
            if header.role.is_commands() {
                return require(
                    Some(blake3::hash(decoded)) == commands,
                    "it decodes to another command list",
                );
            }
            show(decoded);
            Ok(())
        })?;
        header.mask.inspect(|&key| mask::toggle(payload, key));
        Ok(())
    })
}

/// Puts an `features`, if there is one, before the blocks of a `cut`.
pub(super) fn after_features(features: Option<Features>, cut: Cut) -> Cut {
    let Some(features) = features.as_ref().map(feature_record) else { return cut };
    let (Cut { len, job, mut verifier }, mut skipped) = (cut, features.len());
    Cut {
        len,
        job: Box::new(move |data, workspace| {
            let mut blocks = job(data, workspace);
            blocks[0].report.framing_bytes += features.len() as u64;
            blocks[0].header.splice(..0, features);
            blocks
        }),
        verifier: Box::new(move |block, data, workspace, show| {
            let header = block.header[std::mem::take(&mut skipped)..].to_vec();
            verifier(&Packed { header, ..block.clone() }, data, workspace, show)
        }),
    }
}
