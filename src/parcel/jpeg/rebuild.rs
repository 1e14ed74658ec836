//! Puts the scans of pictures back among the opened bytes.

use super::entry::{Entry, Strip};
use super::{BATCH, MIN_LEN, Pictures, strip};
use crate::base::buffer::{Buffer, fill_start};
use crate::base::error::{Corrupt, require};
use crate::base::idle_threads::IdleThreads;
use crate::bits::ByteReader;
use crate::parts::jpeg::Picture;
use crate::simd::Cpu;

const MISFIT: Corrupt = Corrupt("a picture does not fit its parcel");

// These two are part of the format. They keep the time that it takes in proportion to what is made.
/// A picture may have one more strip for each time that it makes this many bytes.
const BYTES_FOR_STRIP: usize = 64 << 10;
/// Each block that has pixels takes a bit.
const MAX_BLOCKS_FOR_BYTE: usize = 16;

/// A strip, and where its pieces go.
pub(super) struct Task<'a> {
    pub picture: &'a Picture<'a>,
    pub strip: &'a Strip,
    pub codes: &'a [u8],
    pub rooms: Vec<&'a mut [u8]>,
}

/// What a layer of pictures consists of.
#[derive(Clone, Copy)]
pub(in crate::parcel) struct Layer<'a> {
    pub pictures: Pictures,
    pub entries: &'a [u8],
    pub opened: &'a [u8],
    pub codes: &'a [u8],
}

/// The at most `max_len` bytes that a `layer` makes.
pub(in crate::parcel) fn rebuild_layer(
    layer: Layer,
    max_len: usize,
    cpu: Cpu,
    idle_threads: &IdleThreads,
) -> Result<Buffer, Corrupt> {
    lay_out(layer, max_len, &mut |tasks| {
        let decode = |Task { picture, strip, codes, rooms }| {
            strip::decode(cpu, picture, (strip, codes), rooms)
        };
        idle_threads.map(tasks, decode).into_iter().collect()
    })
}

/// The same, where `fill` makes the strips, some at a time.
pub(super) fn lay_out(
    layer: Layer,
    max_len: usize,
    fill: &mut dyn FnMut(Vec<Task>) -> Result<(), Corrupt>,
) -> Result<Buffer, Corrupt> {
    let [mut entries, mut opened, mut codes] =
        [layer.entries, layer.opened, layer.codes].map(ByteReader::new);
    let mut output = Buffer::new();
    let mut room = output.spare(max_len);
    while !entries.rest().is_empty() {
        let (mut batch, mut tasks, mut left) = (Vec::new(), Vec::new(), room.len());
        while batch.len() < BATCH && !entries.rest().is_empty() {
            batch.push(Listed::read(&mut entries, &mut opened, layer.pictures, &mut left)?);
        }
        for listed in &batch {
            listed.place(&mut room, &mut codes, &mut tasks)?;
        }
        fill(tasks)?;
    }
    put(opened.rest(), &mut room)?;
    let len = max_len - room.len();
    output.commit(len);
    codes.finish().map(|()| output)
}

fn put(bytes: &[u8], room: &mut &mut [u8]) -> Result<(), Corrupt> {
    fill_start(bytes, room).ok_or(MISFIT)
}

/// A picture as a manifest lists it.
struct Listed<'a> {
    plain: &'a [u8],
    /// There are none where they make nothing.
    headers: Option<&'a [u8]>,
    picture: Picture<'a>,
    strips: Vec<Strip>,
}

impl<'a> Listed<'a> {
    /// Its scans are taken off the bytes that are `left` to make.
    fn read(
        fields: &mut ByteReader,
        opened: &mut ByteReader<'a>,
        pictures: Pictures,
        left: &mut usize,
    ) -> Result<Self, Corrupt> {
        let entry = Entry::read(fields)?;
        let (plain, headers) = (opened.take(entry.plain)?, opened.take(entry.headers_len)?);
        let picture = Picture::parse(headers);
        let ends_with_scan = picture.data.last().is_some_and(|it| it.start == headers.len());
        require(ends_with_scan && picture.has_all_components(), "a picture's headers are wrong")?;
        let row_len = picture.frame.row_len();
        require(
            row_len <= pictures.row_len && entry.strips <= 1 + *left / BYTES_FOR_STRIP,
            MISFIT.0,
        )?;
        let (mut strips, mut row, mut len) = (Vec::new(), entry.first_row, 0usize);
        for _ in 0..entry.strips {
            let strip = Strip::read(fields, &picture, row)?;
            (row, len) = (strip.rows.end, len.saturating_add(strip.len()));
            require(strip.model <= pictures.model, MISFIT.0)?;
            strips.push(strip);
        }
        *left = left.checked_sub(len).ok_or(MISFIT)?;
        let is_in_proportion = len
            >= MIN_LEN.max((row - entry.first_row) * row_len / MAX_BLOCKS_FOR_BYTE)
            && strips.len() <= 1 + len / BYTES_FOR_STRIP;
        require(is_in_proportion, "a picture makes too few bytes")?;
        Ok(Self { plain, headers: (!entry.is_resumed).then_some(headers), picture, strips })
    }

    /// Fills the start of `room` with all but its scans, and adds a task for each strip.
    fn place<'t, 'r: 't>(
        &'t self,
        room: &mut &'r mut [u8],
        codes: &mut ByteReader<'a>,
        tasks: &mut Vec<Task<'t>>,
    ) -> Result<(), Corrupt> {
        let (first, mut done) = (tasks.len(), 0);
        for strip in &self.strips {
            tasks.push(Task {
                picture: &self.picture,
                strip,
                codes: codes.take(strip.codes_len)?,
                rooms: Vec::new(),
            });
        }
        put(self.plain, room)?;
        for (scan, data) in self.picture.data.iter().enumerate() {
            put(
                self.headers
                    .map_or(&[], |it| &it[std::mem::replace(&mut done, data.start)..data.start]),
                room,
            )?;
            for task in &mut tasks[first..] {
                task.rooms.push(room.split_off_mut(..task.strip.pieces[scan].len).ok_or(MISFIT)?);
            }
        }
        Ok(())
    }
}
