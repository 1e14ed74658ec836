//! Tells a person when `--long` would have paid.

use std::io::{self, IsTerminal};
use std::path::Path;

use bitwring::{Format, Report};

use super::complain;
use super::plan::Plan;
use super::text::quotient;

/// The share of an input that must be far copies. The estimate runs high where the same few lines
/// are everywhere, and those gain nothing.
const MIN_SHARE: f64 = 0.25;

/// Whether somebody is there to read a hint, and could act on it.
pub fn may_help(plan: &Plan) -> bool {
    let finds_them = plan.flags.long.is_some() || plan.base.is_some();
    plan.format == Format::Wr && !finds_them && !plan.flags.quiet && io::stderr().is_terminal()
}

pub fn give(path: &Path, report: &Report) {
    if quotient(report.missed_bytes as f64, report.original_bytes as f64) >= MIN_SHARE {
        complain(path, "hint: much of it repeats from far back; --long would make it smaller");
    }
}
