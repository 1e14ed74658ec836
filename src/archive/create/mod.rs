//! Makes an archive: finds the files, puts them in order, and writes them.

mod order;
mod sample;
pub(super) mod source;
mod tar;
pub(super) mod tree;
mod zip;

use std::fmt;
use std::fs::Metadata;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use self::tar::TarWriter;
use order::Group;
use source::{Detail, Sources};
use tree::{Filter, Tree};

use super::event::{Event, Reporter, Summary};
use super::name;
use super::selection::Selection;
use super::sys::{self, FileId};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::far::{MAX_CONFINED, MAX_WINDOW};
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::Hint;
use crate::format::{DeflateWriter, Format};
use crate::stream::encoder::Encoder;

/// About what a tar has for each member beside its contents.
const HEADERS_LEN: u64 = 1792;
/// The least window for far copies, and the most beyond the longest file. The order brings what is alike closer
/// than that. A quarter of it loses 5% where a program is there as a library too.
const WINDOWS: RangeInclusive<u64> = 16 << 20..=256 << 20;

/// Makes one archive of some files and folders.
///
/// It keeps modes, owners, times, links of both kinds, holes, extended attributes and access control lists. It
/// follows no link, but for those on the way to a path that it is given. The name of a member is its path as
/// that was given, without a first slash or anything up to a `..`.
pub struct Archiver<'a> {
    paths: Vec<PathBuf>,
    folder: PathBuf,
    selection: Selection,
    ignored: Vec<FileId>,
    /// The time of all members, if the archive is to be reproducible.
    fixed_time: Option<i64>,
    meter: Meter,
    trace: Option<fn(&str)>,
    reporter: Reporter<'a>,
}

impl<'a> Archiver<'a> {
    /// One for these `paths`, with all that is in them.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            paths: paths.into_iter().map(Into::into).collect(),
            folder: PathBuf::new(),
            selection: Selection::default(),
            ignored: Vec::new(),
            fixed_time: None,
            meter: Meter::new(),
            trace: None,
            reporter: Reporter::default(),
        }
    }

    /// Takes its paths from `folder`, which is then no part of the names.
    #[must_use]
    pub fn within(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Leaves out what a name or a glob matches, as [`Archive::exclude`](super::Archive::exclude) does.
    #[must_use]
    pub fn exclude(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.selection.exclude(pattern.as_ref());
        self
    }

    /// Leaves out the file with this `metadata`, under any name. That is for the archive itself, and needs Unix.
    #[must_use]
    pub fn ignore(mut self, metadata: &Metadata) -> Self {
        self.ignored.extend(sys::file_id(metadata));
        self
    }

    /// Makes the same bytes of any copy of the files. Their times are this many `seconds` since 1970, and their
    /// modes 755 or 644. They have no owners and no attributes, and hard links and holes are not marked.
    #[must_use]
    pub fn reproducible(self, seconds: i64) -> Self {
        Self { fixed_time: Some(seconds), ..self }
    }

    /// Counts its progress on `meter`.
    #[must_use]
    pub fn meter(self, meter: &Meter) -> Self {
        Self { meter: meter.clone(), ..self }
    }

    /// As [`Encoder::trace`].
    #[must_use]
    pub fn trace(self, observer: fn(&str)) -> Self {
        Self { trace: Some(observer), ..self }
    }

    /// Tells `observer` how each member went.
    #[must_use]
    pub fn observe(self, observer: impl FnMut(Event) + 'a) -> Self {
        Self { reporter: Reporter::new(observer), ..self }
    }

    /// Fails with [`Error::Invalid`](crate::Error::Invalid) if no archive can be written with these `options`.
    pub fn check(options: &Options) -> Result<()> {
        let options = Options { is_archive: true, ..options.clone() };
        match options.format {
            Format::Zip => {
                options.check_ranges().and_then(|()| DeflateWriter::new(&options).map(drop))
            }
            _ => options.check(),
        }
    }

    /// Writes the archive in the format of the `options`, and flushes the `writer`.
    ///
    /// In `.wr`, repeated content is found as with [`Options::long`]. A zip keeps modes, times to the second and
    /// symbolic links, and no other attributes.
    pub fn write(self, mut writer: impl Write, options: &Options) -> Result<Summary> {
        self.write_to(&mut writer, options)
    }

    fn write_to(mut self, writer: &mut dyn Write, options: &Options) -> Result<Summary> {
        Self::check(options)?;
        let tree = self.find_files(options)?;
        let limits = options.limits.reserving(tree.memory());
        let options = Options { is_archive: true, limits, ..options.clone() };
        let is_zip = options.format == Format::Zip;
        let overhead = if is_zip { 0 } else { HEADERS_LEN };
        let planned =
            tree.items.iter().fold(0, |sum: u64, it| sum.saturating_add(it.len + overhead));
        self.reporter.tell(Event::Planned(planned));

        let usual = if is_zip { Detail::Basic } else { Detail::All };
        let sources = Sources::new(&tree, self.fixed_time.map_or(usual, Detail::Reproducible));
        let report = match is_zip {
            true => {
                zip::write((&tree, sources), writer, &options, &self.meter, &mut self.reporter)?
            }
            false => self.write_tar(&tree, sources, writer, options)?,
        };
        Ok(self.reporter.finish(report))
    }

    fn find_files(&mut self, options: &Options) -> Result<Tree> {
        let (selection, ignored) = (self.selection.clone(), self.ignored.clone());
        let (mut tree, mut filter) =
            (Tree::default(), Filter { selection, ignored, limits: options.limits });
        for path in &self.paths {
            tree.add(&self.folder.join(path), &name_for(path), &mut filter, &mut self.reporter)?;
        }
        tree.sort(&mut self.reporter);
        Ok(tree)
    }

    fn write_tar(
        &mut self,
        tree: &Tree,
        sources: Sources,
        writer: &mut dyn Write,
        mut options: Options,
    ) -> Result<Report> {
        let is_wr = options.format == Format::Wr;
        let groups = if is_wr {
            options.window = options.window.or(Some(window_for(tree)));
            order::groups(tree, options.may_open_some())
        } else {
            vec![Group { numbers: (0..tree.items.len() as u32).collect(), hint: Hint::None }]
        };
        let mut encoder = Encoder::new(writer, &options)?.meter(&self.meter);
        encoder = self.trace.into_iter().fold(encoder, Encoder::trace);
        let mut tar = TarWriter::new(tree, sources, encoder, is_wr);
        for Group { numbers, hint } in groups {
            tar.encoder.end_block(hint)?;
            numbers
                .into_iter()
                .try_for_each(|number| tar.add(number as usize, &mut self.reporter))?;
        }
        tar.finish()
    }
}

/// The plain name of what is at `path`.
fn name_for(path: &Path) -> Vec<u8> {
    let climb =
        |name, part: &[u8]| if part == b".." { Vec::new() } else { name::joined(name, part) };
    name::parts(&sys::name_of(path)).fold(Vec::new(), climb)
}

/// How far back copies are sought. All of that is kept both ways, so it counts only the files that are long enough to
/// use it. It reaches from a copy of the longest one to its start.
fn window_for(tree: &Tree) -> u64 {
    let lens = || tree.items.iter().map(|item| item.len).filter(|&len| len > MAX_CONFINED);
    let most = lens().max().unwrap_or(0).saturating_add(*WINDOWS.end()).min(MAX_WINDOW);
    lens().fold(0, u64::saturating_add).saturating_mul(2).clamp(*WINDOWS.start(), most)
}

impl fmt::Debug for Archiver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archiver").field("paths", &self.paths).finish_non_exhaustive()
    }
}
