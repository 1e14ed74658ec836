//! Writes a script.

use super::{COLUMNS, Column, Context, ScriptReader, changes, edit};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::identity::checksum;
use crate::bits::{put_long_varint, put_varint};
use crate::far::FarCopy;
use crate::far::past::Past;

#[derive(Default)]
pub(in crate::far) struct ScriptWriter {
    columns: [Buffer; COLUMNS],
    context: Context,
    /// The lengths of the columns, and the context, before the last leg.
    before_last: ([usize; COLUMNS], Context),
}

impl ScriptWriter {
    /// About how long the script is.
    pub(in crate::far) fn len(&self) -> usize {
        self.columns.iter().map(|column| column.len()).sum()
    }

    pub(in crate::far) fn span_len(&self) -> u64 {
        self.context.span_len
    }

    fn put(&mut self, column: Column, value: u64) {
        put_long_varint(&mut self.columns[column as usize], value);
    }

    /// Adds the `leg` that the `past` ends with.
    pub(in crate::far) fn add_leg(
        &mut self,
        leg: &[u8],
        copies: &[FarCopy],
        past: &mut Past,
    ) -> Result<()> {
        self.before_last = (self.columns.each_ref().map(|it| it.len()), self.context.clone());
        let origin = past.end() - leg.len() as u64;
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
            edits += self.add_edits(&leg[start..end], source, distance, &mut unedited, past)?;
            done = end;
        }
        for number in [leg.len(), copies.len(), edits] {
            self.put(Column::Legs, number as u64);
        }
        self.columns[Column::Legs as usize].extend_from_slice(&checksum(leg).to_le_bytes());
        self.context.span_len += leg.len() as u64;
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
        past: &mut Past,
    ) -> Result<usize> {
        let (mut at, mut edits) = (0, 0);
        loop {
            let same = past.agreement(source + at as u64, &new[at..])?;
            (at, *unedited) = (at + same, *unedited + same);
            let old = &mut [0; edit::WIDTH][..edit::WIDTH.min(new.len() - at)];
            if old.is_empty() {
                return Ok(edits);
            }
            past.read(source + at as u64, old)?;
            self.put(Column::Edits, std::mem::take(unedited) as u64);
            let spelling =
                self.context.changes.spell(edit::between(old, &new[at..][..old.len()]), distance);
            self.put(Column::Edits, spelling.origin.into());
            if changes::has_number(spelling.origin) {
                self.put(Column::Changes, spelling.number);
            }
            (at, edits) = (at + old.len(), edits + 1);
        }
    }

    /// Takes the last leg back.
    pub(in crate::far) fn remove_leg(&mut self) {
        let lens;
        (lens, self.context) = self.before_last.clone();
        self.columns.iter_mut().zip(lens).for_each(|(column, len)| column.truncate(len));
    }

    /// A reader for the last leg alone.
    pub(in crate::far) fn last_leg(&self) -> ScriptReader {
        let (starts, context) = self.before_last.clone();
        let columns = std::array::from_fn(|column| &self.columns[column][starts[column]..]);
        ScriptReader::new(join(columns)).expect("it has every column").after(context)
    }

    /// Returns the script, and starts another.
    pub(in crate::far) fn finish(&mut self) -> Buffer {
        join(std::mem::take(self).columns.each_ref().map(|column| &column[..]))
    }
}

fn join(columns: [&[u8]; COLUMNS]) -> Buffer {
    let mut script = Buffer::new();
    script.spare(columns.iter().map(|column| column.len()).sum());
    columns[..COLUMNS - 1].iter().for_each(|column| put_varint(&mut script, column.len()));
    columns.iter().for_each(|column| script.extend_from_slice(column));
    script
}
