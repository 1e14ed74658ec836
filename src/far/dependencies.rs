//! Traces which earlier bytes, and which literals, it takes to make some bytes of a span.
//!
//! A copy's source lies before it. So going through the copies from the last to the first, each is
//! reached after all that could need it.

use std::ops::Range;

use super::commands::{CommandReader, Section, edit};
use super::ranges::Ranges;
use super::total_len;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};

/// With more separate ranges than this, a stream is decoded from its start. That bounds the memory.
const MAX_RANGES: usize = 1 << 16;
/// So it is where a span has more sections than this, which an encoder makes only of huge blocks.
const MAX_SECTIONS: usize = 1 << 12;
/// Sources that are no further apart than this are joined. A new version takes long stretches of the old,
/// with a few bytes left out here and there.
const MAX_JOINED_GAP: u64 = 256;

const TOO_SCATTERED: &str = "a range depends on too many others";

/// Adds to the `needed` positions of a stream all that those in a `span` are copied from. Returns the
/// numbers of the span's literals that they take.
pub(crate) fn trace(
    commands: Buffer,
    span: Range<u64>,
    needed: &mut Ranges,
) -> Result<Ranges, Corrupt> {
    let (mut reader, mut section) = (CommandReader::new(commands)?, Section::default());
    let (mut bookmarks, mut end, mut literals_end) = (Vec::new(), span.start, 0);
    while end < span.end {
        require(bookmarks.len() < MAX_SECTIONS, TOO_SCATTERED)?;
        let bookmark = reader.bookmark();
        reader.next_section(&mut section, span.end - end)?;
        let start = end;
        end += section.len as u64;
        literals_end += (section.len - total_len(&section.copies)) as u64;
        bookmarks.push((bookmark, start..end, literals_end));
    }

    let mut literals = Ranges::default();
    for (bookmark, place, literals_end) in bookmarks.into_iter().rev() {
        if needed.meets(place.clone()) {
            reader.return_to(bookmark);
            reader.next_section(&mut section, place.end - place.start)?;
            trace_section(&section, place.start, literals_end, needed, &mut literals)?;
        }
    }
    Ok(literals)
}

/// The same for a `section` at `origin`, whose literals end with number `literals_end`.
fn trace_section(
    section: &Section,
    origin: u64,
    mut literals_end: u64,
    needed: &mut Ranges,
    literals: &mut Ranges,
) -> Result<(), Corrupt> {
    let (mut copies, mut end) = (section.copies.iter().rev(), origin + section.len as u64);
    loop {
        let copy = copies.next();
        let gap = origin + copy.map_or(0, |copy| copy.end as u64)..end;
        literals_end -= gap.end - gap.start;
        let number = |position: u64| literals_end + (position - gap.start);
        needed
            .within(gap.clone())
            .for_each(|part| literals.insert(number(part.start)..number(part.end)));
        let Some(copy) = copy else { return Ok(()) };
        end = origin + copy.start as u64;
        // A source that lies before the stream is in the base.
        if let Some(source) = end.checked_sub(copy.distance) {
            for part in Vec::from_iter(needed.within(end..gap.start)) {
                // An edit may carry into a byte from those below it.
                let first = (part.start - end).saturating_sub(edit::WIDTH as u64 - 1);
                insert_joined(needed, source + first..source + (part.end - end), end);
            }
        }
        require(needed.count().max(literals.count()) <= MAX_RANGES, TOO_SCATTERED)?;
    }
}

/// Inserts a `source`, and short gaps to its neighbours as far as those lie before `limit`.
fn insert_joined(needed: &mut Ranges, source: Range<u64>, limit: u64) {
    let before = needed.within(source.start.saturating_sub(MAX_JOINED_GAP)..source.start).next();
    let after = needed.within(source.end..limit.min(source.end + MAX_JOINED_GAP)).next();
    needed
        .insert(before.map_or(source.start, |it| it.start)..after.map_or(source.end, |it| it.end));
}
