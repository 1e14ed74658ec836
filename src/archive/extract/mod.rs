//! Makes the members of an archive in a folder, and nothing outside it.
//!
//! An archive may say anything, so safety rests on four rules:
//!
//! - A name that goes upwards is refused, and an absolute one is counted from the destination.
//! - No link is followed, whoever made it. The [`Cursor`] sees to that.
//! - Nothing that exists is ever written to. A new file takes its place, so its other names keep their content.
//! - A hard link can only be to what this same extraction has made.
//!
//! A folder is private while it is filled, and gets its mode and its time last.

mod attributes;
mod destination;
mod made;
mod placing;

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};

use attributes::AttributeSetter;
pub use destination::Destination;
use made::{Finish, Made};
use placing::Slot;

use super::contents::{Contents, Failure};
use super::cursor::Cursor;
use super::event::{Problem, Reporter};
use super::member::{Entry, MemberKind};
use super::name;
use super::sys::{FileType, Subject};
use crate::base::error::Error;
use crate::base::sparse::first_run;

/// About the most memory for the folders that wait for their attributes. Past it, those are finished early
/// that do not hold the current member.
const MAX_WAITING: usize = 64 << 20;

pub(super) struct Extractor<'a> {
    destination: &'a Destination,
    /// One for the members and one for what they are hard links to, once there has been a member.
    cursors: Option<[Cursor; 2]>,
    made: Made,
    setter: AttributeSetter,
    has_met_absolute_name: bool,
}

impl<'a> Extractor<'a> {
    pub(super) fn new(destination: &'a Destination) -> Self {
        let setter = AttributeSetter::new(destination.is_privileged);
        Self {
            destination,
            cursors: None,
            made: Made::default(),
            setter,
            has_met_absolute_name: false,
        }
    }

    pub(super) fn extract(
        &mut self,
        entry: &Entry,
        contents: &mut dyn Contents,
        reporter: &mut Reporter,
    ) -> Result<(), Failure> {
        let member = &entry.member;
        let name = name::confined(&member.name)?;
        if member.name.starts_with(b"/")
            && !std::mem::replace(&mut self.has_met_absolute_name, true)
        {
            reporter.warn(&member.name, Problem::Absolute);
        }
        if member.kind.device().is_some() && !self.destination.is_privileged {
            reporter.warn(&member.name, Problem::Privileged("a device"));
            return Ok(());
        } else if self.made.folders_memory > MAX_WAITING {
            self.finish_folders(|folder| name::below(&name, folder).is_none(), reporter);
        }
        match self.make(&name, entry, contents, reporter) {
            // Every other member would fail in the same way.
            Err(Failure::Member(Problem::System(_, error)))
                if matches!(
                    error.kind(),
                    ErrorKind::StorageFull
                        | ErrorKind::QuotaExceeded
                        | ErrorKind::ReadOnlyFilesystem
                ) =>
            {
                Err(Error::Write(io::Error::new(
                    error.kind(),
                    format!("{}: {error}", name.escape_ascii()),
                ))
                .into())
            }
            outcome => outcome,
        }
    }

    fn open(&mut self) -> io::Result<[Cursor; 2]> {
        let path = &self.destination.path;
        if !path.exists() {
            std::fs::create_dir_all(path)?;
            self.made.add(&[]);
        }
        Ok([Cursor::new(path)?, Cursor::new(path)?])
    }

