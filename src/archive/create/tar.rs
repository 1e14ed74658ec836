//! Writes the items of a tree as a tar, through an encoder.

use std::io::Write;
use std::ops::Range;

use super::source::{Source, Sources};
use super::tree::Tree;
use crate::archive::catalog::{CatalogWriter, Row};
use crate::archive::event::{Problem, Reporter};
use crate::archive::member::{Member, MemberKind};
use crate::archive::name;
use crate::archive::tar::{END_MARK, MAX_EXTENSIONS_LEN, headers, padding};
use crate::base::error::Result;
use crate::format::catalog::CatalogPage;
use crate::format::report::Report;
use crate::stream::encoder::Encoder;

/// The extended attributes of a member may take this much. The rest is for its names and its lists.
const MAX_ATTRIBUTES_LEN: usize = MAX_EXTENSIONS_LEN / 2;

/// A row of the catalog, without the name that its item has.
struct Stored {
    kind: MemberKind,
    size: u64,
    mode: u16,
    modified: i64,
    place: Range<u64>,
}

pub(super) struct TarWriter<'a, W: Write> {
    tree: &'a Tree,
    sources: Sources<'a>,
    pub encoder: Encoder<W>,
    /// How much has been written.
    len: u64,
    members: u64,
    /// For each item, if there is to be a catalog.
    stored: Vec<Option<Stored>>,
}

impl<'a, W: Write> TarWriter<'a, W> {
    pub(super) fn new(
        tree: &'a Tree,
        sources: Sources<'a>,
        encoder: Encoder<W>,
        has_catalog: bool,
    ) -> Self {
        let stored = tree.items.iter().filter(|_| has_catalog).map(|_| None).collect();
        Self { tree, sources, encoder, len: 0, members: 0, stored }
    }

    /// Writes the item with this `number`.
    pub(super) fn add(&mut self, number: usize, reporter: &mut Reporter) -> Result<()> {
        let item = &self.tree.items[number];
        let mut source = match self.sources.open(item) {
            Ok(source) => source,
            Err(problem) => {
                reporter.fail(name::shown(self.tree.name(item)), problem);
                return Ok(());
            }
        };
        limit_attributes(&mut source);
        let (start, headers) = (self.len, headers(&source.entry, &source.extents));
        self.len += self.encoder.read_from(&headers[..])?;
        self.len += self.encoder.read_from(&mut source)?;
        self.len += self.encoder.read_from(padding(self.len))?;
        self.members += 1;
        let outcome = source.finish();
        reporter.conclude(&source.entry.member, outcome);
        let Member { kind, size, mode, modified, .. } = source.entry.member;
        if let Some(stored) = self.stored.get_mut(number) {
            *stored = Some(Stored { kind, size, mode, modified, place: start..self.len });
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Report> {
        self.encoder.read_from(&END_MARK[..])?;
        let catalog = catalog_of(self.tree, self.stored)?;
        Ok(Report { members: Some(self.members), ..self.encoder.finish_with(catalog)?.1 })
    }
}

fn catalog_of(tree: &Tree, stored: Vec<Option<Stored>>) -> Result<Vec<CatalogPage>> {
    let mut catalog = CatalogWriter::default();
    for (item, stored) in tree.items.iter().zip(stored) {
        let Some(Stored { kind, size, mode, modified, place }) = stored else { continue };
        catalog.add(Row {
            member: Member { name: tree.name(item).into(), kind, size, mode, modified },
            place,
        })?;
    }
    catalog.finish()
}

/// Leaves out the extended attributes that a reader would refuse the whole member for.
fn limit_attributes(source: &mut Source) {
    /// More than a record takes beside its name and its value. Escapes may triple a name.
    const OVERHEAD: usize = 32;
    let (attributes, mut total) = (&mut source.entry.attributes, 0);
    attributes.retain(|(name, value)| {
        total += OVERHEAD + 3 * name.len() + value.len();
        total <= MAX_ATTRIBUTES_LEN
    });
    if total > MAX_ATTRIBUTES_LEN {
        source.problem =
            Some(Problem::Unsupported("more than 512 KiB of extended attributes".into()));
    }
}
