//! What to compress with.

use super::Format;
use super::dictionary::Dictionary;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
use crate::codec::rle::fax::MAX_WIDTH;
use crate::far::base::Base;
use crate::far::{DEFAULT_WINDOW, MAX_WINDOW, MIN_WINDOW};
use crate::level::method::Method;
use crate::parity::group::Percent;
use crate::parts::headers::gzip::GzipHeader;

/// How to compress. The output depends on the input, the method, the format, the block size,
/// and what is said of far copies, of rsync, of parity, of a dictionary and of a header.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `None` is the format's default.
    pub(crate) method: Option<Method>,
    pub(crate) format: Format,
    pub(crate) block_size: Option<usize>,
    pub(crate) width: Option<u32>,
    pub(crate) limits: Limits,
    pub(crate) verifies: bool,
    pub(crate) window: Option<u64>,
    pub(crate) base: Option<Base>,
    pub(crate) is_rsyncable: bool,
    pub(crate) parity: Option<u8>,
    pub(crate) gzip_header: GzipHeader,
    pub(crate) dictionary: Option<Dictionary>,
    #[cfg_attr(
        not(feature = "zstd"),
        expect(dead_code, reason = "only `.zst` has a place for it")
    )]
    pub(crate) content_len: Option<u64>,
    /// Whether the input is the tar of an archive.
    pub(crate) is_archive: bool,
}

impl Options {
    /// Compresses with `method`, into the `.wr` format.
    pub fn new(method: Method) -> Self {
        Self { method: Some(method), ..Self::default() }
    }

    /// Writes `format`, which must be able to hold the method.
    #[must_use]
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Cuts the input into blocks of `bytes`, from [`MIN_BLOCK_SIZE`] to [`MAX_BLOCK_SIZE`].
    #[must_use]
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Tells a fax coding how many pixels a row has, 1 to 2^20, where no PBM header does.
    #[must_use]
    pub fn width(self, pixels: u32) -> Self {
        Self { width: Some(pixels), ..self }
    }

    /// Works within `limits`.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Whether to decode each block again before it is written, and fail with
    /// [`Error::Unverified`] unless it comes back. That changes neither the output nor the memory.
    #[must_use]
    pub fn verify(self, verifies: bool) -> Self {
        Self { verifies, ..self }
    }

    /// Finds copies across blocks, up to `window` bytes back: from [`MIN_WINDOW`] to [`MAX_WINDOW`],
    /// and usually [`DEFAULT_WINDOW`]. Decoding needs no option. Both ways, what the [`Limits`] leave
    /// no room for is kept in a private temporary file.
    ///
    /// In `.zst` it is the window of the frame, up to 2 GiB, which a decoder must have in memory.
    ///
    /// ```
    /// use bitwring::{DEFAULT_WINDOW, Options, compress, decompress};
    ///
    /// let night: Vec<u8> = (0..50_000_u32).flat_map(|n| n.wrapping_pow(7).to_le_bytes()).collect();
    /// let week = night.repeat(7);
    /// let packed = compress(&week, &Options::new("huffman".parse()?).long(DEFAULT_WINDOW))?;
    /// assert!(packed.len() < night.len() + 1000);
    /// assert_eq!(decompress(&packed)?, week);
    /// # Ok::<(), bitwring::Error>(())
    /// ```
    #[must_use]
    pub fn long(self, window: u64) -> Self {
        Self { window: Some(window), ..self }
    }

    /// Writes a patch, which copies from anywhere in `base` and cannot be decoded without it.
    /// Copies within the input are found as by [`Self::long`]. At levels 7 to 9, they also come from
    /// the contents of the gzip and zip files in the base.
    #[must_use]
    pub fn patch_from(self, base: &Base) -> Self {
        Self { base: Some(base.clone()), ..self }
    }

    /// Whether to cut blocks by their content, so that a small change to the input changes little
    /// of the output. They are then from half to all of the block size, which is 2 MiB at the default level.
    #[must_use]
    pub fn rsyncable(self, is_rsyncable: bool) -> Self {
        Self { is_rsyncable, ..self }
    }

    /// Adds `percent` of repair data, from 1 to 100, which [`repair`](crate::repair) and
    /// [`Decoder::repair`](crate::Decoder::repair) mend damage with. It changes nothing else in the
    /// stream, and decoding needs no option.
    #[must_use]
    pub fn parity(self, percent: u8) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// Stores a name or a time, which only the `.gz` format has a place for.
    #[must_use]
    pub fn gzip_header(self, gzip_header: GzipHeader) -> Self {
        Self { gzip_header, ..self }
    }

