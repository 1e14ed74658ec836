//! Gives encoders and decoders the base of a patch, which may have to be decompressed first.

use std::io::Read;

use super::decoder::Decoder;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::far::base::{Base, BaseBuilder, Decompressed};
use crate::format::Format;
use crate::format::detect::{MAX_MAGIC_LEN, format_of};
use crate::format::given_base::GivenBase;
use crate::format::options::Options;
use crate::parcel;

/// The format that `base` seems to be in.
fn format_of_base(base: &Base) -> Result<Option<Format>> {
    let mut start = Vec::new();
    base.reader().take(MAX_MAGIC_LEN).read_to_end(&mut start).map_err(Error::Base)?;
    Ok(format_of(&start).ok())
}

/// As much of the original of `base` as can be had. That is done once, however often it is asked for.
fn decompressed(base: &Base, limits: Limits) -> Result<&Decompressed> {
    if let Some(known) = base.original.get() {
        return Ok(known);
    }
    let (mut builder, mut fault) = (BaseBuilder::default(), None);
    let mut decoder = Decoder::new(base.reader()).seekable().repair().limits(limits);
    let is_compressed = format_of_base(base)?.is_some();
    while is_compressed && fault.is_none() {
        match decoder.take_bytes() {
            Ok([]) => break,
            Ok(bytes) => builder.append(bytes)?,
            Err(Error::Read(cause)) => return Err(Error::Base(cause)),
            Err(error @ (Error::Memory { .. } | Error::Temporary { .. })) => return Err(error),
            Err(error) => fault = Some(error.to_string()),
        }
    }
    Ok(base
        .original
        .get_or_init(|| Decompressed { base: is_compressed.then(|| builder.finish()), fault }))
}

impl<R: Read> Decoder<R> {
    /// Applies patches to `base`. One that was made from another fails with [`Error::WrongBase`]
    /// before it gives a byte. Streams that are no patches are read as always.
    #[must_use]
    pub fn patch_from(mut self, base: &Base) -> Self {
        self.expect_unread("patch_from");
        self.reading.base = Some(GivenBase::new(base.clone(), decompressed));
        self.reading.needs_base = true;
        self
    }

    /// Reads patches without their base, in order to check them. Every block must pass its checksum, and
    /// every command make sense. But zeros stand in for the stretches of the original that need the
    /// base, and [`Report::unchecked_bytes`](crate::Report::unchecked_bytes) counts those.
    #[must_use]
    pub fn without_base(mut self) -> Self {
        self.expect_unread("without_base");
        (self.reading.base, self.reading.needs_base) = (None, false);
        self
    }
}

impl Options {
    /// The same options, with the form of their base that suits an input with this `start`. Returns with
    /// them any fault that has kept the base from being decompressed whole.
    pub(super) fn with_base_for(
        mut self,
        start: &[u8],
        limits: Limits,
    ) -> Result<(Self, Option<String>)> {
        let Some(mut base) = self.base.take() else { return Ok((self, None)) };
        let (format, mut fault) = (format_of_base(&base)?, None);
        if format != format_of(start).ok() {
            let decompressed = decompressed(&base, limits)?;
            fault.clone_from(&decompressed.fault);
            // Only `.wr` confirms each block, so that all versions agree on what comes before a fault.
            let is_sound =
                |it: &Base| fault.is_none() || format == Some(Format::Wr) && it.len() > 0;
            base = decompressed.base.clone().filter(is_sound).unwrap_or(base);
        }
        if self.opens_streams() {
            base = parcel::base::inflated_if_worthwhile(base)?;
        }
        Ok((Self { base: Some(base), ..self }, fault))
    }
}
