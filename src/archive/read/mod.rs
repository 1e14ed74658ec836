//! Reads an archive: finds out what it is, and takes the quickest way to the members that are wanted.

mod detect;
mod indexed;
mod session;
mod stream;
mod zip;

use std::fmt;
use std::io::{self, Read};

use detect::{Container, detect};
use indexed::Tally;
use session::{Purpose, Session};

use super::catalog::Catalog;
use super::contents::{Contents, ContentsReader, Failure, Visit};
use super::event::{Event, Problem, Reporter, Summary};
use super::extract::{Destination, Extractor};
use super::member::{Entry, Member};
use super::selection::Selection;
use crate::base::error::{Error, Result};
use crate::format::report::Report;
use crate::format::{Format, find_catalog};
use crate::stream::decoder::Decoder;

/// An archive that is to be read: a tar, plain or in any format that wring reads, or a zip.
///
/// Its [`Decoder`] has the settings: limits, a base, mending, and [recovery](Decoder::recover), with which every
/// member is read that damage has not touched. Only a [seekable](Decoder::seekable) one can use a catalog. With any
/// other, a zip, and an input that is to be recovered, are first copied to a private temporary file.
pub struct Archive<'a, R: Read> {
    decoder: Decoder<R>,
    selection: Selection,
    reporter: Reporter<'a>,
}

impl<'a, R: Read> Archive<'a, R> {
    /// The one that `decoder` reads. Nothing may have been read of it yet.
    pub fn new(decoder: Decoder<R>) -> Self {
        Self { decoder, selection: Selection::default(), reporter: Reporter::default() }
    }

    /// Takes the members that a name or a glob matches from their start, with all that is in those. Unless
    /// this is called, it takes all. A pattern that matches none is a [failure](super::Problem::NotFound).
    ///
    /// In a glob, `?` is any character, `[a-z]` one of some, and `*` any number of them, slashes too.
    #[must_use]
    pub fn select(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.selection.select(pattern.as_ref());
        self
    }

    /// Leaves out what a name or a glob matches, with all that is in that. It matches at any depth, unless it
    /// starts with `./` or `/`.
    #[must_use]
    pub fn exclude(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.selection.exclude(pattern.as_ref());
        self
    }

    /// Tells `observer` how each member went.
    #[must_use]
    pub fn observe(self, observer: impl FnMut(Event) + 'a) -> Self {
        Self { reporter: Reporter::new(observer), ..self }
    }

    /// Shows `visit` each member: in the order of their names if a catalog is used, and otherwise as they are
    /// stored. An error that it returns ends the work, as [`Error::Write`].
    pub fn list(self, mut visit: impl FnMut(&Member) -> io::Result<()>) -> Result<Summary> {
        self.run(Purpose::List, &mut |entry, _, _| Ok(visit(&entry.member).map_err(Error::Write)?))
    }

    /// The same with their contents, and always as they are stored. A member that is damaged gives an error before
    /// its end. That is a failure of the member, whatever `visit` makes of it.
    pub fn read(
        self,
        mut visit: impl FnMut(&Member, &mut dyn Read) -> io::Result<()>,
    ) -> Result<Summary> {
        self.run(Purpose::Read, &mut |Entry { member, .. }, contents, _| {
            let mut reader = ContentsReader::new(contents, member.size);
            let outcome = visit(member, &mut reader);
            reader.failure.map_or(outcome.map_err(|error| Error::Write(error).into()), Err)
        })
    }

    /// Reads the members and their checksums, compares them with any catalog, and writes nothing.
    pub fn test(self) -> Result<Summary> {
        self.run(Purpose::Test, &mut |_, contents, _| pass(contents))
    }

    /// Makes the members in a `destination`, and nothing outside it.
    pub fn extract(self, destination: &Destination) -> Result<Summary> {
        let Self { mut decoder, selection, mut reporter } = self;
        let mut extractor = Extractor::new(destination);
        let visit: Visit =
            &mut |entry, contents, reporter| extractor.extract(entry, contents, reporter);
        let session = Session { purpose: Purpose::Read, selection, reporter: &mut reporter, visit };
        let outcome = read_any(&mut decoder, session);
        extractor.finish(&mut reporter);
        Ok(reporter.finish(outcome?))
    }

