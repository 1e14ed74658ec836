//! `-a`: one archive of all the paths.

use std::fs;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bitwring::archive::{Archiver, Event};
use bitwring::{Format, Meter};

use crate::cli::ends::{refuse_needed_file, refuse_terminal, warn_of_access, warn_of_name};
use crate::cli::outcome::Usage;
use crate::cli::output::Output;
use crate::cli::plan::Plan;
use crate::cli::progress::{Progress, Status};
use crate::cli::stats::Stats;
use crate::cli::stream::Stream;
use crate::cli::{names, patch, sys, tell};

/// One for the paths of the `plan`, with what it says of names and attributes.
pub fn archiver<'a>(plan: &Plan) -> Result<Archiver<'a>> {
    let flags = &plan.flags;
    let mut archiver =
        Archiver::new(&plan.paths).within(flags.directory.clone().unwrap_or_default());
    archiver = flags.exclude.iter().fold(archiver, |it, glob| it.exclude(glob.as_encoded_bytes()));
    if !flags.reproducible {
        return Ok(archiver);
    }
    let epoch = std::env::var_os("SOURCE_DATE_EPOCH").filter(|it| !it.is_empty());
    let seconds = epoch.map_or(Some(0), |text| text.to_str()?.parse().ok());
    Ok(archiver
        .reproducible(seconds.ok_or(Usage("SOURCE_DATE_EPOCH is not a number of seconds".into()))?))
}

/// The name of the archive of one `path`. It goes beside that, or into the working folder if the path is counted
/// from another or has no name of its own.
fn name_for(plan: &Plan, path: &Path) -> Result<PathBuf> {
    let stem = match (path.file_name(), &plan.flags.directory) {
        (Some(name), None) => path.with_file_name(name),
        (Some(name), Some(_)) => name.into(),
        (None, folder) => {
            let real = folder.clone().unwrap_or_default().join(path).canonicalize().ok();
            let name = real.as_deref().and_then(Path::file_name);
            name.with_context(|| {
                format!("{}: has no name; name the archive with -o", names::show(path))
            })?
            .into()
        }
    };
    let is_compressed_tar = !matches!(plan.format, Format::Tar | Format::Zip);
    Ok(plan
        .naming
        .compressed(&names::with_suffix(&stem, if is_compressed_tar { ".tar" } else { "" })))
}

pub fn run(plan: &Plan) -> Result<()> {
    let archiver = archiver(plan)?;
    let (name, output) = match &plan.flags.output {
        Some(target) => (target.clone(), Output::named(None, target, plan.flags.force)?),
        None if plan.flags.stdout => ("(stdout)".into(), Output::Stream(Stream::stdout()?)),
        None => {
            let target = name_for(plan, &plan.paths[0])?;
            (target.clone(), Output::beside(None, &target, plan.flags.force)?)
        }
    };
    write(plan, archiver, &name, output).unwrap_or_else(|error| plan.fail(&name, error));
    Ok(())
}

fn write<'a>(
    plan: &'a Plan,
    mut archiver: Archiver<'a>,
    name: &'a Path,
    mut output: Output,
) -> Result<()> {
    refuse_needed_file(plan, &output, false)?;
    refuse_terminal(plan, &output)?;
    let folder = plan.flags.directory.clone().unwrap_or_default();
    if let Output::File(file) = &output {
        warn_of_name(plan, name, &file.target);
        if let Ok(old) = fs::metadata(&file.target) {
            // A shell's `*` may well name the last archive. Any other file would be lost.
            let is_old = |path: &PathBuf| {
                fs::metadata(folder.join(path)).is_ok_and(|it| sys::is_same_file(&it, &old))
            };
            let is_archive = names::archive_format_of(name).is_some();
            ensure!(
                is_archive || !plan.paths.iter().any(is_old),
                "the output is one of the inputs; name another with -o"
            );
            archiver = archiver.ignore(&old);
        }
    }
    if let Some(own) = output.stream().and_then(|stream| stream.file().metadata().ok()) {
        archiver = archiver.ignore(&own);
    }
    if let [path] = &plan.paths[..]
        && folder.join(path).is_symlink()
        && folder.join(path).is_dir()
    {
        plan.warn(path, "is a link, and only the link is stored; for what is in the folder, end its name with /");
    }
    if plan.flags.verbose > 1 {
        archiver = archiver.trace(|line| tell(line));
    }

    let (started, meter, total) = (Instant::now(), Meter::new(), Arc::new(OnceLock::new()));
    let (shown_meter, shown_total) = (meter.clone(), Arc::clone(&total));
    let progress =
        Progress::start(plan, name, output.is_terminal() || plan.flags.verbose > 0, move || {
            Status::of_meter(&shown_meter, true, shown_total.get().copied())
        });
    let archiver = archiver.meter(&meter).observe(move |event| match event {
        Event::Planned(len) => drop(total.set(len)),
        _ => super::report(plan, name, &event),
    });
    let summary = archiver.write(BufWriter::new(&mut output), &plan.options);
    drop(progress);
    let summary = summary.map_err(|error| patch::with_name(plan.base.as_ref(), error))?;
    let report = &summary.report;
    ensure!(report.members != Some(0) || summary.failures == 0, "nothing could be archived");
    match output {
        Output::File(file) => {
            warn_of_access(plan, name, file.take_after(None));
            file.commit()?;
        }
        Output::Stream(stream) => stream.close()?,
        Output::Nowhere => {}
    }
    let seconds = started.elapsed().as_secs_f64();
    Stats { path: name, action: plan.action, report, entropy: None, seconds }.print(&plan.flags);
    plan.base
        .iter()
        .filter_map(|base| base.fault(report))
        .for_each(|warning| plan.warn(name, warning));
    Ok(())
}
