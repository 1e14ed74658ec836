//! What a stream is made of, in numbers.

use std::ops::Range;

use super::Format;
use super::damage::Damage;
use super::features::Features;
use crate::base::identity::BaseId;
use crate::parcel::Label;
use crate::parity::group::Percent;
use crate::parts::headers::gzip::GzipHeader;

/// The sizes of a stream and of its parts. Tables and stages are known only when compressing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The format of the compressed side.
    pub format: Format,
    /// The codec or level that was asked for. Where concatenated streams differ, `mixed`.
    pub method: String,
    /// The size of the original.
    pub original_bytes: u64,
    /// The size of the compressed side: framing, tables and payload.
    pub compressed_bytes: u64,
    /// Bytes of stream headers, block headers, end marks, indexes, parity, and the zeros that may pad
    /// the last.
    pub framing_bytes: u64,
    /// Bytes that say how to read the payload: the code tables or start rows of each block's last
    /// stage, the lengths between its stages, and the command lists of far copies. What an earlier
    /// stage stores is coded by the later ones, and so is payload.
    pub table_bytes: u64,
    /// How many streams there are, one after the other.
    pub streams: u64,
    /// How many blocks there are.
    pub blocks: u64,
    /// How many blocks would have grown, and are stored as they are.
    pub stored_blocks: u64,
    /// How many blocks were decoded again before they were written.
    pub verified_blocks: u64,
    /// How much larger the output would be if no block were stored.
    pub avoided_bytes: u64,
    /// The stages that ran, each with the total size of its output.
    pub stage_bytes: Vec<(String, u64)>,
    /// Where [trailing data](crate::Damage::Trailing) starts, if there is any. No size counts it.
    pub trailing_from: Option<u64>,
    /// Whether the search for another stream in that data was given up before the input ended. That
    /// happens after 1 GiB, unless the decoder [can seek](crate::Decoder::seekable) or recovers.
    pub has_unread_input: bool,
    /// What a decoder [passed over](crate::Decoder::damage).
    pub damage: Vec<Damage>,
    /// How far back [far copies](crate::Options::long) may reach, if the stream is made for them. When `.zst` is
    /// read, it is any window of over 8 MiB, and the copies are not counted.
    pub window: Option<u64>,
    /// What the stream is a patch from. Of several, it is the first.
    pub base: Option<BaseId>,
    /// Why the base of a new patch could not be decompressed to its end, though it seems to be
    /// compressed. The patch is then from the intact start of a `.wr` file's original, or else from the
    /// base as it is. The wording may change.
    pub base_fault: Option<String>,
    /// How many bytes of a patch's original were not made, and so not checked, as it was read [without
    /// its base](crate::Decoder::without_base).
    pub unchecked_bytes: u64,
    /// How many bytes of the original, or of what it was opened to, are far copies.
    pub copied_bytes: u64,
    /// About how many could have been, where an encoder was [asked to
    /// notice](crate::Encoder::notice_far_copies).
    pub missed_bytes: u64,
    /// How many DEFLATE streams were opened.
    pub opened_streams: u64,
    /// How many texts in base64 or ASCII85 were.
    pub opened_texts: u64,
    /// How many JPEG pictures were, thumbnails among them.
    pub opened_pictures: u64,
    /// The original bytes that hold those, and what they came to once they were open. Pictures are coded by then.
    pub opened_from_bytes: u64,
    /// See [`Self::opened_from_bytes`].
    pub opened_to_bytes: u64,
    /// About how much smaller that has made the output. It is known only when compressing.
    pub gained_bytes: u64,
    /// The percentage of [parity](crate::Options::parity) that was asked for. Of several, it is the first.
    pub parity: Option<u8>,
    /// How many of the framing bytes are parity.
    pub parity_bytes: u64,
    /// How many of the framing bytes are indexes, which make ranges and seeking quick, and the catalogs
    /// of archives.
    pub index_bytes: u64,
    /// How many members it has, if it is known to be an archive.
    pub members: Option<u64>,
    /// The header of the first member, when `.gz` is read.
    pub gzip_header: Option<GzipHeader>,
    /// The kinds of checksum that frames have, when `.zst`, `.xz` or `.lz4` is read. Each is there once,
    /// and `None` stands for frames without any.
    pub checksums: Vec<Option<&'static str>>,
    /// How many frames were skipped, as they are meant to be. They are framing, and no streams.
    pub skippable_frames: u64,
}

