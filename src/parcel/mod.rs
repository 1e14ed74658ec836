//! Recompression, as in precomp and preflate: replaces the DEFLATE streams in some bytes by their
//! contents, which a stronger coder then shrinks, and rebuilds the streams bit for bit.
//!
//! Many streams decode to the same content, so the content alone does not give the stream back. But most
//! were made by zlib or by something close to it. So the decoder runs an imitation of that encoder, and
//! only its parameters and the places where it is wrong have to be stored: the **reconstruction data**.
//!
//! A **parcel** stands for some original bytes. It is those bytes with each stream replaced by its
//! content, and then a **manifest** that says where the streams were and holds their reconstruction
//! data. Contents may hold streams too, so there are up to three **layers**. A stream is opened in
//! **chunks**, each of which is rebuilt by itself: so threads can share one, and it can go on in
//! the next parcel.
//!
//! [Texts](text) in base64 and ASCII85 are opened as if they were streams too.
//!
//! Within all those may be one more layer, that of [JPEG pictures](jpeg). Their content is too large to be passed on, so it is
//! coded at once, and those **codes** end the parcel.

pub(crate) mod base;
mod chunk;
mod entry;
mod inflate;
mod jpeg;
mod layer;
mod opener;
mod packing;
mod rebuild;
mod selection;
mod starts;
mod text;
mod track;
mod unchanged;

pub(crate) use jpeg::{ModelKind, Pictures, REPEATS};
pub(crate) use opener::{Findings, Opener, Scope, Sequel};
pub(crate) use packing::Parcel;
pub(crate) use rebuild::rebuild;
pub(crate) use starts::Streams;

/// How deeply streams may lie within each other. It is part of the format, as is the next.
const MAX_LAYERS: usize = 3;
/// The most bytes of a chunk, and of its content.
const MAX_CHUNK: usize = 4 << 20;

/// A thread takes chunks until they have this much content.
const SHARE: usize = 1 << 20;

/// The sizes of a parcel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    /// The bytes that it stands for.
    pub original_len: usize,
    /// Its own, and how many of them are the manifest.
    pub len: usize,
    pub manifest_len: usize,
    /// The most that any layer but the outermost makes.
    pub inner_len: usize,
    /// How many DEFLATE streams start in it.
    pub streams: u64,
    /// How many texts in base64 or ASCII85 do, if it has a chunk of any.
    pub texts: Option<u64>,
    pub pictures: Option<Pictures>,
}

impl Label {
    /// What rebuilding takes, with the parcel and the result, on one thread.
    pub(crate) fn memory(&self) -> u64 {
        let chunk = MAX_CHUNK.min(self.original_len.max(self.inner_len));
        [
            self.len,
            self.original_len,
            self.inner_len,
            self.inner_len,
            chunk,
            chunk::Reconstructor::MEMORY,
        ]
        .map(|len| len as u64)
        .iter()
        .sum::<u64>()
            + self.helper_memory()
    }

    /// What each other thread takes that helps.
    pub(crate) fn helper_memory(&self) -> u64 {
        self.pictures.map_or(0, |it| it.memory())
    }

    /// What has been opened, for a listing.
    pub(crate) fn kinds(&self) -> String {
        let has_chunks = self.pictures.is_none() || self.inner_len > 0;
        let has_deflate = self.streams > 0 || has_chunks && self.texts.is_none();
        let kinds = [
            ("text", self.texts.is_some()),
            ("deflate", has_deflate),
            ("jpeg", self.pictures.is_some()),
        ];
        Vec::from_iter(kinds.into_iter().filter_map(|(name, is_there)| is_there.then_some(name)))
            .join(",")
    }

    pub(crate) fn codes_len(&self) -> usize {
        self.pictures.map_or(0, |it| it.codes_len)
    }
}

#[cfg(test)]
mod tests;
