//! Reads the members of a tar, and finds the next one after damage.

use std::collections::BTreeMap;
use std::io::Read;

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::fields::{self, Fields, Sparseness};
use super::header::{NAME_LEN, SPARSE_FOLDER, is_header};
use super::input::{Fault, Input};
use super::sparse::Extents;
use super::{MAX_EXTENSIONS_LEN, padding, pax};
use crate::archive::contents::{Contents, Failure};
use crate::archive::event::Problem;
use crate::archive::member::{Entry, MemberKind};
use crate::base::error::{Corrupt, require};
use crate::parts::headers::tar::{BLOCK, MAGIC, MAGIC_AT};
use crate::stream::decoder::Decoder;

/// The records of a global header that apply to the members after it, and how long each may be.
const GLOBAL_KEYS: [&[u8]; 5] = [b"mtime", b"uid", b"gid", b"uname", b"gname"];
const MAX_GLOBAL_LEN: usize = 256;
/// No member ends further into a tar.
const MAX_POSITION: u64 = 1 << 62;

type Block = [u8; BLOCK];

/// What comes next in a tar.
pub(in crate::archive) enum Item {
    /// A member whose headers start at this byte. The reader then has its [contents](Contents).
    Member(u64, Box<Entry>),
    /// An end mark. More may follow, as where tars are concatenated.
    EndMark,
    End,
}

pub(in crate::archive) struct Reader<'a, R: Read> {
    input: Input<'a, R>,
    /// Where the next header is, unless damage has made that unknown.
    next_header: Option<u64>,
    globals: BTreeMap<&'static [u8], Vec<u8>>,
    /// Those of the latest member, and the offset in its file that reading has reached.
    extents: Extents,
    offset: u64,
}

impl<'a, R: Read> Reader<'a, R> {
    pub fn new(decoder: &'a mut Decoder<R>) -> Self {
        let (input, globals) = (Input::new(decoder), BTreeMap::new());
        Self { input, next_header: Some(0), globals, extents: Extents::default(), offset: 0 }
    }

    pub fn position(&self) -> u64 {
        self.input.position()
    }

    /// Whether the next header will have to be searched for.
    pub fn has_lost_track(&self) -> bool {
        self.next_header.is_none()
    }

    /// Takes the next header to be `at` this byte, which has not been passed.
    pub fn move_to(&mut self, at: u64) {
        self.input.jump_to(at);
        self.next_header = Some(at);
    }

    /// After a fault, another call searches for a header.
    pub fn next(&mut self) -> Result<Item, Fault> {
        let (mut block, expected) = ([0; BLOCK], self.next_header.take());
        if let Some(at) = expected {
            self.input.skip_to(at)?;
            if !self.read_block(&mut block)? {
                self.next_header = Some(at);
                return Ok(Item::End);
            }
        } else if !self.find_header(&mut block)? {
            return Ok(Item::End);
        }
        let at = self.position() - BLOCK as u64;
        match self.read_member(block, expected.is_none())? {
            Some(entry) => Ok(Item::Member(at, Box::new(entry))),
            None => self.pass_end_mark().map(|()| Item::EndMark),
        }
    }

    /// Says whether there was one.
    fn read_block(&mut self, block: &mut Block) -> Result<bool, Fault> {
        match self.input.fill(1) {
            Err(Fault::End) => Ok(false),
            first => first.map(drop).and_then(|()| self.input.read_exact(block)).map(|()| true),
        }
    }

    /// Passes the zeros after the first block of them.
    fn pass_end_mark(&mut self) -> Result<(), Fault> {
        let start = self.position();
        loop {
            let zeros = match self.input.fill(u64::MAX) {
                Err(Fault::End) => break,
                bytes => bytes?.iter().take_while(|&&byte| byte == 0).count(),
            };
            if zeros == 0 {
                let len = self.position() - start;
                let is_whole = len > 0 && len.is_multiple_of(BLOCK as u64);
                require(is_whole, "zeros stand where a header should be")?;
                break;
            }
            self.input.consume(zeros);
        }
        self.next_header = Some(self.position());
        Ok(())
    }

