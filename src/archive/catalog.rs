//! The catalog: the members in the order of their names, each with its place in the tar.
//!
//! It is cut into pages that are compressed by themselves, so that finding a name decodes only one. Within a
//! page each field has a column. `docs/format/archives.md` has the layout.

use std::io::Read;
use std::ops::Range;

use super::member::{MODE_BITS, Member, MemberKind};
use super::name::{self, MAX_NAME_LEN};
use super::selection::Selection;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result, require};
use crate::base::limits::Limits;
use crate::bits::{ByteReader, common_len, put_long_varint, put_sized, unzigzag, zigzag};
use crate::format::catalog::{CatalogPage, MAX_PAGE_LEN};
use crate::format::options::Options;
use crate::parts::headers::tar::BLOCK;
use crate::stream::decoder::Decoder;
use crate::stream::encoder::compress;

/// A page ends once its columns are this long. Longer ones compress a little better, and take longer to
/// find one name in.
const PAGE_LEN: usize = MAX_PAGE_LEN / 2;
/// Is enough to decode any page that wring writes.
const PAGE_MEMORY: u64 = 32 << 20;
/// No place lies further into a tar, counted in its blocks.
const MAX_BLOCKS: u64 = 1 << 52;

/// The difference of two times must fit a varint, so none is further from 1970 than this many seconds.
pub(super) const MAX_TIME: i64 = 1 << 60;

const OUT_OF_RANGE: Corrupt = Corrupt("a field of the catalog is out of range");

/// A member, and where its headers and its padded contents lie.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Row {
    pub member: Member,
    pub place: Range<u64>,
}

/// What the fields of a row are counted from: those of the one before it in its page.
#[derive(Default)]
struct Previous {
    name: Vec<u8>,
    modified: i64,
    end: u64,
}

const COLUMNS: usize = 6;

/// Makes pages of rows, which come in the order of their names.
#[derive(Default)]
pub(super) struct CatalogWriter {
    pages: Vec<CatalogPage>,
    /// Of the page that is being filled.
    first_name: Vec<u8>,
    members: u32,
    columns: [Buffer; COLUMNS],
    previous: Previous,
}

impl CatalogWriter {
    pub(super) fn add(&mut self, Row { member, place }: Row) -> Result<()> {
        let [names, links, kinds, sizes, times, places] = &mut self.columns;
        let Member { name, kind, size, mode, modified } = member;
        let name = name::plain(&name);
        let shared = common_len(&name, &self.previous.name);
        put_long_varint(names, (self.previous.name.len() - shared) as u64);
        put_terminated(names, &name[shared..]);
        kind.link().into_iter().for_each(|target| put_terminated(links, target));
        kinds.push(super::tar::type_flag(&kind));
        put_long_varint(kinds, mode.into());
        if let Some((major, minor)) = kind.device() {
            [major, minor].into_iter().for_each(|number| put_long_varint(kinds, number.into()));
        }
        put_long_varint(sizes, size);
        put_difference(times, modified as u64, self.previous.modified as u64);
        let [start, end] = [place.start, place.end].map(|at| at / BLOCK as u64);
        put_difference(places, start, self.previous.end);
        put_difference(places, end, start + size.div_ceil(BLOCK as u64));

        if self.members == 0 {
            self.first_name.clone_from(&name);
        }
        (self.members, self.previous) = (self.members + 1, Previous { name, modified, end });
        let is_full = self.columns.iter().map(|column| column.len()).sum::<usize>() >= PAGE_LEN;
        if is_full { self.end_page() } else { Ok(()) }
    }

