//! `--repair`: writes a damaged file again, under another name.

use std::io::{BufWriter, IsTerminal};
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use bitwring::{Meter, Repair};
use serde_json::json;

use super::args::StatsForm;
use super::ends::{close, open, warn_of_change};
use super::new_file::NewFile;
use super::plan::Plan;
use super::progress::{Progress, Status};
use super::text::amount;
use super::{complain, damage, names, tell};

pub fn run(plan: &Plan, path: &Path) -> Result<()> {
    let (input, mut output) = open(plan, path)?;
    let (started, meter) = (Instant::now(), Meter::new());
    let (written, total) = (meter.clone(), input.expected_len());
    let progress =
        Progress::start(plan, path, output.is_terminal() || input.file.is_terminal(), move || {
            let done = written.compressed_bytes();
            Status::new(done, total, format!("{} written", amount(done)))
        });
    let repair = bitwring::repair(&input, BufWriter::new(&mut output), plan.limits, &meter)
        .map_err(|error| damage::with_advice(plan, path, error))?;
    drop(progress);
    let target = close(plan, path, &input, output)?.map(NewFile::commit).transpose()?;
    warn_of_change(plan, path, &input);

    if plan.flags.stats == Some(StatsForm::Json) {
        let Repair { rebuilt_bytes, stray_bytes, .. } = repair.unwrap_or_default();
        tell(json!({
            "file": names::for_json(path),
            "compressed_bytes": meter.compressed_bytes(),
            "damaged": repair.is_some(),
            "rebuilt_bytes": rebuilt_bytes,
            "stray_bytes": stray_bytes,
            "seconds": started.elapsed().as_secs_f64(),
        }));
    } else if !plan.flags.quiet || plan.flags.stats.is_some() {
        let what = repair.map_or("found no damage".into(), |repair| repair.to_string());
        let output = target.map_or("the output".into(), |target| names::show(&target));
        complain(path, format_args!("{what}; {output} is whole"));
    }
    Ok(())
}
