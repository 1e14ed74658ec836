//! The file that a patch starts from.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, OnceLock};

use crate::base::error::{Error, Result};
use crate::base::identity::BaseId;
use crate::base::os;
use crate::base::temporary;

/// How much is hashed at a time: enough for the widest vectors, and still in the cache.
const CHUNK: usize = 256 << 10;
/// A base that has to be made stays in memory up to this length.
const MAX_IN_MEMORY: usize = 1 << 20;

/// What a patch is made from and applied to: data that is treated as having come before the input.
///
/// Making one reads it through, to hash it. Clones share it.
///
/// It may be compressed, in any format that wring reads. A patch is then made from its original, which
/// goes to a private temporary file, unless the input is in that format too. A patch is applied to
/// whichever of the two it was made from, and ignores any bytes that follow that.
///
/// ```
/// use bitwring::{Base, Decoder, Options, compress};
///
/// let old: Vec<u8> = (0..50_000_u32).flat_map(|n| n.wrapping_pow(7).to_le_bytes()).collect();
/// let new = [&old[..1000], b"a small change", &old[1000..]].concat();
/// let base = Base::from(old);
/// let patch = compress(&new, &Options::default().patch_from(&base))?;
/// assert!(patch.len() < 300);
///
/// let mut restored = Vec::new();
/// Decoder::new(&patch[..]).patch_from(&base).write_to(&mut restored)?;
/// assert_eq!(restored, new);
/// # Ok::<(), bitwring::Error>(())
/// ```
#[derive(Clone)]
pub struct Base {
    /// That of the first extent.
    id: BaseId,
    /// The base itself, and anything that has been [appended](Self::followed_by).
    extents: Vec<Extent>,
    /// What it decompresses to, once that is known.
    pub(crate) original: Arc<OnceLock<Decompressed>>,
}

/// What has come of decompressing a base.
pub(crate) struct Decompressed {
    /// There is none if it is not compressed.
    pub base: Option<Base>,
    /// Why that has not reached the end.
    pub fault: Option<String>,
}

#[derive(Clone)]
struct Extent {
    storage: Arc<Storage>,
    len: u64,
}

enum Storage {
    Memory(Vec<u8>),
    File(File),
}

impl Base {
    fn new(id: BaseId, storage: Arc<Storage>) -> Self {
        Self { id, extents: vec![Extent { storage, len: id.len }], original: Arc::default() }
    }

    /// All of `file`, which stays on disk and must not change while it is in use. A file that cannot
    /// seek, such as a pipe, is taken as by [`Self::from_reader`].
    pub fn from_file(mut file: File) -> Result<Self> {
        if file.rewind().is_err() {
            return Self::from_reader(file);
        }
        Ok(Self::new(identify(&file)?, Arc::new(Storage::File(file))))
    }

    /// All that `reader` has, which is kept in a private temporary file unless it is short.
    pub fn from_reader(reader: impl Read) -> Result<Self> {
        let mut builder = BaseBuilder::default();
        for_each_chunk(reader, |bytes| builder.append(bytes))?;
        Ok(builder.finish())
    }

    /// Its length and hash, as it was given.
    pub fn id(&self) -> BaseId {
        self.id
    }

    /// With all that has been appended.
    pub(crate) fn len(&self) -> u64 {
        self.extents.iter().map(|extent| extent.len).sum()
    }

    /// The same base, with `more` after it for copies to come from.
    pub(crate) fn followed_by(mut self, more: &Self) -> Self {
        self.extents.extend_from_slice(&more.extents);
        self
    }

    /// Its first bytes, if those have this `id`.
    pub(crate) fn prefix(&self, id: BaseId) -> Result<Option<Self>> {
        let is_it =
            id == self.id || id.len < self.id.len && identify(self.reader().take(id.len))? == id;
        Ok(is_it.then(|| Self::new(id, self.extents[0].storage.clone())))
    }

    /// Reads it without what has been appended.
    pub(crate) fn reader(&self) -> BaseReader<'_> {
        BaseReader { base: self, position: 0 }
    }

    /// Fills `room` from `offset`, all of which must lie within it.
    pub(crate) fn read(&self, mut offset: u64, mut room: &mut [u8]) -> Result<()> {
        for Extent { storage, len } in &self.extents {
            let count = len.saturating_sub(offset).min(room.len() as u64) as usize;
            let some = room.split_off_mut(..count).unwrap_or_default();
            storage.read(offset.min(*len), some).map_err(Error::Base)?;
            offset = offset.saturating_sub(*len);
        }
        Ok(())
    }

    /// Fails if it is no longer what its id says. A patch from it could then be applied to nothing.
    pub(super) fn require_unchanged(&self) -> Result<()> {
        if identify(self.reader())? == self.id { Ok(()) } else { Err(Error::Base(changed())) }
    }
}

impl Storage {
    fn read(&self, offset: u64, room: &mut [u8]) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => room.copy_from_slice(&bytes[offset as usize..][..room.len()]),
            Self::File(file) => os::read_at(file, offset, room).map_err(|error| {
                if error.kind() == io::ErrorKind::UnexpectedEof { changed() } else { error }
            })?,
        }
        Ok(())
    }
}

pub(crate) struct BaseReader<'a> {
    base: &'a Base,
    position: u64,
}

impl Read for BaseReader<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let Extent { storage, len } = &self.base.extents[0];
        let count = len.saturating_sub(self.position).min(room.len() as u64) as usize;
        storage.read(self.position.min(*len), &mut room[..count])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for BaseReader<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.base.id.len.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Makes a base of bytes as they come.
#[derive(Default)]
pub(crate) struct BaseBuilder {
    hasher: blake3::Hasher,
    /// Those that are not in the file yet.
    latest: Vec<u8>,
    file: Option<File>,
}

impl BaseBuilder {
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        if self.file.is_none() && self.latest.len() + bytes.len() <= MAX_IN_MEMORY {
            self.latest.extend_from_slice(bytes);
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(temporary::file().map_err(Error::temporary)?),
        };
        let earlier = std::mem::take(&mut self.latest);
        file.write_all(&earlier).and_then(|()| file.write_all(bytes)).map_err(Error::temporary)
    }

    pub(crate) fn finish(self) -> Base {
        let storage = self.file.map_or(Storage::Memory(self.latest), Storage::File);
        Base::new(BaseId::of(&self.hasher), Arc::new(storage))
    }
}

fn changed() -> io::Error {
    io::Error::other("it changed while it was in use")
}

fn identify(reader: impl Read) -> Result<BaseId> {
    let mut hasher = blake3::Hasher::new();
    for_each_chunk(reader, |bytes| {
        hasher.update(bytes);
        Ok(())
    })?;
    Ok(BaseId::of(&hasher))
}

/// Shows `visit` all that `reader` has.
fn for_each_chunk(mut reader: impl Read, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut chunk = vec![0; CHUNK];
    loop {
        match reader.read(&mut chunk) {
            Ok(0) => return Ok(()),
            Ok(len) => visit(&chunk[..len])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Base(error)),
        }
    }
}

impl From<Vec<u8>> for Base {
    fn from(bytes: Vec<u8>) -> Self {
        let id = BaseId::of(blake3::Hasher::new().update(&bytes));
        Self::new(id, Arc::new(Storage::Memory(bytes)))
    }
}

impl std::fmt::Debug for Base {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Base").field(&self.id).finish()
    }
}
