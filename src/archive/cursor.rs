//! Reaches the files below a folder without following any link.
//!
//! A path is never given to the system whole. Each folder is opened from the one above it, so neither a link
//! that is there already nor one that appears meanwhile can lead elsewhere, and no path is too long.

use std::io;
use std::path::Path;

use super::event::Problem;
use super::name;
use super::sys::{FileType, Folder};

pub(super) struct Cursor {
    top: Folder,
    /// The folder that was used last, unless that is the top, and its plain name.
    current: Option<Folder>,
    name: Vec<u8>,
}

impl Cursor {
    /// Links in the path of the `top` itself are followed.
    pub(super) fn new(top: &Path) -> io::Result<Self> {
        Ok(Self { top: Folder::open(top)?, current: None, name: Vec::new() })
    }

    /// The folder that holds what has this plain `name`, and its name in there.
    pub(super) fn locate<'a>(&mut self, name: &'a [u8]) -> Result<(&Folder, &'a [u8]), Problem> {
        self.locate_with(name, |_, _| Ok(()))
    }

    /// The same, but where a folder on the way cannot be opened, `make` may make it. It is given the folder
    /// above that, and its plain name.
    pub(super) fn locate_with<'a>(
        &mut self,
        name: &'a [u8],
        mut make: impl FnMut(&Folder, &[u8]) -> Result<(), Problem>,
    ) -> Result<(&Folder, &'a [u8]), Problem> {
        let (folder, last) = name::split(name);
        let rest = name::below(folder, &self.name).unwrap_or_else(|| {
            (self.current, self.name) = (None, Vec::new());
            folder
        });
        for part in name::parts(rest) {
            let above = self.current.as_ref().unwrap_or(&self.top);
            let next_name = name::joined(self.name.clone(), part);
            let next = above.enter(part).or_else(|_| {
                if above.status(part).is_ok_and(|status| status.file_type == FileType::Symlink) {
                    return Err(Problem::ThroughLink);
                }
                make(above, &next_name)?;
                above.enter(part).map_err(Problem::of("open its folder"))
            })?;
            (self.current, self.name) = (Some(next), next_name);
        }
        Ok((self.current.as_ref().unwrap_or(&self.top), name::shown(last)))
    }
}