impl Report {
    /// Bytes that are neither framing nor tables.
    pub fn payload_bytes(&self) -> u64 {
        self.compressed_bytes.saturating_sub(self.framing_bytes + self.table_bytes)
    }

    /// Adds the sizes of a part.
    pub(crate) fn add(&mut self, part: &Self) {
        self.original_bytes += part.original_bytes;
        self.framing_bytes += part.framing_bytes;
        self.table_bytes += part.table_bytes;
        self.blocks += part.blocks;
        self.stored_blocks += part.stored_blocks;
        self.verified_blocks += part.verified_blocks;
        self.avoided_bytes += part.avoided_bytes;
        self.copied_bytes += part.copied_bytes;
        self.opened_streams += part.opened_streams;
        self.opened_texts += part.opened_texts;
        self.opened_pictures += part.opened_pictures;
        self.opened_from_bytes += part.opened_from_bytes;
        self.opened_to_bytes += part.opened_to_bytes;
        self.gained_bytes += part.gained_bytes;
        // A stage may occur twice in a chain, so each is sought after the one before.
        let mut next = 0;
        for (name, bytes) in &part.stage_bytes {
            match self.stage_bytes[next..].iter().position(|(known, _)| known == name) {
                Some(skipped) => next += skipped,
                None => self.stage_bytes.insert(next, (name.clone(), 0)),
            }
            let (_, total) = &mut self.stage_bytes[next];
            *total += bytes;
            next += 1;
        }
    }

    pub(crate) fn add_features(&mut self, features: Features) {
        self.window = self.window.max(features.has_far_copies().then_some(features.window));
        self.base = self.base.or(features.base);
    }

    pub(crate) fn add_parcel(&mut self, label: &Label) {
        self.opened_streams += label.streams;
        self.opened_texts += label.texts.unwrap_or(0);
        self.opened_pictures += label.pictures.map_or(0, |it| it.count);
        self.opened_from_bytes += label.original_len as u64;
        self.opened_to_bytes += label.len as u64;
    }

    /// Notes that a stream has parity, which takes `bytes` more.
    pub(crate) fn add_parity(&mut self, percent: Percent, bytes: u64) {
        self.parity.get_or_insert(percent.get());
        self.parity_bytes += bytes;
    }

    /// Notes that another stream starts.
    pub(crate) fn add_stream(&mut self, method: String) {
        self.method =
            if self.streams == 0 || self.method == method { method } else { "mixed".into() };
        self.streams += 1;
    }
}

/// What a block decodes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Bytes of the original.
    Original,
    /// A command list: how to make bytes of the original, from far copies and the literals that follow.
    Script,
    /// What the last command list does not copy, or else the bytes of the last parcel.
    Literals,
    /// Bytes of the original with their streams or pictures opened. The blocks after it hold them.
    Parcel,
}

/// One block of a compressed input.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockInfo {
    /// Its place in the original. It is empty if a command list or a parcel before it stands for it.
    pub original: Range<u64>,
    /// Its place in the compressed input, header included.
    pub compressed: Range<u64>,
    /// Its stages with their parameters, or `stored`. For a parcel, what it has opened: any of `text`, `deflate` and `jpeg`, with commas between.
    pub chain: String,
    /// What it decodes to.
    pub content: Content,
    /// How long that is.
    pub decoded_bytes: u64,
    /// The checksum of that, or the low half of a long one. A parcel has that of its original bytes.
    pub checksum: u32,
    /// The whole checksum, in version 2 of the container.
    pub long_checksum: Option<u64>,
    /// Its tables in words, if they were asked for. The wording may change.
    pub tables: Vec<String>,
}
