//! `--patch-from`: the base, and keeping it from harm. A patch is of no use without it.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use bitwring::{Base, Error, Report};

use super::input::Input;
use super::output::Output;
use super::text::counted;
use super::{names, sys};

pub struct BaseFile {
    pub base: Base,
    path: PathBuf,
    metadata: Metadata,
}

impl BaseFile {
    pub fn open(path: &Path, may_be_folder: bool) -> Result<Self> {
        let open = || {
            let (base, metadata) = if !names::is_standard(path) && path.is_dir() {
                ensure!(may_be_folder, "is a folder, which goes with -a or -x");
                (Base::from_folder(path), path.metadata()?)
            } else {
                let Input { file, metadata, .. } = Input::open(path)?;
                (Base::from_file(file), metadata)
            };
            let base = base.map_err(|error| with_name(None, error))?;
            Ok(Self { base, path: path.to_owned(), metadata })
        };
        open().with_context(|| format!("--patch-from {}", names::show(path)))
    }

    /// A warning, if the patch with this `report` could not be made from all of its original.
    pub fn fault(&self, report: &Report) -> Option<String> {
        let (name, fault) = (names::show(&self.path), report.base_fault.as_ref()?);
        let form = if report.base == Some(self.base.id()) {
            "its bytes as they are"
        } else {
            "what comes before that"
        };
        Some(format!("{name} does not decompress ({fault}), so the patch is from {form}"))
    }

    /// Whether it is the file with that `metadata`.
    pub fn is(&self, metadata: &Metadata) -> bool {
        sys::is_same_file(&self.metadata, metadata) && sys::holds_data(metadata)
    }

    /// Fails if `output` would take its place, unless that `is_update`: the whole of a new version,
    /// which gets the name only once it is complete.
    pub fn refuse_as(&self, output: &Output, is_update: bool) -> Result<()> {
        let is_safe = is_update && matches!(output, Output::File(_));
        let is_same = !is_safe && output.existing().is_some_and(|metadata| self.is(&metadata));
        ensure!(!is_same, "the output is the base of the patch; name another with -o");
        Ok(())
    }
}

/// A warning of what a test without a base has left out, if its `report` is of a patch.
pub fn left_unchecked(report: &Report) -> Option<String> {
    let (base, unchecked) = (report.base?, counted(report.unchecked_bytes, "byte"));
    Some(format!(
        "the patch is intact, but its base ({base}) was not checked, nor were {unchecked} that depend on it; give that with --patch-from FILE"
    ))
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
        (Error::Temporary { .. }, Some(_)) => anyhow!("{error}; set TMPDIR"),
        (Error::Temporary { .. }, None) => {
            anyhow!("{error}; set TMPDIR, or give a file and not a pipe")
        }
        _ => error.into(),
    }
}