    fn run(self, purpose: Purpose, visit: Visit) -> Result<Summary> {
        let Self { mut decoder, selection, mut reporter } = self;
        let report =
            read_any(&mut decoder, Session { purpose, selection, reporter: &mut reporter, visit })?;
        Ok(reporter.finish(report))
    }
}

fn pass(contents: &mut dyn Contents) -> Result<(), Failure> {
    while let len @ 1.. = contents.fill()?.1.len() {
        contents.consume(len);
    }
    Ok(())
}

fn read_any<R: Read>(decoder: &mut Decoder<R>, mut session: Session) -> Result<Report> {
    let container = detect(decoder)?;
    let must_seek = container == Container::Zip || decoder.recovers();
    let report = if must_seek && decoder.source()?.len().is_none() {
        read_container(container, &mut decoder.spooled()?, &mut session)
    } else {
        read_container(container, decoder, &mut session)
    };
    let report = report
        .map_err(|error| if let Error::Unrecognised = error { Error::NoArchive } else { error })?;
    session.report_unmatched();
    Ok(report)
}

fn read_container<R: Read>(
    container: Container,
    decoder: &mut Decoder<R>,
    session: &mut Session,
) -> Result<Report> {
    match container {
        Container::Zip => {
            let (recovers, meter) = (decoder.recovers(), decoder.given_meter());
            zip::read(decoder.source()?, recovers, &meter, session)
        }
        Container::Tar => {
            decoder.take_as_plain();
            stream::read(decoder, session)?;
            Ok(Report { format: Format::Tar, method: "stored".into(), ..decoder.report() })
        }
        Container::CompressedTar => {
            let (outcome, report) = (read_compressed(decoder, session), decoder.report());
            let is_damaged =
                matches!(outcome, Err(Error::Corrupt { .. } | Error::BadArchive { .. }));
            if is_damaged
                && !matches!(report.format, Format::Wr | Format::Bz2)
                && session.purpose == Purpose::Read
            {
                let cause =
                    "no checksum has confirmed the members so far, so some may be wrong".into();
                session.reporter.warn(&[], Problem::Damaged(cause));
            }
            outcome.map(|()| report)
        }
    }
}

fn read_compressed<R: Read>(decoder: &mut Decoder<R>, session: &mut Session) -> Result<()> {
    let takes_all = session.selection.takes_all() && !decoder.recovers();
    let catalog =
        if session.purpose == Purpose::Read && takes_all { None } else { catalog_of(decoder)? };
    match (catalog, session.purpose) {
        (None, _) => stream::read(decoder, session),
        (Some(catalog), Purpose::List) => indexed::list(&catalog, session),
        (Some(catalog), Purpose::Test) if takes_all => {
            let mut tally = Tally::default();
            let visit: Visit = &mut |entry, contents, reporter| {
                tally.add(&entry.member);
                (session.visit)(entry, contents, reporter)
            };
            let (purpose, selection) = (session.purpose, Selection::default());
            stream::read(
                decoder,
                &mut Session { purpose, selection, reporter: session.reporter, visit },
            )?;
            tally.compare(&catalog)
        }
        (Some(catalog), _) => indexed::read(&catalog, decoder, session),
    }
}

/// One that cannot be read is done without.
fn catalog_of<R: Read>(decoder: &mut Decoder<R>) -> Result<Option<Catalog>> {
    let limits = decoder.given_limits();
    let source = decoder.source()?;
    let pages = find_catalog(source, limits).ok().flatten();
    source.seek_to(0).map(|()| pages.map(Catalog))
}

impl<R: Read> fmt::Debug for Archive<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive").field("decoder", &self.decoder).finish_non_exhaustive()
    }
}
