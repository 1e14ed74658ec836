//! Reads a command list, and refuses whatever does not fit its section.

use std::ops::Range;

use super::{COLUMNS, Column, Context, MAX_COPIES, Spelling, changes, edit};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::ByteReader;
use crate::far::{FarCopy, MAX_SECTION};

/// What a command list says of one section, but for its edits.
#[derive(Default)]
pub(in crate::far) struct Section {
    pub len: usize,
    /// In order, within the section, and none empty.
    pub copies: Vec<FarCopy>,
    pub checksum: u64,
}

#[derive(Default)]
pub(in crate::far) struct CommandReader {
    commands: Buffer,
    /// What has not been read of each column.
    columns: [Range<usize>; COLUMNS],
    context: Context,
    /// How many of the section's edits have not been read.
    edits_left: usize,
    /// The next edit: how many copied bytes come before it, and its change.
    next_edit: Option<(usize, Spelling)>,
}

/// A place between two sections.
pub(in crate::far) struct Bookmark([Range<usize>; COLUMNS], Context);

impl CommandReader {
    pub(in crate::far) fn new(commands: Buffer) -> Result<Self, Corrupt> {
        let (mut fields, mut lens) = (ByteReader::new(&commands), [0; COLUMNS]);
        let [sized @ .., last] = &mut lens;
        for len in &mut *sized {
            *len = fields.size(commands.len())?;
        }
        let mut at = commands.len() - fields.rest().len();
        sized.iter().try_for_each(|&len| fields.take(len).map(drop))?;
        *last = fields.rest().len();
        let columns = lens.map(|len| {
            at += len;
            at - len..at
        });
        Ok(Self { commands, columns, ..Self::default() })
    }

    /// The same reader, as if earlier sections had left that `context`.
    pub(super) fn after(self, context: Context) -> Self {
        Self { context, ..self }
    }

    pub(in crate::far) fn bookmark(&self) -> Bookmark {
        Bookmark(self.columns.clone(), self.context.clone())
    }

    pub(in crate::far) fn return_to(&mut self, Bookmark(columns, context): Bookmark) {
        (self.columns, self.context) = (columns, context);
    }

    #[inline]
    fn read<T>(
        &mut self,
        column: Column,
        parse: impl FnOnce(&mut ByteReader) -> Result<T, Corrupt>,
    ) -> Result<T, Corrupt> {
        let unread = &mut self.columns[column as usize];
        let mut fields = ByteReader::new(&self.commands[unread.clone()]);
        let value = parse(&mut fields)?;
        unread.start = unread.end - fields.rest().len();
        Ok(value)
    }

    #[inline]
    fn size(&mut self, column: Column, max: usize) -> Result<usize, Corrupt> {
        self.read(column, |fields| fields.size(max))
    }

    /// Reads the next `section`, which may make at most `max_len` bytes.
    pub(in crate::far) fn next_section(
        &mut self,
        section: &mut Section,
        max_len: u64,
    ) -> Result<(), Corrupt> {
        section.len = self.size(Column::Sections, max_len.min(MAX_SECTION as u64) as usize)?;
        require(section.len > 0, "a section is empty")?;
        let copies = self.size(Column::Sections, MAX_COPIES)?;
        self.edits_left = self.size(Column::Sections, section.len)?;
        section.checksum =
            u64::from_le_bytes(self.read(Column::Sections, |fields| fields.array())?);
        section.copies.clear();
        let mut end = 0;
        for _ in 0..copies {
            let start = end + self.size(Column::Literals, section.len - end)?;
            end = start + self.size(Column::Lengths, section.len - start)?;
            let origin = self.read(Column::Origins, |fields| fields.byte())?;
            let number = self.read(Column::Distances, |fields| fields.varint())?;
            let distance = (self.context.distances)
                .read(self.context.span_len + start as u64, Spelling { origin, number })
                .ok_or(Corrupt("a copy's distance is out of range"))?;
            require(start < end, "a copy is empty")?;
            require(distance >= (end - start) as u64, "a copy points at itself")?;
            self.context.distances.note(distance, self.context.span_len + end as u64);
            section.copies.push(FarCopy { start, end, distance });
        }
        self.context.span_len += section.len as u64;
        self.read_edit()
    }

    fn read_edit(&mut self) -> Result<(), Corrupt> {
        self.next_edit = None;
        if self.edits_left > 0 {
            self.edits_left -= 1;
            let (gap, origin) =
                self.read(Column::Edits, |fields| Ok((fields.size(MAX_SECTION)?, fields.byte()?)))?;
            let number = if changes::has_number(origin) {
                self.read(Column::Changes, |fields| fields.varint())?
            } else {
                0
            };
            self.next_edit = Some((gap, Spelling { origin, number }));
        }
        Ok(())
    }

    /// Makes the edits to the bytes of the section's next `copy`, from `distance`, and shows
    /// `visit` where each is.
    pub(in crate::far) fn edit(
        &mut self,
        copy: &mut [u8],
        distance: u64,
        mut visit: impl FnMut(Range<usize>),
    ) -> Result<(), Corrupt> {
        let mut done = 0;
        while let Some((gap, spelling)) = &mut self.next_edit {
            let at = done + *gap;
            if at >= copy.len() {
                *gap = at - copy.len();
                break;
            }
            let change = self.context.changes.read(*spelling, distance);
            done = at
                + edit::apply(&mut copy[at..], change.ok_or(Corrupt("an edit is out of range"))?);
            visit(at..done);
            self.read_edit()?;
        }
        Ok(())
    }

    /// Checks that the section's copies have taken all its edits.
    pub(in crate::far) fn finish_section(&self) -> Result<(), Corrupt> {
        require(self.next_edit.is_none(), "an edit lies past the last copy")
    }

    /// Checks that nothing is left.
    pub(in crate::far) fn finish(&self) -> Result<(), Corrupt> {
        if self.columns.iter().all(Range::is_empty) { Ok(()) } else { Err(Corrupt::LEFT_OVER) }
    }
}
