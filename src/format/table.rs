//! The one table of formats.

use super::frames::Frames;
use super::options::Options;
use super::plain::Copier;
use super::reading::{DamagedInput, Reading, StreamReader};
use super::report::BlockInfo;
use super::trailing::WithTrailing;
use super::writing::StreamWriter;
use super::{Format, bz2, frames, gz, wr, z};
use crate::base::error::{Error, Result};

/// Shows each block without decoding it, or with its tables if that is asked for.
type Lister = fn(&mut Reading, bool, &mut dyn FnMut(BlockInfo)) -> Result<()>;

/// Fails if the format cannot hold what the options ask for.
type MakeWriter = fn(&Options) -> Result<Box<dyn StreamWriter>>;

pub(crate) struct Entry {
    pub format: Format,
    pub suffix: &'static str,
    /// A typical start. While the input agrees with it and is shorter, more is read.
    pub magic: &'static [u8],
    /// Whether an input that starts like this is in the format.
    pub claims: fn(&[u8]) -> bool,
    /// The same for recovery, where the start is lost. Earlier rows are asked first.
    pub claims_damaged: fn(&DamagedInput) -> bool,
    pub reader: fn(&mut Reading) -> Result<Box<dyn StreamReader>>,
    /// A format may be read without being written.
    writer: Option<MakeWriter>,
    /// If its blocks say how long they are.
    pub lister: Option<Lister>,
}

pub(super) static TABLE: &[Entry] = &[
    Entry {
        format: Format::Wr,
        suffix: "wr",
        magic: &wr::MAGIC,
        claims: |start| start.starts_with(&wr::MAGIC) || wr::MAGIC.starts_with(start),
        claims_damaged: |damaged| wr::holds_header(damaged.start),
        reader: |reading| Ok(Box::new(wr::reader(reading))),
        writer: Some(|options| Ok(Box::new(wr::writer(options)))),
        lister: Some(wr::list),
    },
    Entry {
        format: Format::Z,
        suffix: "Z",
        magic: &z::MAGIC,
        claims: |start| start.starts_with(&z::MAGIC),
        claims_damaged: |_| false,
        reader: |reading| Ok(Box::new(z::Reader::new(reading)?)),
        writer: Some(|options| Ok(Box::new(z::Writer::new(options)?))),
        lister: None,
    },
    Entry {
        format: Format::Bz2,
        suffix: "bz2",
        magic: b"BZh9",
        claims: bz2::claims,
        claims_damaged: bz2::claims_damaged,
        reader: |reading| Ok(Box::new(WithTrailing::new(bz2::Reader::new(reading)?))),
        writer: Some(|options| Ok(Box::new(bz2::Writer::new(options)?))),
        lister: None,
    },
    Entry {
        format: Format::Gz,
        suffix: "gz",
        magic: &gz::MAGIC,
        claims: |start| start.starts_with(&gz::MAGIC),
        claims_damaged: gz::claims_damaged,
        reader: |reading| Ok(Box::new(WithTrailing::new(gz::Reader::new(reading)?))),
        writer: Some(|options| Ok(Box::new(gz::Writer::new(options)?))),
        lister: None,
    },
    Entry {
        #[cfg(feature = "zstd")]
        writer: Some(|options| Ok(Box::new(super::zst::Writer::new(options)?))),
        ..Entry::of_frames(Format::Zst, "zst", |start| {
            frames::format_at(start) == Some(Format::Zst)
        })
    },
    Entry::of_frames(Format::Xz, "xz", |start| frames::format_at(start) == Some(Format::Xz)),
    Entry::of_frames(Format::Lz4, "lz4", |start| frames::format_at(start) == Some(Format::Lz4)),
    Entry { writer: Some(|_| Ok(Box::new(Copier))), ..Entry::of_archive(Format::Tar, "tar") },
    Entry::of_archive(Format::Zip, "zip"),
];

impl Entry {
    /// The row of a format that no decoder takes an input for, since it holds no single original.
    const fn of_archive(format: Format, suffix: &'static str) -> Self {
        Self {
            format,
            suffix,
            magic: &[],
            claims: |_| false,
            claims_damaged: |_| false,
            reader: |_| Err(Error::Unrecognised),
            writer: None,
            lister: None,
        }
    }

    /// The row of a format that [`Frames`] reads. That knows their magics, of which each has several.
    const fn of_frames(format: Format, suffix: &'static str, claims: fn(&[u8]) -> bool) -> Self {
        Self {
            claims,
            claims_damaged: |damaged| damaged.is_expected,
            reader: |_| Ok(Box::new(Frames::default())),
            ..Self::of_archive(format, suffix)
        }
    }

    fn writer(&self, options: &Options) -> Result<Box<dyn StreamWriter>> {
        let refusal =
            || Error::Invalid(format!("wring reads .{}, but cannot write it", self.suffix));
        self.writer.ok_or_else(refusal)?(options)
    }
}

impl Format {
    /// The usual suffix, without its dot.
    pub fn suffix(self) -> &'static str {
        self.entry().suffix
    }

    pub(crate) fn entry(self) -> &'static Entry {
        TABLE.iter().find(|entry| entry.format == self).expect("every format has a row")
    }
}

impl Options {
    /// Fails with [`Error::Invalid`] if the options do not go together.
    pub fn check(&self) -> Result<()> {
        self.writer().map(drop)
    }

    pub(crate) fn writer(&self) -> Result<Box<dyn StreamWriter>> {
        self.check_ranges()?;
        self.format.entry().writer(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_without_a_writer_is_refused_by_name() {
        let refusal = Options::default().format(Format::Xz).check().unwrap_err();
        assert_eq!(refusal.to_string(), "wring reads .xz, but cannot write it");
    }
}
