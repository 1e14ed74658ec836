//! What people are told about a damaged input.

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use bitwring::{Damage, Error, Format, Report};

use super::plan::Plan;
use super::text::{counted, grouped};
use super::{complain, names, patch};

/// The `error` that reading `path` met, and the way past it if it may be damage.
pub fn with_advice(plan: &Plan, path: &Path, error: Error) -> anyhow::Error {
    let should_be_compressed = names::is_standard(path) || plan.naming.decompressed(path).is_some();
    let condition = match error {
        _ if plan.flags.recover => return patch::with_name(plan.base.as_ref(), error),
        Error::Corrupt { .. } | Error::Truncated { .. } => "",
        Error::Unrecognised if should_be_compressed => "if it is damaged, ",
        Error::Foreign { at: 1.., .. } => "if it is damaged, ",
        _ => return patch::with_name(plan.base.as_ref(), error),
    };
    anyhow!("{error}; {condition}wring -d --recover saves what is intact")
}

/// Fails if recovery found nothing, so that no output is made of it.
pub fn refuse_total_loss(plan: &Plan, report: &Report, damage: &[Damage]) -> Result<()> {
    let is_harmless = matches!(damage, [] | [Damage::Trailing(_)]);
    // A stream that was never found may have been of another format.
    let may_be_other =
        report.streams == 0 && report.format == Format::Wr && plan.flags.format.is_none();
    let advice =
        if may_be_other { "; if it was .bz2, add --format bz2; if .gz, --format gz" } else { "" };
    ensure!(is_harmless || report.blocks > 0, "found no intact block to recover{advice}");
    Ok(())
}

/// Lists what recovery passed over, and returns the error that sums it up.
pub fn list(path: &Path, report: &Report, damage: &[Damage]) -> anyhow::Error {
    let (mut zeros, mut cuts) = (0, 0);
    for part in damage {
        complain(path, part);
        match part {
            Damage::Lost(range) => zeros += range.end - range.start,
            Damage::Cut(_) => cuts += 1,
            _ => {}
        }
    }
    let mut summary = String::from("damaged");
    if zeros > 0 {
        summary += &format!("; {} lost bytes are zeros", grouped(zeros));
    }
    if report.format == Format::Z {
        summary += "; nothing after the damage can be recovered from .Z, and what is just before it may be wrong";
    } else if cuts > 0 {
        summary +=
            &format!("; in {}, an unknown number of bytes may be missing", counted(cuts, "place"));
    } else if zeros == 0 {
        summary += ", but no block is known to be lost";
    }
    if damage.iter().any(|part| matches!(part, Damage::Unchecked(_))) {
        summary += "; the bytes that no checksum confirms may be wrong";
    }
    anyhow!(summary)
}
