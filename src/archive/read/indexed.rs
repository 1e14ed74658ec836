//! Reads a tar by its catalog, and decodes only what the wanted members need.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::ops::Range;

use super::session::Session;
use crate::archive::catalog::{Catalog, Row};
use crate::archive::contents::NoContents;
use crate::archive::event::Problem;
use crate::archive::member::{Entry, Member, MemberKind};
use crate::archive::selection::Selection;
use crate::archive::tar::{Fault, Item, Reader};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limits, Memory};
use crate::far::ranges::Ranges;
use crate::stream::decoder::Decoder;

/// What lies between two members is decoded too if it is no longer than this.
const MAX_GAP: u64 = 64 << 10;
/// With more separate stretches to decode, all between them is decoded.
const MAX_STRETCHES: usize = 1 << 14;

fn disagreement(at: u64) -> Error {
    Error::BadArchive { at, cause: "the catalog disagrees with the tar".into() }
}

pub(super) fn list(catalog: &Catalog, session: &mut Session) -> Result<()> {
    catalog.for_each(&session.selection.clone(), |Row { member, .. }| {
        let is_wanted = session.selection.takes(&member.name);
        if is_wanted { session.work_on(&member.into(), &mut NoContents) } else { Ok(()) }
    })
}

/// The members that are to be read.
struct Wanted {
    /// The place of each, and a digest of what the catalog says of it.
    places: Vec<(Range<u64>, u64)>,
    hasher: RandomState,
    /// For each member that is not wanted and that a wanted one is a hard link to, the name of the first such
    /// link. It is read under that name.
    new_names: HashMap<Vec<u8>, Vec<u8>>,
}

impl Wanted {
    fn find(catalog: &Catalog, selection: &mut Selection, limits: Limits) -> Result<Self> {
        let mut this =
            Self { places: Vec::new(), hasher: RandomState::new(), new_names: HashMap::new() };
        let (mut probe, mut memory) = (selection.clone(), 0);
        catalog.for_each(&probe.clone(), |row| {
            if !selection.takes(&row.member.name) {
                return Ok(());
            }
            memory += 2 * size_of_val(&row.place) as u64;
            match &row.member.kind {
                MemberKind::HardLink(target)
                    if !this.new_names.contains_key(target) && !probe.takes(target) =>
                {
                    memory +=
                        (target.len() + row.member.name.len() + 4 * size_of::<Vec<u8>>()) as u64;
                    this.new_names.insert(target.clone(), row.member.name);
                }
                _ => this.add(row),
            }
            limits.admit(Memory::shared(memory))
        })?;
        if !this.new_names.is_empty() {
            let mut missing: HashSet<Vec<u8>> = this.new_names.keys().cloned().collect();
            catalog.for_each(&Selection::default(), |row| {
                if missing.remove(&row.member.name) {
                    this.add(row);
                }
                Ok(())
            })?;
            missing.is_empty().then_some(()).ok_or(disagreement(0))?;
        }
        this.places.sort_unstable_by_key(|(place, _)| place.start);
        Ok(this)
    }

    fn add(&mut self, Row { member, place }: Row) {
        self.places.push((place, self.hasher.hash_one(member)));
    }

    /// The stretches of the tar that hold them, unless those are too many.
    fn stretches(&self) -> Option<Ranges> {
        let (mut stretches, mut end) = (Ranges::default(), None);
        for (place, _) in &self.places {
            let start = end.filter(|&end| place.start <= end + MAX_GAP).unwrap_or(place.start);
            stretches.insert(start.min(place.start)..place.end);
            end = Some(place.end);
        }
        Some(stretches).filter(|it| it.count() <= MAX_STRETCHES)
    }

    /// Gives a `member` the name under which it is wanted, and any link of it the same.
    fn rename(&self, member: &mut Member) {
        let target =
            if let MemberKind::HardLink(target) = &mut member.kind { Some(target) } else { None };
        for name in target.into_iter().chain([&mut member.name]) {
            self.new_names.get(name).into_iter().for_each(|new| name.clone_from(new));
        }
    }
}

pub(super) fn read<R: Read>(
    catalog: &Catalog,
    decoder: &mut Decoder<R>,
    session: &mut Session,
) -> Result<()> {
    let wanted = Wanted::find(catalog, &mut session.selection, decoder.given_limits())?;
    let (recovers, mut lost) = (decoder.recovers(), HashSet::new());
    if !session.selection.takes_all() {
        decoder.keep_to(wanted.stretches(), wanted.places.last().map_or(0, |(place, _)| place.end));
    }
    let mut reader = Reader::new(decoder);
    for (place, digest) in &wanted.places {
        reader.move_to(place.start);
        match reader.next() {
            Ok(Item::Member(at, mut entry))
                if at == place.start && wanted.hasher.hash_one(&entry.member) == *digest =>
            {
                wanted.rename(&mut entry.member);
                session.work_on(&entry, &mut reader)?;
            }
            Err(Fault::Fatal(error)) => return Err(error),
            _ if recovers => drop(lost.insert(place.start)),
            _ => return Err(disagreement(place.start)),
        }
    }
    if lost.is_empty() {
        return Ok(());
    }
    catalog.for_each(&Selection::default(), |Row { mut member, place }| {
        wanted.rename(&mut member);
        if lost.contains(&place.start) { salvage(member.into(), session) } else { Ok(()) }
    })
}

/// Does what can be done for an `entry` whose header is lost. The catalog has all that counts of one without contents.
fn salvage(entry: Entry, session: &mut Session) -> Result<()> {
    if entry.member.size > 0 {
        return session.conclude(&entry, Err(Problem::Damaged(Fault::Lost.cause()).into()));
    }
    let cause = "its header is lost, and with it any owner and extended attributes".into();
    session.reporter.warn(&entry.member.name, Problem::Damaged(cause));
    session.work_on(&entry, &mut NoContents)
}

/// Counts members in any order, so that a catalog can be compared with its tar.
#[derive(Default)]
pub(super) struct Tally {
    hasher: RandomState,
    sum: u64,
}

impl Tally {
    pub(super) fn add(&mut self, member: &Member) {
        self.sum = self.sum.wrapping_add(self.hasher.hash_one(member));
    }

    /// Fails unless a `catalog` has the members that were added.
    pub(super) fn compare(self, catalog: &Catalog) -> Result<()> {
        let mut listed = Self { hasher: self.hasher.clone(), sum: 0 };
        catalog.for_each(&Selection::default(), |row| {
            listed.add(&row.member);
            Ok(())
        })?;
        if listed.sum == self.sum { Ok(()) } else { Err(disagreement(0)) }
    }
}