    /// Compresses with a `dictionary`, which decoding then needs too. Only the `.zst` format has one. Copies
    /// come from its last 8 MiB.
    ///
    /// ```
    /// use bitwring::{Decoder, Dictionary, Format, Options, compress};
    ///
    /// let dictionary = Dictionary::from(br#"{"kind": "order", "state": "shipped", "id": 1}"#.to_vec());
    /// let record = br#"{"kind": "order", "state": "shipped", "id": 2}"#;
    /// let packed = compress(record, &Options::default().format(Format::Zst).dictionary(&dictionary))?;
    /// assert!(packed.len() < 30);
    /// let mut restored = Vec::new();
    /// Decoder::new(&packed[..]).dictionary(&dictionary).write_to(&mut restored)?;
    /// assert_eq!(restored, record);
    /// # Ok::<(), bitwring::Error>(())
    /// ```
    #[must_use]
    pub fn dictionary(self, dictionary: &Dictionary) -> Self {
        Self { dictionary: Some(dictionary.clone()), ..self }
    }

    /// Says that the input has `len` bytes, for the header of a `.zst` frame. Other formats have no use for it.
    ///
    /// Any more input gets a frame of its own. Less fails with [`Error::Invalid`], if the header has been
    /// written by then.
    #[must_use]
    pub fn content_len(self, len: u64) -> Self {
        Self { content_len: Some(len), ..self }
    }

    /// Whether DEFLATE streams are opened. With rsync, a small change to a stream would move where all
    /// its parcels end.
    pub(crate) fn opens_streams(&self) -> bool {
        let is_asked_for = self.method.as_ref().is_some_and(Method::opens_streams);
        is_asked_for && self.format == Format::Wr && !self.is_rsyncable
    }

    /// Whether an archive may have some opened, as at the default level. A patch copies those that its base has as they are.
    pub(crate) fn may_open_some(&self) -> bool {
        let is_allowed = self.method.as_ref().is_none_or(Method::is_default);
        is_allowed && self.base.is_none() && !self.is_rsyncable
    }

    /// The level, for a format that holds only this `method`. The default is 6, as in gzip.
    pub(crate) fn level_of(&self, method: &str) -> Result<u8> {
        const DEFAULT_LEVEL: u8 = 6;
        let level = self.method.as_ref().map_or(Some(DEFAULT_LEVEL), Method::as_level);
        let suffix = self.format.suffix();
        level.ok_or_else(|| Error::Invalid(format!("the .{suffix} format holds only {method}")))
    }

    /// That of a `.wr` stream.
    pub(crate) fn wr_block_size(&self) -> usize {
        let method = self.method.clone().unwrap_or_default();
        self.block_size.unwrap_or(match self {
            Self { is_rsyncable: true, .. } => method.rsyncable_block_size(),
            Self { is_archive: true, .. } => method.archive_block_size(),
            _ => method.block_size(),
        })
    }

    /// How far back copies are found, if they are.
    pub(crate) fn far_window(&self) -> Option<u64> {
        self.window.or(self.base.as_ref().map(|_| DEFAULT_WINDOW))
    }

    pub(crate) fn check_ranges(&self) -> Result<()> {
        if matches!(self.format, Format::Tar | Format::Zip) && !self.is_archive {
            return Err(Error::Invalid(format!(
                "only an archive can be a {}",
                self.format.suffix()
            )));
        }
        if self.block_size.is_some_and(|size| !(MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(&size)) {
            return Err(Error::Invalid("the block size must be from 64K to 1G".into()));
        }
        if self.width.is_some_and(|width| !(1..=MAX_WIDTH).contains(&width)) {
            return Err(Error::Invalid(format!("the width must be from 1 to {MAX_WIDTH} pixels")));
        }
        if self.window.is_some_and(|window| !(MIN_WINDOW..=MAX_WINDOW).contains(&window)) {
            return Err(Error::Invalid("the window must be from 1K to 1T".into()));
        }
        if !matches!(self.format, Format::Wr | Format::Zst) && self.window.is_some() {
            return Err(Error::Invalid("only the wr and zst formats have far copies".into()));
        }
        if self.format != Format::Wr && self.base.is_some() {
            return Err(Error::Invalid("only the wr format has patches".into()));
        }
        if self.format != Format::Zst && self.dictionary.is_some() {
            return Err(Error::Invalid("only the zst format is written with a dictionary".into()));
        }
        if self.parity.is_some_and(|percent| Percent::new(percent).is_none()) {
            return Err(Error::Invalid("parity must be from 1 to 100 percent".into()));
        }
        if self.format != Format::Wr && self.parity.is_some() {
            return Err(Error::Invalid(format!(
                "only the wr format has parity, as .{} has no place for it that other programs would pass over",
                self.format.suffix()
            )));
        }
        if self.format != Format::Gz && self.gzip_header != GzipHeader::default() {
            return Err(Error::Invalid("only the gz format stores a name or a time".into()));
        }
        if !self.gzip_header.is_valid() {
            let most = GzipHeader::MAX_NAME_LEN;
            return Err(Error::Invalid(format!("a name has 1 to {most} bytes, and no zero")));
        }
        if !matches!(self.format, Format::Wr | Format::Gz | Format::Zst) && self.is_rsyncable {
            let reason = "only the wr, zst and gz formats can be rsyncable, as the others do not keep blocks apart";
            return Err(Error::Invalid(reason.into()));
        }
        Ok(())
    }
}
