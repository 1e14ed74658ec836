//! Finds all that is to be archived, and keeps no more of each than its name and its length.

use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::archive::cursor::Cursor;
use crate::archive::event::{Problem, Reporter};
use crate::archive::name;
use crate::archive::selection::Selection;
use crate::archive::sys::{self, FileId, FileType, Folder, Status};
use crate::base::error::Result;
use crate::base::limits::{Limits, Memory};

/// What each item takes until its archive is written, beside its name: here, in the order, and for the catalog
/// or a zip's directory.
const ITEM_MEMORY: usize = 160;

/// A folder that names are counted from.
struct Root {
    path: PathBuf,
    /// How much of each name stands for it.
    name_len: usize,
}

#[derive(Clone, Copy)]
pub(in crate::archive) struct Item {
    name_start: usize,
    name_len: u32,
    root: u32,
    /// That of a regular file when it was found. For all else it is 0.
    pub len: u64,
}

#[derive(Default)]
pub(in crate::archive) struct Tree {
    roots: Vec<Root>,
    /// The plain names of the items, one after the other.
    names: Vec<u8>,
    /// In the order of their names, once they are sorted.
    pub items: Vec<Item>,
}

/// What is left out of a tree, and what it may take.
pub(in crate::archive) struct Filter {
    pub selection: Selection,
    pub ignored: Vec<FileId>,
    pub limits: Limits,
}

impl Tree {
    pub fn name(&self, item: &Item) -> &[u8] {
        &self.names[item.name_start..][..item.name_len as usize]
    }

    pub fn memory(&self) -> Memory {
        Memory::shared((2 * self.names.len() + ITEM_MEMORY * self.items.len()) as u64)
    }

    /// Adds what is at `path` under this plain `name`, and all that is in it.
    pub fn add(
        &mut self,
        path: &Path,
        name: &[u8],
        filter: &mut Filter,
        reporter: &mut Reporter,
    ) -> Result<()> {
        let is_folder = match path.symlink_metadata() {
            Ok(metadata) => metadata.is_dir(),
            Err(error) => {
                reporter.fail(name::shown(name), Problem::System("open", error));
                return Ok(());
            }
        };
        let above = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (top, top_name) = if is_folder { (path, name) } else { (above, name::split(name).0) };
        self.roots.push(Root { path: top.into(), name_len: top_name.len() });
        let mut cursor = None;
        if !self.add_item(name, &mut cursor, filter, reporter) || !is_folder {
            return Ok(());
        }
        let name_at = |inner: &Path| {
            let rest = sys::name_of(inner.strip_prefix(path).unwrap_or(inner));
            name::joined(name.into(), &name::plain(&rest))
        };
        let mut walk = WalkDir::new(path).min_depth(1).into_iter();
        while let Some(found) = walk.next() {
            match found {
                Ok(entry)
                    if self.add_item(&name_at(entry.path()), &mut cursor, filter, reporter) => {}
                Ok(entry) if entry.file_type().is_dir() => walk.skip_current_dir(),
                Ok(_) => {}
                Err(error) => {
                    let name = name_at(error.path().unwrap_or(path));
                    let cause = error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into());
                    reporter.fail(name::shown(&name), Problem::System("read the folder", cause));
                }
            }
            filter.limits.admit(self.memory())?;
        }
        Ok(())
    }

    /// Adds what has this `name` below the latest root, and says whether it did.
    fn add_item(
        &mut self,
        name: &[u8],
        cursor: &mut TreeCursor,
        filter: &mut Filter,
        reporter: &mut Reporter,
    ) -> bool {
        if !name.is_empty() && !filter.selection.takes(name) {
            return false;
        }
        let (name_start, root) = (self.names.len(), self.roots.len() as u32 - 1);
        let item = Item { name_start, name_len: name.len() as u32, root, len: 0 };
        self.names.extend(name);
        match name::check_limits(name).and_then(|()| self.status(&item, cursor)) {
            Ok(status) if status.id.is_some_and(|id| filter.ignored.contains(&id)) => {}
            Ok(Status { file_type: FileType::Socket, .. }) => {
                reporter.warn(name, Problem::Unsupported("a socket".into()));
            }
            Ok(Status { file_type, len, .. }) => {
                self.items
                    .push(Item { len: if file_type == FileType::File { len } else { 0 }, ..item });
                return true;
            }
            Err(problem) => reporter.fail(name::shown(name), problem),
        }
        self.names.truncate(name_start);
        false
    }

    /// Puts the items in the order of their names, and keeps one of each name.
    pub fn sort(&mut self, reporter: &mut Reporter) {
        let mut items = std::mem::take(&mut self.items);
        items.sort_unstable_by(|a, b| {
            name::compare(self.name(a), self.name(b)).then(a.root.cmp(&b.root))
        });
        items.dedup_by(|later, first| {
            let is_repeated = self.name(later) == self.name(first);
            let identity = |item| {
                self.status(item, &mut None)
                    .ok()
                    .map(|it| (it.file_type != FileType::Folder).then_some(it.id))
            };
            if is_repeated && identity(later) != identity(first) {
                reporter.fail(self.name(later), Problem::SameName);
            }
            is_repeated
        });
        self.items = items;
    }

    /// The folder that holds an `item`, and its name in there.
    pub fn locate<'a>(
        &'a self,
        item: &Item,
        cursor: &'a mut TreeCursor,
    ) -> Result<(&'a Folder, &'a [u8]), Problem> {
        let Root { path, name_len } = &self.roots[item.root as usize];
        let (_, cursor) = match cursor.take().filter(|(root, _)| *root == item.root) {
            Some(open) => cursor.insert(open),
            None => cursor.insert((item.root, Cursor::new(path).map_err(Problem::of("open"))?)),
        };
        let rest = &self.name(item)[*name_len..];
        cursor.locate(rest.strip_prefix(b"/").unwrap_or(rest))
    }

    pub fn status(&self, item: &Item, cursor: &mut TreeCursor) -> Result<Status, Problem> {
        let (folder, name) = self.locate(item, cursor)?;
        folder.status(name).map_err(Problem::of("open"))
    }
}

/// The root that was used last, and the place in it.
pub(in crate::archive) type TreeCursor = Option<(u32, Cursor)>;
