//! `--rm`: removes a source, once nothing can be lost by that.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};
use bitwring::Report;

use super::input::Input;
use super::names::{self, folder_of};
use super::plan::{Action, Plan};
use super::sys;

/// Removes `path`, whose output is the new file `target` if it is one. Otherwise says why not.
pub fn remove(
    plan: &Plan,
    path: &Path,
    input: &Input,
    report: &Report,
    target: Option<&Path>,
) -> Result<()> {
    let Some(target) = target else { bail!("not removed: the output is not a new regular file") };
    sys::sync_folder(folder_of(target)).with_context(|| {
        format!("not removed: {} is whole, but its folder cannot be synced", names::show(target))
    })?;
    match reason_to_keep(plan, path, input, report) {
        Some(reason) => bail!("not removed: {reason}"),
        None => fs::remove_file(path).context("cannot remove"),
    }
}

/// Why removing the source could lose something, if it could.
fn reason_to_keep(
    plan: &Plan,
    path: &Path,
    input: &Input,
    report: &Report,
) -> Option<&'static str> {
    let read = if plan.action == Action::Compress {
        report.original_bytes
    } else {
        report.compressed_bytes
    };
    let is_unchanged =
        || fs::metadata(path).is_ok_and(|now| sys::is_unchanged(&input.metadata, &now));
    if !input.metadata.is_file() {
        Some("it is not a regular file")
    } else if path.is_symlink() && !plan.flags.force {
        Some("it is a link; use -f to remove the link")
    } else if plan.base.as_ref().is_some_and(|base| base.is(&input.metadata)) {
        Some("it is the base of the patch")
    } else if plan.flags.range.is_some() {
        Some("the output holds only a range of the original")
    } else if plan.flags.recover {
        Some("--recover may ignore some of its bytes")
    } else if !is_unchanged() {
        Some("it changed while it was read")
    } else if read != input.metadata.len() {
        Some("some of its bytes were ignored")
    } else {
        None
    }
}
