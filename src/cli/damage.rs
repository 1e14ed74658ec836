//! What people are told about a damaged input.

use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use bitwring::archive::Summary;
use bitwring::{Damage, Error, Format, Report};

use super::outcome::Outcome;
use super::plan::{Action, Plan};
use super::text::{counted, grouped};
use super::{complain, names, patch};

/// The `error` that reading `path` met, and the way past it if it may be damage.
pub fn with_advice(plan: &Plan, path: &Path, error: Error) -> anyhow::Error {
    let is_corrupt = shows_damage(&error) || matches!(error, Error::Foreign { .. });
    let outcome = if is_corrupt { Outcome::Corrupt } else { Outcome::Failed };
    outcome.because(advise(plan, path, error).to_string())
}

fn advise(plan: &Plan, path: &Path, error: Error) -> anyhow::Error {
    let should_be_compressed = names::is_standard(path) || plan.naming.decompressed(path).is_some();
    let condition = match error {
        _ if plan.flags.recover => return patch::with_name(plan.base.as_ref(), error),
        Error::Foreign { at: 0, format: "zip", .. } if !plan.is_stand_in() => {
            return anyhow!("is a zip archive; wring -x extracts it, and wring -la lists it");
        }
        Error::MissingDictionary { .. } if plan.flags.dictionary.is_some() => {
            return anyhow!("{error}, and -D gives another");
        }
        Error::MissingDictionary { .. } => return anyhow!("{error}; give that with -D FILE"),
        Error::Unrepaired(_) => return anyhow!("{error}; it has parity, so try wring --repair"),
        Error::BeyondRepair(_) => "",
        Error::NoParity => "if it is damaged, ",
        Error::Corrupt { .. } | Error::Truncated { .. } if plan.action == Action::Test => {
            "found no parity to repair it with, but "
        }
        Error::Corrupt { .. } | Error::Truncated { .. } | Error::BadArchive { .. } => "",
        Error::NoArchive if names::archive_format_of(path).is_some() => "if it is damaged, ",
        Error::Unrecognised if should_be_compressed => "if it is damaged, ",
        Error::Foreign { at: 1.., .. } => "if it is damaged, ",
        _ => return patch::with_name(plan.base.as_ref(), error),
    };
    let action = if plan.flags.archive { "-x" } else { "-d" };
    anyhow!("{error}; {condition}wring {action} --recover saves what is intact")
}

fn costs_nothing(damage: &Damage) -> bool {
    matches!(
        damage,
        Damage::Trailing(_)
            | Damage::Zeros(_)
            | Damage::NoEndBlock(_)
            | Damage::Repaired(_)
            | Damage::Index(_)
    )
}

/// Whether an input that was read to its end is damaged, or at least seems to be cut.
pub fn is_damaged(report: &Report) -> bool {
    report.damage.iter().any(|part| !matches!(part, Damage::Trailing(_) | Damage::Zeros(_)))
}

/// Whether `error` shows that the input is damaged. Any other leaves that open.
pub fn shows_damage(error: &Error) -> bool {
    use Error::*;
    matches!(
        error,
        Empty
            | Unrecognised
            | Truncated { .. }
            | Corrupt { .. }
            | BadArchive { .. }
            | BeyondRepair(_)
            | Unrepaired(_)
    )
}

/// Fails if recovery found nothing, so that no output is made of it.
pub fn refuse_total_loss(plan: &Plan, report: &Report) -> Result<()> {
    let is_harmless = report.damage.iter().all(costs_nothing);
    // A stream that was never found may have been of another format.
    let may_be_other =
        report.streams == 0 && report.format == Format::Wr && plan.flags.format.is_none();
    let advice = if may_be_other {
        "; if it was .bz2, add --format bz2, and likewise for gz, zst, xz or lz4"
    } else {
        ""
    };
    ensure!(is_harmless || report.blocks > 0, "found no intact block to recover{advice}");
    Ok(())
}

/// Warns of damage that cost nothing, and fails for any other. With `removes`, it also says that
/// the source is kept. A test fails even for damage that was mended.
pub fn check(plan: &Plan, path: &Path, report: &Report, removes: bool) -> Result<()> {
    if !report.damage.iter().all(costs_nothing) {
        return Err(list(path, report));
    }
    for part in &report.damage {
        let warning = match part {
            Damage::Repaired(_) if plan.action == Action::Test => {
                bail!("damaged, but it can be repaired: wring --repair writes a whole copy")
            }
            Damage::Trailing(_) if report.has_unread_input => {
                bail!("{part}, and stopped searching it for more; --recover reads to the end")
            }
            Damage::Repaired(_) => {
                format!(
                    "damaged, but the output is right, as its {part}; wring --repair writes a whole copy"
                )
            }
            _ => part.to_string(),
        };
        if removes {
            plan.note(Outcome::Warned);
            complain(path, format_args!("warning: {warning}; not removed"));
        } else {
            plan.warn(path, warning);
        }
    }
    Ok(())
}

/// The same for an archive, whose damaged members have been named already.
pub fn check_archive(plan: &Plan, path: &Path, summary: &Summary) -> Result<()> {
    let Summary { members, failures, report, .. } = summary;
    if report.damage.iter().all(costs_nothing) {
        return check(plan, path, report, false);
    }
    let (intact, losses) = (counted(*members, "member"), counted(*failures, "failure"));
    let is_unchecked = report.format == Format::Z
        || report.damage.iter().any(|it| matches!(it, Damage::Unchecked(_)));
    let doubt =
        if is_unchecked { "; no checksum confirms those, so some may be wrong" } else { "" };
    bail!("damaged, with {losses}; recovered {intact}{doubt}")
}

/// Lists what recovery passed over, and returns the error that sums it up.
fn list(path: &Path, report: &Report) -> anyhow::Error {
    let (mut zeros, mut cuts) = (0, 0);
    for part in &report.damage {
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
    if report.damage.iter().any(|part| matches!(part, Damage::Unchecked(_))) {
        summary += "; the bytes that no checksum confirms may be wrong";
    }
    if zeros > 0 {
        summary += "; if it is a tar, use wring -x --recover or read it with tar -i, as tar stops at the zeros without a word";
    }
    anyhow!(summary)
}
