//! Which files gzip, pigz and bzip2 replace by their output, and what they name that.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::cli::outcome::Outcome;
use crate::cli::plan::{Action, Plan};
use crate::cli::program::Program;
use crate::cli::{names, sys};

/// The name of the output that goes beside `path`, a regular file with this `metadata`.
pub fn target(plan: &Plan, path: &Path, metadata: &Metadata) -> Result<PathBuf> {
    let (program, force) = (plan.flags.program, plan.flags.force);
    ensure!(force || !path.is_symlink(), "is a link; use -f or -c to follow it");
    if program == Program::Gzip && sys::sets_ids(metadata) {
        return Err(Outcome::Skipped.because("is set-user-ID or set-group-ID; left unchanged"));
    } else if program != Program::Pigz && !force && sys::has_other_names(metadata) {
        return Err(Outcome::Skipped.because("has other hard links; use -f to part it from them"));
    }
    // Where gzip does not mind, it only says so.
    let skipped_unless = |gzip_minds: bool| match program {
        Program::Gzip if !gzip_minds => Outcome::Done,
        _ => Outcome::Skipped,
    };
    if plan.action == Action::Compress {
        if plan.naming.has_suffix(path) && (!force || program == Program::Bzip2) {
            return Err(skipped_unless(false).because("already has such a suffix; left unchanged"));
        }
        return Ok(plan.naming.compressed(path));
    }
    match plan.naming.decompressed(path) {
        Some(target) => Ok(target),
        None if program == Program::Bzip2 => {
            plan.warn(path, "has an unknown suffix, so its output gets .out");
            Ok(names::with_suffix(path, ".out"))
        }
        None => Err(skipped_unless(!plan.flags.quiet).because("has an unknown suffix; ignored")),
    }
}
