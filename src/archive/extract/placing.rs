//! The one careful sequence that puts something under its name, whole or not at all.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};

use crate::archive::event::Problem;
use crate::archive::sys::{FileType, Folder};

/// A name in a folder, and whether what has it may be replaced.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a> {
    pub folder: &'a Folder,
    pub name: &'a [u8],
    pub may_replace: bool,
}

/// A hidden name, which is taken away again when this is dropped.
struct Temporary<'a>(&'a Folder, Vec<u8>);

impl<'a> Temporary<'a> {
    /// Has `create` make something under such a name. It is random enough never to be taken.
    fn new<T>(
        folder: &'a Folder,
        create: impl FnOnce(&[u8]) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let name = format!(".wring-{:016x}", RandomState::new().hash_one(())).into_bytes();
        create(&name).map(|made| (Self(folder, name), made))
    }
}

impl Drop for Temporary<'_> {
    fn drop(&mut self) {
        // It is gone already if it has been renamed.
        let _ = self.0.remove(&self.1);
    }
}

/// A private file that is being written. Where the system allows, it has no name, and so not even a kill leaves
/// it behind.
pub(super) struct NewFile<'a> {
    pub file: File,
    slot: Slot<'a>,
    temporary: Option<Temporary<'a>>,
}

impl<'a> Slot<'a> {
    /// Fails if it is taken and must stay so.
    fn check(self) -> Result<(), Problem> {
        if !self.may_replace && self.folder.status(self.name).is_ok() {
            Err(Problem::Exists)
        } else {
            Ok(())
        }
    }

    pub(super) fn create_file(self) -> Result<NewFile<'a>, Problem> {
        self.check()?;
        let named = |_| {
            let made = Temporary::new(self.folder, |name| self.folder.create_file(name));
            made.map(|(temporary, file)| (file, Some(temporary)))
        };
        let made = self.folder.create_nameless().map(|file| (file, None)).or_else(named);
        made.map(|(file, temporary)| NewFile { file, slot: self, temporary })
            .map_err(Problem::of("create"))
    }

    /// Fills it by `create`, which makes something under a name in its folder unless that is taken.
    pub(super) fn fill(self, create: impl Fn(&[u8]) -> io::Result<()>) -> Result<(), Problem> {
        match create(self.name) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                Err(Problem::System("create", error))
            }
            Err(_) if !self.may_replace => Err(Problem::Exists),
            Err(_) => self
                .replace_by(&Temporary::new(self.folder, create).map_err(Problem::of("create"))?.0),
            Ok(()) => Ok(()),
        }
    }

    /// A link is replaced and not followed. A folder is only if it is empty.
    fn replace_by(self, Temporary(_, name): &Temporary) -> Result<(), Problem> {
        if self.folder.status(self.name).is_ok_and(|old| old.file_type == FileType::Folder) {
            self.folder.remove_folder(self.name).map_err(Problem::of("replace the folder"))?;
        }
        self.folder.rename(name, self.name).map_err(Problem::of("replace"))
    }
}

impl NewFile<'_> {
    pub(super) fn commit(self) -> Result<(), Problem> {
        let Self { file, slot: slot @ Slot { folder, .. }, temporary } = self;
        let Some(temporary) = temporary else {
            return slot.fill(|name| folder.name_file(&file, name));
        };
        // A file system without nameless files may be remote, and report a failed write only now.
        file.sync_data().map_err(Problem::of("write"))?;
        drop(file);
        match folder.create_hard_link(slot.name, folder, &temporary.1) {
            Ok(()) => Ok(()),
            // It may lack hard links too.
            Err(_) => slot.check().and_then(|()| slot.replace_by(&temporary)),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_with_a_temporary_name_is_committed_whole_or_leaves_nothing() {
        let home = tempfile::tempdir().unwrap();
        let folder = &Folder::open(home.path()).unwrap();
        let write = |text: &str, may_replace| {
            let (temporary, mut file) =
                Temporary::new(folder, |name| folder.create_file(name)).unwrap();
            file.write_all(text.as_bytes()).unwrap();
            NewFile {
                file,
                slot: Slot { folder, name: b"a", may_replace },
                temporary: Some(temporary),
            }
        };
        let contents = || {
            let paths = std::fs::read_dir(home.path()).unwrap().map(|entry| entry.unwrap().path());
            Vec::from_iter(paths.map(|path| std::fs::read_to_string(path).unwrap()))
        };
        drop(write("dropped", false));
        write("first", false).commit().unwrap();
        assert!(matches!(write("second", false).commit(), Err(Problem::Exists)));
        assert_eq!(contents(), ["first"]);
        write("third", true).commit().unwrap();
        assert_eq!(contents(), ["third"]);
    }
}