    /// Reads up to the end of the next header, wherever that is, and says whether there was one.
    fn find_header(&mut self, block: &mut Block) -> Result<bool, Fault> {
        let mut kept = 0;
        loop {
            kept = match self.input.read_exact(&mut block[kept..]) {
                Ok(()) if block[MAGIC_AT..].starts_with(MAGIC) && is_header(block) => {
                    return Ok(true);
                }
                Ok(()) => {
                    let later = &block[MAGIC_AT + 1..];
                    let last_whole = later.len() - MAGIC.len();
                    let shift = 1 + memchr::memmem::find(later, MAGIC).unwrap_or(last_whole);
                    block.copy_within(shift.., 0);
                    BLOCK - shift
                }
                Err(Fault::End) => return Ok(false),
                Err(Fault::Fatal(error)) => return Err(error.into()),
                Err(_) => {
                    self.input.pass_loss(u64::MAX);
                    0
                }
            };
        }
    }

    /// Reads the headers that start with `block`, unless an end mark comes first. If that block `was_found` by
    /// a search, earlier ones may be lost.
    fn read_member(
        &mut self,
        mut block: Block,
        mut was_found: bool,
    ) -> Result<Option<Entry>, Fault> {
        let mut records = Vec::new();
        while block != [0; BLOCK] || !records.is_empty() {
            require(is_header(&block), "a header fails its checksum")?;
            let header = Header::from_byte_slice(&block);
            let mut extension = || self.read_extension(fields::size(header)?, records.len());
            match header.entry_type().as_byte() {
                b'x' | b'X' => {
                    let more = extension()?;
                    pax::for_each(&more, |key, value| {
                        pax::put(&mut records, key, value);
                        Ok(())
                    })?;
                }
                flag @ (b'L' | b'K') => {
                    let text = extension()?;
                    let text = text.split(|&byte| byte == 0).next().unwrap_or_default();
                    pax::put(&mut records, if flag == b'L' { b"path" } else { b"linkpath" }, text);
                }
                b'g' => extension().and_then(|records| Ok(self.add_globals(&records)?))?,
                // The label of a volume.
                b'V' => extension().map(drop)?,
                _ => {
                    require(
                        !was_found || !may_need_extension(header),
                        "a member has lost its name",
                    )?;
                    return self.enter_member(header, &records).map(Some);
                }
            }
            self.input.read_exact(&mut block)?;
            was_found = false;
        }
        Ok(None)
    }

    /// The `len` bytes of an extended header, after others that had `len_so_far`.
    fn read_extension(&mut self, len: u64, len_so_far: usize) -> Result<Vec<u8>, Fault> {
        let fits = len <= MAX_EXTENSIONS_LEN.saturating_sub(len_so_far) as u64;
        require(fits, "a member has over 1 MiB of extended headers")?;
        let mut bytes = vec![0; len as usize];
        self.input.read_exact(&mut bytes)?;
        self.input.skip_to(self.position() + padding(len).len() as u64).map(|()| bytes)
    }

    fn add_globals(&mut self, records: &[u8]) -> Result<(), Corrupt> {
        pax::for_each(records, |key, value| {
            let is_misplaced = matches!(key, b"path" | b"linkpath" | b"size");
            require(!is_misplaced, "a global header has a name or a size")?;
            let key = GLOBAL_KEYS
                .into_iter()
                .find(|&known| known == key && value.len() <= MAX_GLOBAL_LEN);
            self.globals.extend(key.map(|key| (key, value.into())));
            Ok(())
        })
    }

