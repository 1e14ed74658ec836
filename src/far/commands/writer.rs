//! Writes a command list.

use super::{COLUMNS, Column, CommandReader, Context, changes, edit};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::identity::checksum;
use crate::bits::{put_long_varint, put_varint};
use crate::far::FarCopy;
use crate::far::history::History;

#[derive(Default)]
pub(in crate::far) struct CommandWriter {
    columns: [Buffer; COLUMNS],
    context: Context,
    /// The lengths of the columns, and the context, before the last section.
    before_last: ([usize; COLUMNS], Context),
}

impl CommandWriter {
    /// About how long the command list is.
    pub(in crate::far) fn len(&self) -> usize {
        self.columns.iter().map(|column| column.len()).sum()
    }

    pub(in crate::far) fn span_len(&self) -> u64 {
        self.context.span_len
    }

    fn put(&mut self, column: Column, value: u64) {
        put_long_varint(&mut self.columns[column as usize], value);
    }

    /// Adds the `section` that the `history` ends with.
    pub(in crate::far) fn add_section(
        &mut self,
        section: &[u8],
        copies: &[FarCopy],
        history: &mut History,
    ) -> Result<()> {
        self.before_last = (self.columns.each_ref().map(|it| it.len()), self.context.clone());
        let origin = history.end() - section.len() as u64;
        let (mut done, mut edits, mut unedited) = (0, 0, 0);
        for &FarCopy { start, end, distance } in copies {
            let spelling =
                self.context.distances.spell(self.context.span_len + start as u64, distance);
            self.context.distances.note(distance, self.context.span_len + end as u64);
            self.put(Column::Literals, (start - done) as u64);
            self.put(Column::Lengths, (end - start) as u64);
            self.put(Column::Origins, spelling.origin.into());
            self.put(Column::Distances, spelling.number);
            let source = origin + start as u64 - distance;
            edits +=
                self.add_edits(&section[start..end], source, distance, &mut unedited, history)?;
            done = end;
        }
        for number in [section.len(), copies.len(), edits] {
            self.put(Column::Sections, number as u64);
        }
        self.columns[Column::Sections as usize].extend_from_slice(&checksum(section).to_le_bytes());
        self.context.span_len += section.len() as u64;
        Ok(())
    }

    /// Adds what makes `new` of the bytes at `source`, and returns how many edits that takes.
    /// `unedited` counts the copied bytes since the last.
    fn add_edits(
        &mut self,
        new: &[u8],
        source: u64,
        distance: u64,
        unedited: &mut usize,
        history: &mut History,
    ) -> Result<usize> {
        let (mut done, mut edits) = (0, 0);
        edit::for_each(new, source, history, |covered, change| {
            self.put(Column::Edits, (std::mem::take(unedited) + covered.start - done) as u64);
            let spelling = self.context.changes.spell(change, distance);
            self.put(Column::Edits, spelling.origin.into());
            if changes::has_number(spelling.origin) {
                self.put(Column::Changes, spelling.number);
            }
            (done, edits) = (covered.end, edits + 1);
        })?;
        *unedited += new.len() - done;
        Ok(edits)
    }

    /// Takes the last section back.
    pub(in crate::far) fn remove_section(&mut self) {
        let lens;
        (lens, self.context) = self.before_last.clone();
        self.columns.iter_mut().zip(lens).for_each(|(column, len)| column.truncate(len));
    }

    /// A reader for the last section alone.
    pub(in crate::far) fn last_section(&self) -> CommandReader {
        let (starts, context) = self.before_last.clone();
        let columns = std::array::from_fn(|column| &self.columns[column][starts[column]..]);
        CommandReader::new(join(columns)).expect("it has every column").after(context)
    }

    /// Returns the command list, and starts another.
    pub(in crate::far) fn finish(&mut self) -> Buffer {
        join(std::mem::take(self).columns.each_ref().map(|column| &column[..]))
    }
}

fn join(columns: [&[u8]; COLUMNS]) -> Buffer {
    let mut commands = Buffer::new();
    commands.spare(columns.iter().map(|column| column.len()).sum());
    columns[..COLUMNS - 1].iter().for_each(|column| put_varint(&mut commands, column.len()));
    columns.iter().for_each(|column| commands.extend_from_slice(column));
    commands
}