    fn end_page(&mut self) -> Result<()> {
        let (mut columns, mut payload) = (Buffer::new(), Buffer::new());
        std::mem::take(&mut self.columns).iter().for_each(|column| put_sized(&mut columns, column));
        put_sized(&mut payload, &self.first_name);
        let options = Options::default().limits(Limits::new().threads(1)).verify(true);
        let payload = [&payload, &compress(&columns, &options)?[..]].concat();
        self.pages.push(CatalogPage { members: std::mem::take(&mut self.members), payload });
        self.previous = Previous::default();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<CatalogPage>> {
        if self.members > 0 {
            self.end_page()?;
        }
        Ok(self.pages)
    }
}

fn put_terminated(column: &mut Buffer, bytes: &[u8]) {
    column.extend_from_slice(bytes);
    column.push(0);
}

fn put_difference(column: &mut Buffer, value: u64, expected: u64) {
    put_long_varint(column, zigzag(value.wrapping_sub(expected) as i64));
}

pub(super) struct Catalog(pub Vec<CatalogPage>);

impl Catalog {
    /// Shows `visit` the rows of each page in which a `selection` may take any.
    pub(super) fn for_each(
        &self,
        selection: &Selection,
        mut visit: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let invalid =
            |cause| Error::BadArchive { at: 0, cause: format!("its catalog is invalid: {cause}") };
        for (number, page) in self.0.iter().enumerate() {
            let (first_name, stream) = parts_of(page).map_err(invalid)?;
            let next = self.0.get(number + 1).map(parts_of).transpose().map_err(invalid)?;
            if selection.may_take_between(first_name, next.map(|(name, _)| name)) {
                let columns = decompress(stream).map_err(invalid)?;
                let mut rows = PageReader::new(&columns).map_err(invalid)?;
                (0..page.members).try_for_each(|_| visit(rows.next().map_err(invalid)?))?;
            }
        }
        Ok(())
    }
}

/// The first name of a `page`, and its compressed columns.
fn parts_of(page: &CatalogPage) -> Result<(&[u8], &[u8]), Corrupt> {
    let mut payload = ByteReader::new(&page.payload);
    Ok((payload.sized()?, payload.rest()))
}

fn decompress(stream: &[u8]) -> Result<Vec<u8>, Corrupt> {
    let decoder = Decoder::new(stream).limits(Limits::new().threads(1).memory(PAGE_MEMORY));
    let mut columns = Vec::new();
    let read = decoder.take(MAX_PAGE_LEN as u64 + 1).read_to_end(&mut columns);
    require(read.is_ok_and(|len| len <= MAX_PAGE_LEN), "a page of the catalog cannot be decoded")?;
    Ok(columns)
}

struct PageReader<'a> {
    columns: [ByteReader<'a>; COLUMNS],
    previous: Previous,
}

impl<'a> PageReader<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self, Corrupt> {
        let (mut rest, mut columns) = (ByteReader::new(bytes), [ByteReader::new(&[]); COLUMNS]);
        for column in &mut columns {
            *column = ByteReader::new(rest.sized()?);
        }
        rest.finish().map(|()| Self { columns, previous: Previous::default() })
    }

    fn next(&mut self) -> Result<Row, Corrupt> {
        let [names, links, kinds, sizes, times, places] = &mut self.columns;
        let Previous { name, modified, end } = &mut self.previous;
        name.truncate(name.len() - names.size(name.len())?);
        name.extend(terminated(names)?);
        require(name.len() <= MAX_NAME_LEN, OUT_OF_RANGE.0)?;
        let (flag, mode) = (kinds.byte()?, kinds.size(MODE_BITS.into())? as u16);
        let mut number = || kinds.size(u32::MAX as usize).map(|number| number as u32);
        let kind = match flag {
            b'0' => MemberKind::File,
            b'1' => MemberKind::HardLink(terminated(links)?.into()),
            b'2' => MemberKind::Symlink(terminated(links)?.into()),
            b'3' => MemberKind::CharDevice(number()?, number()?),
            b'4' => MemberKind::BlockDevice(number()?, number()?),
            b'5' => MemberKind::Folder,
            b'6' => MemberKind::Fifo,
            _ => return Err(OUT_OF_RANGE),
        };
        let size = sizes.varint()?;
        *modified = difference(times, *modified as u64)? as i64;
        let start = difference(places, *end)?;
        *end = difference(places, start.wrapping_add(size.div_ceil(BLOCK as u64)))?;
        require(start < *end && *end <= MAX_BLOCKS, OUT_OF_RANGE.0)?;
        let member =
            Member { name: name::shown(name).into(), kind, size, mode, modified: *modified };
        Ok(Row { member, place: start * BLOCK as u64..*end * BLOCK as u64 })
    }
}

