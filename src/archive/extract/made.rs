//! What an extraction has made so far, and making the folders for more.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;

use crate::archive::event::Problem;
use crate::archive::member::Entry;
use crate::archive::name;
use crate::archive::sys::{self, FileType, Folder, Subject};

/// What a folder gets once it is filled.
pub(super) enum Finish {
    /// The mode that it was made with, as the archive has no member for it.
    Mode(u16),
    Entry(Box<Entry>),
}

#[derive(Default)]
pub(super) struct Made {
    /// Digests of the plain names. They are keyed, so no archive can be built to make two the same.
    names: HashSet<u64>,
    hasher: RandomState,
    /// The folders that are not finished, by their plain names, and about how much memory they take.
    pub folders: BTreeMap<Vec<u8>, Finish>,
    pub folders_memory: usize,
}

impl Made {
    pub(super) fn add(&mut self, name: &[u8]) {
        self.names.insert(self.hasher.hash_one(name));
    }

    pub(super) fn has(&self, name: &[u8]) -> bool {
        self.names.contains(&self.hasher.hash_one(name))
    }

    pub(super) fn add_folder(&mut self, name: &[u8], finish: Finish) {
        self.folders_memory += name.len() + size_of::<Entry>();
        if let Finish::Entry(entry) = &finish {
            let values = entry.attributes.iter().flat_map(|(name, value)| [name, value]);
            let accounts = entry.owners.iter().flatten().map(|account| &account.name);
            let all = values.chain(accounts).chain(entry.acls.iter().map(|(_, text)| text));
            self.folders_memory +=
                name.len() + all.map(|it| it.len() + size_of_val(it)).sum::<usize>();
        }
        self.folders.insert(name.into(), finish);
    }

    /// Makes the folder with this plain `name` in the one `above` it, in the place of any file that may be replaced.
    pub(super) fn make_folder(
        &mut self,
        above: &Folder,
        name: &[u8],
        may_replace: bool,
    ) -> Result<(), Problem> {
        let last = name::split(name).1;
        match above.status(last) {
            Ok(old) if old.file_type == FileType::Folder => return Ok(()),
            Ok(_) if !may_replace && !self.has(name) => {
                return Err(Problem::System("create its folder", ErrorKind::AlreadyExists.into()));
            }
            Ok(_) => above.remove(last).map_err(Problem::of("replace"))?,
            Err(_) => {}
        }
        above.create_folder(last).map_err(Problem::of("create its folder"))?;
        self.add(name);
        let hide = |folder: File| {
            let mode = sys::status(&folder)?.mode;
            Subject::Open(&folder).set_mode(mode & !0o77 | 0o700).map(|()| mode)
        };
        if let Ok(mode) = above.open_file(last).and_then(hide) {
            self.add_folder(name, Finish::Mode(mode));
        }
        Ok(())
    }
}
