//! The file that a patch starts from.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::identity::BaseId;
use crate::base::os;
use crate::base::temporary;

/// How much is hashed at a time: enough for the widest vectors, and still in the cache.
const CHUNK: usize = 256 << 10;

/// What a patch is made from and applied to: data that is treated as having come before the input.
///
/// Making one reads it through, to hash it. Clones share it.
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
    id: BaseId,
    storage: Arc<Storage>,
}

enum Storage {
    Memory(Vec<u8>),
    File(File),
}

impl Base {
    /// All of `file`, which stays on disk and must not change while it is in use. A file that cannot
    /// seek, such as a pipe, is taken as by [`Self::from_reader`].
    pub fn from_file(mut file: File) -> Result<Self> {
        if file.rewind().is_err() {
            return Self::from_reader(file);
        }
        let id = identify(&file, |_| Ok(()))?;
        Ok(Self { id, storage: Arc::new(Storage::File(file)) })
    }

    /// All that `reader` has, which is kept in a private temporary file.
    pub fn from_reader(reader: impl Read) -> Result<Self> {
        let mut file = temporary::file().map_err(Error::temporary)?;
        let id = identify(reader, |bytes| file.write_all(bytes).map_err(Error::temporary))?;
        Ok(Self { id, storage: Arc::new(Storage::File(file)) })
    }

    /// Its length and hash.
    pub fn id(&self) -> BaseId {
        self.id
    }

    /// Fills `room` from `offset`, all of which must lie within it.
    pub(super) fn read(&self, offset: u64, room: &mut [u8]) -> Result<()> {
        match &*self.storage {
            Storage::Memory(bytes) => room.copy_from_slice(&bytes[offset as usize..][..room.len()]),
            Storage::File(file) => os::read_at(file, offset, room).map_err(|error| {
                if error.kind() == io::ErrorKind::UnexpectedEof {
                    changed()
                } else {
                    Error::Base(error)
                }
            })?,
        }
        Ok(())
    }

    /// Fails if it is no longer what its id says. A patch from it could then be applied to nothing.
    pub(super) fn require_unchanged(&self) -> Result<()> {
        let (mut hasher, mut chunk) = (blake3::Hasher::new(), vec![0; CHUNK]);
        for offset in (0..self.id.len).step_by(CHUNK) {
            let chunk = &mut chunk[..(self.id.len - offset).min(CHUNK as u64) as usize];
            self.read(offset, chunk)?;
            hasher.update(chunk);
        }
        if BaseId::of(&hasher) == self.id { Ok(()) } else { Err(changed()) }
    }
}

fn changed() -> Error {
    Error::Base(io::Error::other("it changed while it was in use"))
}

/// Hashes all that `reader` has, and shows it to `keep`.
fn identify(mut reader: impl Read, mut keep: impl FnMut(&[u8]) -> Result<()>) -> Result<BaseId> {
    let (mut hasher, mut chunk) = (blake3::Hasher::new(), vec![0; CHUNK]);
    loop {
        match reader.read(&mut chunk) {
            Ok(0) => return Ok(BaseId::of(&hasher)),
            Ok(len) => keep(&chunk[..len]).map(|()| _ = hasher.update(&chunk[..len]))?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Base(error)),
        }
    }
}

impl From<Vec<u8>> for Base {
    fn from(bytes: Vec<u8>) -> Self {
        let id = BaseId::of(blake3::Hasher::new().update(&bytes));
        Self { id, storage: Arc::new(Storage::Memory(bytes)) }
    }
}

impl std::fmt::Debug for Base {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Base").field(&self.id).finish()
    }
}
