//! Opens each item as its turn comes, and describes it as it is then.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};

use super::tree::{Item, Tree, TreeCursor};
use crate::archive::catalog::MAX_TIME;
use crate::archive::event::Problem;
use crate::archive::member::{Account, Entry, Member, MemberKind};
use crate::archive::name;
use crate::archive::sys::{self, AccountKind, FileId, FileType, Status};
use crate::archive::tar::Extents;
use crate::base::os;

/// Holes are left out of a file if they make up this much. Fewer zeros cost less than a format that not every
/// tar reads.
const MIN_HOLES: u64 = 1 << 20;

/// How much is kept of a file beside its name and its bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::archive) enum Detail {
    All,
    /// Its mode and its time.
    Basic,
    /// Whether it is executable. All get this time.
    Reproducible(i64),
}

pub(in crate::archive) struct Sources<'a> {
    tree: &'a Tree,
    cursor: TreeCursor,
    detail: Detail,
    account_names: HashMap<(AccountKind, u32), Vec<u8>>,
    /// The item that stands for each file with several names.
    first_names: HashMap<FileId, Item>,
}

/// A member to be. As a reader, it gives exactly the bytes that its entry promises.
pub(in crate::archive) struct Source {
    pub entry: Entry,
    pub extents: Extents,
    /// A regular one, and how it was when it was opened.
    file: Option<(File, Status)>,
    offset: u64,
    /// Why some of its attributes or its bytes are missing. Zeros stand in for those bytes.
    pub problem: Option<Problem>,
}

impl<'a> Sources<'a> {
    pub fn new(tree: &'a Tree, detail: Detail) -> Self {
        Self {
            tree,
            cursor: None,
            detail,
            account_names: HashMap::new(),
            first_names: HashMap::new(),
        }
    }

    pub fn open(&mut self, item: &Item) -> Result<Source, Problem> {
        let (folder, last) = self.tree.locate(item, &mut self.cursor)?;
        let (mut status, mut file) = (folder.status(last).map_err(Problem::of("open"))?, None);
        if matches!(status.file_type, FileType::File | FileType::Folder) {
            match folder.open_file(last) {
                Ok(open) => status = sys::status(file.insert(open)).map_err(Problem::of("open"))?,
                // All that counts of it is known without that.
                Err(_) if status.file_type == FileType::Folder || status.len == 0 => {}
                Err(error) => return Err(Problem::System("open", error)),
            }
        }
        let id = status.id.filter(|_| status.has_other_names && self.detail == Detail::All);
        let first = id
            .filter(|_| status.file_type != FileType::Folder)
            .map(|id| *self.first_names.entry(id).or_insert(*item));
        let kind = match (status.file_type, first.map(|first| self.tree.name(&first))) {
            (_, Some(first)) if first != self.tree.name(item) => MemberKind::HardLink(first.into()),
            (FileType::File, _) => MemberKind::File,
            (FileType::Folder, _) => MemberKind::Folder,
            (FileType::Symlink, _) => {
                MemberKind::Symlink(folder.read_link(last).map_err(Problem::of("read"))?)
            }
            (FileType::Fifo, _) => MemberKind::Fifo,
            (FileType::CharDevice(major, minor), _) => MemberKind::CharDevice(major, minor),
            (FileType::BlockDevice(major, minor), _) => MemberKind::BlockDevice(major, minor),
            (FileType::Socket, _) => return Err(Problem::Changed),
        };
        let file = file.filter(|_| kind.link().is_none());
        let size = if kind == MemberKind::File { status.len } else { 0 };
        let name = name::shown(self.tree.name(item)).into();
        let entry = Member {
            name,
            kind,
            size,
            mode: status.mode,
            modified: status.modified.0.clamp(-MAX_TIME, MAX_TIME),
        }
        .into();
        let mut source =
            Source { entry, extents: Extents::whole(size), file: None, offset: 0, problem: None };
        self.add_detail(&mut source, &status, file.as_ref());
        source.file =
            file.filter(|_| status.file_type == FileType::File).map(|file| (file, status));
        Ok(source)
    }

    fn add_detail(&mut self, source: &mut Source, status: &Status, file: Option<&File>) {
        let Source { entry, extents, problem, .. } = source;
        match self.detail {
            Detail::Basic => {}
            Detail::Reproducible(time) => {
                let mode = match entry.member.kind {
                    MemberKind::Symlink(_) => 0o777,
                    MemberKind::Folder => 0o755,
                    _ if status.mode & 0o100 != 0 => 0o755,
                    _ => 0o644,
                };
                (entry.member.mode, entry.member.modified) =
                    (mode, time.clamp(-MAX_TIME, MAX_TIME));
            }
            Detail::All => {
                entry.nanoseconds = status.modified.1;
                entry.owners =
                    Some([0, 1].map(|it| self.account(AccountKind::ALL[it], status.owners[it])));
                match file.map_or(Ok(Vec::new()), sys::attributes) {
                    Ok(all) => {
                        all.into_iter().for_each(|(name, value)| entry.add_attribute(name, value))
                    }
                    Err(error) => {
                        *problem = Some(Problem::System("read its extended attributes", error))
                    }
                }
                let size = entry.member.size;
                if let Some(file) =
                    file.filter(|_| size.saturating_sub(status.allocated) >= MIN_HOLES)
                {
                    *extents = find_extents(file, size).unwrap_or(Extents::whole(size));
                }
            }
        }
    }

    fn account(&mut self, kind: AccountKind, id: u32) -> Account {
        let look_up = || sys::account_name(kind, id).unwrap_or_default().into();
        Account { id, name: self.account_names.entry((kind, id)).or_insert_with(look_up).clone() }
    }
}

/// Where a `file` has data in its first `size` bytes, if the system says. Past the most extents, holes count as data.
fn find_extents(file: &File, size: u64) -> Option<Extents> {
    let mut extents = Extents::default();
    while let Some(data) = sys::data_after(file, extents.end()).ok()?.filter(|it| it.start < size) {
        let is_last = extents.count() + 2 == Extents::MAX;
        let end = if is_last { size } else { data.end.clamp(data.start + 1, size) };
        extents.add(data.start, end - data.start).ok()?;
    }
    Some(extents)
}

impl Source {
    /// Says whether all has been right. It must have been read to its end.
    pub fn finish(&mut self) -> Result<(), Problem> {
        let state = |it: &Status| (it.len, it.modified, it.changed);
        let has_changed = |(file, before): &(File, Status)| {
            !sys::status(file).is_ok_and(|now| state(&now) == state(before))
        };
        let change = self.file.take().filter(has_changed).map(|_| Problem::Changed);
        self.problem.take().or(change).map_or(Ok(()), Err)
    }
}

impl Read for Source {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let Some(extent) = self.extents.after(self.offset) else { return Ok(0) };
        let wanted = (extent.end - extent.start).min(room.len() as u64) as usize;
        let room = &mut room[..wanted];
        let read = |(file, _): &(File, Status)| os::read_at(file, extent.start, room);
        if let Some(Err(error)) = self.file.as_ref().map(read) {
            let has_shrunk = error.kind() == io::ErrorKind::UnexpectedEof;
            self.problem = Some(if has_shrunk {
                Problem::Changed
            } else {
                Problem::System("read all of it", error)
            });
            self.file = None;
        }
        if self.file.is_none() {
            room.fill(0);
        }
        self.offset = extent.start + wanted as u64;
        Ok(wanted)
    }
}
