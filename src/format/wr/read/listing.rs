//! Lists the blocks of `.wr` streams.

use super::framing::Framing;
use super::payload::{read_whole, skip_payload};
use super::walk::Walk;
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::chain::Workspace;
use crate::format::reading::Reading;
use crate::format::report::{BlockInfo, Content};
use crate::format::wr::records::{BlockHeader, Checksum, Role};

/// Shows `visit` each block. Only `with_tables` are payloads read.
pub(crate) fn list(
    reading: &mut Reading,
    with_tables: bool,
    visit: &mut dyn FnMut(BlockInfo),
) -> Result<()> {
    let (mut walk, mut data, mut workspace) =
        (Walk::default(), Buffer::new(), Workspace::default());
    reading.needs_base = false;
    while let Some(block) = walk.next(reading)? {
        let Reading { source, limits, .. } = reading;
        let mut tables = Vec::new();
        if with_tables {
            read_whole(
                source,
                &block.header,
                block.at,
                limits,
                &mut data,
                &mut workspace,
                |stage, coded, len| {
                    let lines = stage.codec().tables(coded, len)?;
                    tables
                        .splice(..0, lines.iter().map(|line| format!("{}: {line}", stage.name())));
                    Ok(())
                },
            )?;
        } else {
            skip_payload(source, &block.header)?;
        }
        let BlockHeader { role, chain, len, .. } = &block.header;
        let (content, chain, len) = match role {
            Role::Original => (Content::Original, chain.to_string(), *len),
            Role::Label(label) => (Content::Parcel, label.kinds(), label.len),
            Role::Commands { .. } | Role::ParcelCommands => {
                (Content::Script, chain.to_string(), *len)
            }
            Role::Literals { .. } => (Content::Literals, chain.to_string(), *len),
        };
        visit(BlockInfo {
            original: block.start..block.end(),
            compressed: block.at..source.position(),
            chain,
            content,
            decoded_bytes: len as u64,
            checksum: block.header.checksum.value() as u32,
            long_checksum: match block.header.checksum {
                Checksum::Crc(_) => None,
                Checksum::Xxh3(checksum) => Some(checksum),
            },
            tables,
        });
    }
    Ok(())
}
