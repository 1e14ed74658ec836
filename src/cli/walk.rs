//! Visits the inputs that were named, and with `-r`, the files in folders.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::plan::{Action, Plan};

/// Calls `work` on each input of the plan, and reports its errors.
pub fn for_each(plan: &Plan, mut work: impl FnMut(&Path) -> Result<()>) {
    plan.paths.iter().for_each(|root| under(plan, root, &mut work));
}

/// The same for one of the paths that were given, and with `-r`, all that is in it.
pub fn under(plan: &Plan, root: &Path, mut work: impl FnMut(&Path) -> Result<()>) {
    let mut is_idle = true;
    let mut pending = vec![root.to_owned()];
    while let Some(path) = pending.pop() {
        let outcome = if plan.descends_into(&path) {
            entries(plan, &path)
                .map(|entries| pending.extend(entries))
                .context("cannot read the folder")
        } else {
            is_idle = false;
            work(&path)
        };
        if let Err(error) = outcome {
            plan.fail(&path, error);
            is_idle = false;
        }
    }
    if is_idle && !plan.is_stand_in() {
        let wanted = match plan.action {
            Action::Compress => "that is not compressed already",
            Action::Compare => "to compare",
            _ => "with the suffix of a compressed one",
        };
        plan.warn(root, format_args!("nothing to do: found no regular file {wanted}"));
    }
}

/// The folders in `folder`, and the regular files whose names suit the action, last first.
fn entries(plan: &Plan, folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let suits = |path: &Path| match plan.action {
        _ if plan.is_stand_in() && plan.flags.stdout => true,
        Action::Compress => !plan.naming.has_suffix(path),
        Action::Compare => true,
        _ => plan.naming.decompressed(path).is_some(),
    };
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, kind) = (entry.path(), entry.file_type()?);
        if kind.is_dir() || kind.is_file() && suits(&path) {
            paths.push(path);
        }
    }
    paths.sort_by(|a, b| b.cmp(a));
    Ok(paths)
}
