//! Reads a tar from its start to its end, which needs no catalog and works through a pipe.
//!
//! After damage, recovery goes on at the next header. That may belong to a tar which is a file in this one, and
//! shows only when that tar ends and more members follow. So recovery reads twice, and the first time only looks.
//! It does so only where a decoder has passed over the damage. In a plain tar, zeros that seem an end mark may be
//! damage themselves.

use std::io::Read;

use super::session::Session;
use crate::archive::event::Problem;
use crate::archive::tar::{Fault, Item, Reader};
use crate::base::error::{Error, Result};
use crate::far::ranges::Ranges;
use crate::parts::headers::tar::BLOCK;
use crate::stream::decoder::Decoder;

pub(super) fn read<R: Read>(decoder: &mut Decoder<R>, session: &mut Session) -> Result<()> {
    let (recovers, mut nested) = (decoder.recovers(), Ranges::default());
    if recovers && !decoder.is_plain() {
        nested = find_nested(decoder)?;
        decoder.rewind_to_start()?;
    }
    let mut reader = Reader::new(decoder);
    let (mut has_begun, mut is_closed) = (false, false);
    loop {
        let was_lost = reader.has_lost_track();
        match reader.next() {
            Ok(Item::Member(at, entry)) => {
                let (name, is_nested) = (&entry.member.name, nested.meets(at..at + 1));
                if is_closed && !was_lost {
                    session.reporter.warn(name, Problem::AfterEndMark);
                }
                if is_nested {
                    let cause =
                        "it seems to be a member of a tar that is partly lost, and is left out";
                    session.reporter.warn(name, Problem::Damaged(cause.into()));
                } else if session.selection.takes(name) {
                    session.work_on(&entry, &mut reader)?;
                }
                (has_begun, is_closed) = (true, false);
            }
            Ok(Item::EndMark) => (has_begun, is_closed) = (true, true),
            Ok(Item::End) if !has_begun => return Err(Error::NoArchive),
            Ok(Item::End) if is_closed || was_lost => return Ok(()),
            Ok(Item::End) => {
                let cause = "the tar has no end mark, so it may be cut".into();
                session.reporter.fail(&[], Problem::Damaged(cause));
                return Ok(());
            }
            Err(Fault::Fatal(error)) => return Err(error),
            Err(_) if !has_begun && reader.position() <= BLOCK as u64 && !recovers => {
                return Err(Error::NoArchive);
            }
            Err(fault) if recovers => {
                let cause = format!(
                    "any members are lost that start near byte {} of the tar: {}",
                    reader.position(),
                    fault.cause()
                );
                session.reporter.fail(&[], Problem::Damaged(cause));
            }
            Err(fault) => return Err(fault.at(reader.position())),
        }
    }
}

/// Where headers lie that were found by a search, or follow those, and that are of a tar within this one.
fn find_nested<R: Read>(decoder: &mut Decoder<R>) -> Result<Ranges> {
    let (mut reader, mut nested) = (Reader::new(decoder), Ranges::default());
    // Where the latest search began, until an end mark comes. All from there is then in doubt.
    let (mut searched_from, mut in_doubt) = (None, None);
    loop {
        if reader.has_lost_track() {
            searched_from = Some(reader.position());
        }
        match reader.next() {
            Ok(Item::Member(..)) => in_doubt.take().into_iter().for_each(|it| nested.insert(it)),
            Ok(Item::EndMark) => {
                in_doubt = searched_from.take().map(|start| start..reader.position())
            }
            Ok(Item::End) => return Ok(nested),
            Err(Fault::Fatal(error)) => return Err(error),
            Err(_) => in_doubt = None,
        }
    }
}