    /// Makes an `entry` under this plain `name`.
    fn make(
        &mut self,
        name: &[u8],
        entry: &Entry,
        contents: &mut dyn Contents,
        reporter: &mut Reporter,
    ) -> Result<(), Failure> {
        let Destination { path, may_replace, leaves_holes, .. } = self.destination;
        let cannot_open = |error: io::Error| {
            Error::Write(io::Error::new(error.kind(), format!("{path:?}: {error}")))
        };
        let cursors = self.cursors.take().map_or_else(|| self.open(), Ok).map_err(cannot_open)?;
        let Self { made, setter, .. } = self;
        let [cursor, other_cursor] = self.cursors.insert(cursors);
        let (folder, last) =
            cursor.locate_with(name, |above, name| made.make_folder(above, name, *may_replace))?;
        let slot = Slot { folder, name: last, may_replace: *may_replace || made.has(name) };
        match &entry.member.kind {
            MemberKind::Folder => {
                match folder.status(last).map(|old| old.file_type) {
                    Ok(FileType::Folder) => {}
                    Ok(FileType::Symlink) => return Err(Problem::ThroughLink.into()),
                    Ok(_) if !slot.may_replace => return Err(Problem::Exists.into()),
                    _ => made.make_folder(folder, name, *may_replace)?,
                }
                if *may_replace || made.has(name) {
                    made.add_folder(name, Finish::Entry(Box::new(entry.clone())));
                }
                return Ok(());
            }
            _ if name.is_empty() => return Err(Problem::Exists.into()),
            MemberKind::File => {
                let mut new = slot.create_file()?;
                write_contents(&mut new.file, contents, entry.member.size, *leaves_holes)?;
                setter.apply(entry, Subject::Open(&new.file), reporter);
                new.commit()?;
            }
            MemberKind::HardLink(target) => {
                let target = name::confined(target)?;
                if !made.has(&target) {
                    return Err(Problem::NoLinkTarget.into());
                }
                let (other, old) = other_cursor.locate(&target)?;
                slot.fill(|name| folder.create_hard_link(name, other, old))?;
            }
            kind => {
                slot.fill(|name| folder.create_special(name, kind))?;
                setter.apply(entry, Subject::Named(folder, last), reporter);
            }
        }
        made.folders.remove(name);
        made.add(name);
        Ok(())
    }

    pub(super) fn finish(&mut self, reporter: &mut Reporter) {
        self.finish_folders(|_| true, reporter);
    }

    /// Finishes each folder that `is_done`, after all that are in it.
    fn finish_folders(&mut self, is_done: impl Fn(&[u8]) -> bool, reporter: &mut Reporter) {
        let Some([cursor, _]) = &mut self.cursors else { return };
        self.made.folders_memory = 0;
        for (name, finish) in std::mem::take(&mut self.made.folders).into_iter().rev() {
            if !is_done(&name) {
                self.made.folders.insert(name, finish);
                continue;
            }
            let open = cursor
                .locate(&name)
                .and_then(|(above, last)| above.open_file(last).map_err(Problem::of("open")));
            let outcome = open.and_then(|folder| match finish {
                Finish::Mode(mode) => {
                    Subject::Open(&folder).set_mode(mode).map_err(Problem::of("set its mode"))
                }
                Finish::Entry(entry) => {
                    self.setter.apply(&entry, Subject::Open(&folder), reporter);
                    Ok(())
                }
            });
            outcome
                .err()
                .into_iter()
                .for_each(|problem| reporter.warn(name::shown(&name), problem));
        }
    }
}

/// Writes `contents` of this `size` into an empty `file`.
fn write_contents(
    file: &mut File,
    contents: &mut dyn Contents,
    size: u64,
    leaves_holes: bool,
) -> Result<(), Failure> {
    let (mut written_to, cannot_write) = (0, Problem::of("write"));
    while let (offset, bytes @ [_, ..]) = contents.fill()? {
        let (len, is_hole) =
            if leaves_holes { first_run(bytes, offset) } else { (bytes.len(), false) };
        if !is_hole {
            if offset != written_to {
                file.seek(SeekFrom::Start(offset)).map_err(cannot_write)?;
            }
            file.write_all(&bytes[..len]).map_err(cannot_write)?;
            written_to = offset + len as u64;
        }
        contents.consume(len);
    }
    if written_to < size {
        file.set_len(size).map_err(cannot_write)?;
    }
    Ok(())
}
