//! Which files the programs that wring stands in for take, and what they name that.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::cli::outcome::Outcome;
use crate::cli::plan::{Action, Plan};
use crate::cli::program::Program;
use crate::cli::{names, sys};

/// The name of the output that goes beside `path`, a regular file with this `metadata`.
pub fn target(plan: &Plan, path: &Path, metadata: &Metadata) -> Result<PathBuf> {
    let (program, force) = (plan.flags.program, plan.flags.force);
    // xz minds only what it would remove.
    let is_careful = !force && (program != Program::Xz || plan.flags.rm);
    if is_careful && path.is_symlink() {
        let outcome = if program == Program::Xz { Outcome::Skipped } else { Outcome::Failed };
        return Err(outcome.because("is a link; use -f or -c to follow it"));
    } else if (program == Program::Gzip || program == Program::Xz && is_careful)
        && sys::sets_ids(metadata)
    {
        return Err(Outcome::Skipped.because("is set-user-ID or set-group-ID; left unchanged"));
    } else if is_careful
        && !matches!(program, Program::Pigz | Program::Zstd)
        && sys::has_other_names(metadata)
    {
        return Err(Outcome::Skipped.because("has other hard links; use -f to part it from them"));
    }
    // Where gzip does not mind, it only says so.
    let skipped_unless = |gzip_minds: bool| match program {
        Program::Gzip if !gzip_minds => Outcome::Done,
        _ => Outcome::Skipped,
    };
    if plan.action == Action::Compress {
        let minds_suffix = program == Program::Bzip2 || !force && program != Program::Zstd;
        if minds_suffix && plan.naming.has_suffix(path) {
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