fn terminated<'a>(column: &mut ByteReader<'a>) -> Result<&'a [u8], Corrupt> {
    let len = memchr::memchr(0, column.rest()).ok_or(Corrupt::ENDS_EARLY)?;
    Ok(&column.take(len + 1)?[..len])
}

fn difference(column: &mut ByteReader, expected: u64) -> Result<u64, Corrupt> {
    Ok(expected.wrapping_add_signed(unzigzag(column.varint()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn any_rows(count: usize, random: &mut fastrand::Rng) -> Vec<Row> {
        let row = |number: usize| {
            let name = format!("d{:03}/{number:06}-{}", number / 50, random.u64(..)).into_bytes();
            let kinds = [
                MemberKind::File,
                MemberKind::Folder,
                MemberKind::Fifo,
                MemberKind::Symlink(vec![0xff; number % 9]),
                MemberKind::HardLink(name.clone()),
                MemberKind::CharDevice(random.u32(..), 1),
                MemberKind::BlockDevice(8, random.u32(..)),
            ];
            let (kind, start) = (kinds[number % kinds.len()].clone(), 512 * random.u64(..1 << 40));
            let (size, mode, modified) =
                (random.u64(..1 << 63), random.u16(..=MODE_BITS), random.i64(-MAX_TIME..=MAX_TIME));
            let place = start..start + 512 * random.u64(1..99);
            Row { member: Member { name, kind, size, mode, modified }, place }
        };
        (0..count).map(row).collect()
    }

    fn read(catalog: &Catalog, selection: &Selection) -> Vec<Row> {
        let mut rows = Vec::new();
        let visit = |row| {
            rows.push(row);
            Ok(())
        };
        catalog.for_each(selection, visit).map(|()| rows).unwrap()
    }

    #[test]
    fn rows_come_back_and_one_name_costs_one_page() {
        let (rows, mut writer) =
            (any_rows(5000, &mut fastrand::Rng::with_seed(1)), CatalogWriter::default());
        rows.iter().for_each(|row| writer.add(row.clone()).unwrap());
        let (catalog, mut selection) = (Catalog(writer.finish().unwrap()), Selection::default());
        assert_eq!(catalog.0.len(), 3);
        assert!(read(&catalog, &selection) == rows);

        selection.select(&rows[2500].member.name);
        let page = read(&catalog, &selection);
        assert!(page.contains(&rows[2500]) && page.len() == catalog.0[1].members as usize);
    }

    #[test]
    fn changed_columns_give_an_error_or_rows_within_the_limits() {
        let (mut random, mut writer) = (fastrand::Rng::with_seed(2), CatalogWriter::default());
        any_rows(9, &mut random).into_iter().for_each(|row| writer.add(row).unwrap());
        let mut intact = Buffer::new();
        writer.columns.iter().for_each(|column| put_sized(&mut intact, column));
        let mut refused = 0;
        for _ in 0..5000 {
            let mut bytes = intact.to_vec();
            bytes[random.usize(..intact.len())] = random.u8(..);
            let rows: Result<Vec<Row>, _> =
                PageReader::new(&bytes).and_then(|mut page| (0..9).map(|_| page.next()).collect());
            refused += usize::from(rows.is_err());
            let rows = rows.unwrap_or_default();
            assert!(rows.iter().all(|row| !row.place.is_empty() && row.member.mode <= MODE_BITS));
        }
        assert!((500..4500).contains(&refused), "{refused}");
    }
}
