//! `-N`: the name and the time of a file, in a gzip header.

use std::io::Seek;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use bitwring::{Format, GzipHeader, Options, Report};

use super::input::Input;
use super::plan::Plan;
use super::{names, sys};

fn wants_time(plan: &Plan) -> bool {
    plan.flags.time.unwrap_or(plan.flags.name)
}

/// The options for compressing the `input` at `path`. A time after 2106 does not fit, and is left out.
pub fn options_for(plan: &Plan, path: &Path, input: &Input) -> Options {
    let has_header = plan.format == Format::Gz;
    let name =
        path.file_name().filter(|_| has_header && plan.flags.name && !names::is_standard(path));
    let time = input.metadata.modified().ok();
    let time = time.filter(|_| has_header && wants_time(plan) && input.metadata.is_file());
    plan.options.clone().gzip_header(GzipHeader {
        name: name.map(|name| name.as_encoded_bytes().to_vec()),
        time: time.and_then(|time| {
            let seconds = time.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs();
            u32::try_from(seconds).ok()?.try_into().ok()
        }),
    })
}

/// `target`, or with `-N` the file beside it that the `input`, a regular file, names.
pub fn target(plan: &Plan, mut input: &Input, target: PathBuf) -> Result<PathBuf> {
    if !plan.flags.name {
        return Ok(target);
    }
    let header = GzipHeader::read(input)?;
    input.rewind().context("cannot read")?;
    Ok(renamed(target, header.as_ref()))
}

/// Only the last part of a stored name counts, so that no input can choose another folder.
pub fn renamed(target: PathBuf, header: Option<&GzipHeader>) -> PathBuf {
    let stored = header.and_then(|header| sys::name_from_bytes(header.name.as_ref()?));
    match stored.and_then(|stored| Path::new(stored).components().next_back()) {
        Some(Component::Normal(name)) => target.with_file_name(name),
        _ => target,
    }
}

/// The time that a decompressed file is to get, in place of its source's.
pub fn time(plan: &Plan, report: &Report) -> Option<SystemTime> {
    let seconds = report.gzip_header.as_ref().filter(|_| wants_time(plan))?.time?;
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds.get().into()))
}
