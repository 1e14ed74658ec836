//! `--patch-from`: the base, and keeping it from harm. A patch is of no use without it.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use bitwring::{Base, Error};

use super::input::Input;
use super::output::Output;
use super::{names, sys};

pub struct BaseFile {
    pub base: Base,
    path: PathBuf,
    metadata: Metadata,
}

impl BaseFile {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            ensure!(!path.is_dir(), "is a folder");
            let Input { file, metadata, .. } = Input::open(path)?;
            let base = Base::from_file(file).map_err(|error| with_name(None, error))?;
            Ok(Self { base, path: path.to_owned(), metadata })
        };
        open().with_context(|| format!("--patch-from {}", names::show(path)))
    }

    /// Whether it is the file with that `metadata`.
    pub fn is(&self, metadata: &Metadata) -> bool {
        sys::is_same_file(&self.metadata, metadata) && sys::holds_data(metadata)
    }

    /// Fails if `output` would take its place, unless that `is_update`: the whole of a new version,
    /// which gets the name only once it is complete.
    pub fn refuse_as(&self, output: &Output, is_update: bool) -> Result<()> {
        let metadata = match output {
            Output::Stream(stream) => stream.file().metadata().ok(),
            Output::File(file) if !is_update => fs::metadata(&file.target).ok(),
            Output::File(_) | Output::Nowhere => None,
        };
        let is_same = metadata.is_some_and(|metadata| self.is(&metadata));
        ensure!(!is_same, "the output is the base of the patch; name another with -o");
        Ok(())
    }
}

/// The `error`, with the name of the `base` if it is about that.
pub fn with_name(base: Option<&BaseFile>, error: Error) -> anyhow::Error {
    match (&error, base.map(|base| names::show(&base.path))) {
        (Error::MissingBase { .. }, _) => anyhow!("{error}; give that with --patch-from FILE"),
        (Error::WrongBase { .. }, Some(name)) => anyhow!("{name} is the wrong base: {error}"),
        (Error::Base(_), Some(name)) => anyhow!("{name}: {error}"),
        (Error::Temporary { is_overflow: true, .. }, _) => {
            anyhow!("{error}; set TMPDIR, or allow more --memory")
        }
        (Error::Temporary { .. }, _) => {
            anyhow!("{error}; set TMPDIR, or give a file and not a pipe")
        }
        _ => error.into(),
    }
}
