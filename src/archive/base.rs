//! A folder as the base of a patch.
//!
//! The base is made of names, bytes and the targets of links alone. So any copy of the folder gives the same
//! one, whatever its own name, times, modes and owners. `docs/format/archives.md` has the layout.

use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use super::create::source::{Detail, Sources};
use super::create::tree::{Filter, Tree};
use super::event::{Event, Problem, Reporter};
use super::member::MemberKind;
use super::selection::Selection;
use super::{name, tar};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::far::base::{Base, BaseBuilder};

const MAGIC: &[u8] = b"wring folder\n";
/// A base may be followed by other bytes. This keeps a folder with more files from passing for one.
const END: &[u8] = b"\0";
/// How much is added to the base at a time.
const CHUNK: usize = 256 << 10;

impl Base {
    /// The files and symbolic links below a folder, for a patch that is an [archive](super). They are copied to a
    /// private temporary file, so the folder may change afterwards, as it does if the patch is extracted over it.
    ///
    /// Two folders are the same base if they have files of the same names and bytes, and the same links.
    pub fn from_folder(path: impl AsRef<Path>) -> Result<Self> {
        let (mut tree, mut failure) = (Tree::default(), None);
        let mut reporter = Reporter::new(|event| {
            if let Event::Failure(name, problem) = event {
                failure.get_or_insert_with(|| unreadable(name, problem));
            }
        });
        let mut filter =
            Filter { selection: Selection::default(), ignored: Vec::new(), limits: Limits::new() };
        tree.add(&path.as_ref().join("."), &[], &mut filter, &mut reporter)?;
        tree.sort(&mut reporter);
        drop(reporter);
        failure.map_or(Ok(()), Err)?;

        let mut output = BufWriter::with_capacity(CHUNK, Appender(BaseBuilder::default()));
        let mut sources = Sources::new(&tree, Detail::Basic);
        output.write_all(MAGIC).map_err(failure_of)?;
        for item in &tree.items {
            let unreadable = |problem| unreadable(name::shown(tree.name(item)), problem);
            let mut source = sources.open(item).map_err(unreadable)?;
            let member = &source.entry.member;
            if matches!(member.kind, MemberKind::File | MemberKind::Symlink(_)) {
                let target = member.kind.link().unwrap_or_default();
                let len = (member.size + target.len() as u64).to_le_bytes();
                let header =
                    [&[tar::type_flag(&member.kind)], &member.name[..], &[0], &len, target]
                        .concat();
                io::copy(&mut header.chain(&mut source), &mut output).map_err(failure_of)?;
            }
            source.finish().map_err(unreadable)?;
        }
        output.write_all(END).map_err(failure_of)?;
        Ok(output.into_inner().map_err(|error| failure_of(error.into_error()))?.0.finish())
    }
}

struct Appender(BaseBuilder);

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.0.append(bytes).map(|()| bytes.len())?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The error that an [`Appender`] has met.
fn failure_of(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Base)
}

fn unreadable(name: &[u8], problem: Problem) -> Error {
    Error::Base(io::Error::other(format!("{}: {problem}", name.escape_ascii())))
}