    /// Reads up to the data of the member that has this `header`, and these `records` before that.
    fn enter_member(&mut self, header: &Header, records: &[u8]) -> Result<Entry, Fault> {
        let mut fields = Fields::new(header)?;
        self.globals.iter().try_for_each(|(key, value)| fields.apply(key, value))?;
        pax::for_each(records, |key, value| fields.apply(key, value))?;
        if let Some(gnu) = header.as_gnu().filter(|_| header.entry_type().is_gnu_sparse()) {
            fields.real_size = gnu.real_size().map_err(|_| fields::BAD_NUMBER)?;
            fields.sparseness =
                Sparseness::Known(self.read_old_map(&gnu.sparse, gnu.is_extended())?);
        }
        let (entry, stored_len, sparseness) = fields.finish(header)?;
        let end = self.position().saturating_add(stored_len);
        require(end <= MAX_POSITION, "a member is too long")?;
        let extents = match sparseness {
            _ if entry.member.kind != MemberKind::File => Extents::default(),
            Sparseness::None => Extents::whole(stored_len),
            Sparseness::Known(extents) => extents,
            Sparseness::InData => self.read_map(end)?,
        };
        let fits = self.position() + extents.stored_len().min(MAX_POSITION) == end
            && extents.end() <= entry.member.size;
        require(
            fits || entry.member.kind != MemberKind::File,
            "the sizes of a sparse file disagree",
        )?;
        (self.extents, self.offset) = (extents, 0);
        self.next_header = Some(end + padding(stored_len).len() as u64);
        Ok(entry)
    }

    /// The map of GNU's own format, which starts in the header and may go on in blocks after it.
    fn read_old_map(
        &mut self,
        first: &[GnuSparseHeader],
        mut goes_on: bool,
    ) -> Result<Extents, Fault> {
        let mut extents = Extents::default();
        let mut add = |fields: &[GnuSparseHeader]| {
            fields.iter().filter(|it| !it.is_empty()).try_for_each(|it| {
                let (offset, len) =
                    it.offset().ok().zip(it.length().ok()).ok_or(fields::BAD_NUMBER)?;
                extents.add(offset, len)
            })
        };
        add(first)?;
        while goes_on {
            let mut more = GnuExtSparseHeader::new();
            self.input.read_exact(more.as_mut_bytes())?;
            add(more.sparse())?;
            goes_on = more.is_extended();
        }
        Ok(extents)
    }

    /// The map of format 1.0, which takes the first blocks of data that go up to `end`.
    fn read_map(&mut self, end: u64) -> Result<Extents, Fault> {
        let (start, mut extents) = (self.position(), Extents::default());
        for _ in 0..self.read_line(end)? {
            extents.add(self.read_line(end)?, self.read_line(end)?)?;
        }
        self.input.skip_to(self.position() + padding(self.position() - start).len() as u64)?;
        Ok(extents)
    }

    fn read_line(&mut self, end: u64) -> Result<u64, Fault> {
        const MAX_DIGITS: usize = 20;
        let (mut digits, mut byte) = (Vec::new(), [0]);
        loop {
            require(
                self.position() < end && digits.len() <= MAX_DIGITS,
                "the map of a sparse file is malformed",
            )?;
            self.input.read_exact(&mut byte)?;
            match byte {
                [b'\n'] => return Ok(pax::number(&digits)?),
                _ => digits.extend(byte),
            }
        }
    }
}

/// Whether a `header` shows signs of an extended one before it, without which its member would be wrong.
fn may_need_extension(header: &Header) -> bool {
    let tar::OldHeader { name, linkname, .. } = header.as_old();
    name[NAME_LEN - 1] != 0
        || linkname[NAME_LEN - 1] != 0
        || memchr::memmem::find(&header.path_bytes(), &SPARSE_FOLDER[..SPARSE_FOLDER.len() - 1])
            .is_some()
}

impl<R: Read> Contents for Reader<'_, R> {
    fn fill(&mut self) -> Result<(u64, &[u8]), Failure> {
        let Some(extent) = self.extents.after(self.offset) else { return Ok((self.offset, &[])) };
        let (at, recovers) = (self.position(), self.input.recovers());
        self.offset = extent.start;
        match self.input.fill(extent.end - extent.start) {
            Ok(bytes) => Ok((extent.start, bytes)),
            Err(fault @ Fault::Lost) => Err(Problem::Damaged(fault.cause()).into()),
            Err(fault @ (Fault::Cut | Fault::End)) if recovers => {
                self.next_header = None;
                Err(Problem::Damaged(fault.cause()).into())
            }
            Err(fault) => Err(fault.at(at).into()),
        }
    }

    fn consume(&mut self, len: usize) {
        self.input.consume(len);
        self.offset += len as u64;
    }
}
