//! `-x`, `-la` and `-ta`: the first path is the archive, and any others are members of it.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use bitwring::archive::{Archive, Destination, Summary};
use bitwring::{Error, Meter};

use super::rows;
use crate::cli::damage;
use crate::cli::input::Input;
use crate::cli::output::Output;
use crate::cli::plan::{Action, Plan};
use crate::cli::progress::{Progress, Status};
use crate::cli::stats::Stats;

/// How much goes to standard output at a time.
const BUFFER_LEN: usize = 128 << 10;

pub fn run(plan: &Plan) {
    let path = &plan.paths[0];
    read(plan, path).unwrap_or_else(|error| plan.fail(path, error));
}

fn read(plan: &Plan, path: &Path) -> Result<()> {
    let flags = &plan.flags;
    let (input, started, meter) =
        (Input::open_compressed(path, flags.force)?, Instant::now(), Meter::new());
    let mut archive = Archive::new(plan.decoder(path, &input).meter(&meter));
    archive = plan.paths[1..]
        .iter()
        .fold(archive, |it, member| it.select(member.as_os_str().as_encoded_bytes()));
    archive = flags.exclude.iter().fold(archive, |it, glob| it.exclude(glob.as_encoded_bytes()));
    archive = archive.observe(|event| super::report(plan, path, &event));

    let prints = plan.action == Action::List || plan.action == Action::Decompress && flags.stdout;
    let output = if prints { Output::stdout(&input)? } else { Output::Nowhere };
    let uses_terminal = output.is_terminal() || input.file.is_terminal() || flags.verbose > 0;
    let total = input.expected_len();
    let progress =
        Progress::start(plan, path, uses_terminal, move || Status::of_meter(&meter, false, total));
    let outcome = work(plan, archive, BufWriter::with_capacity(BUFFER_LEN, output));
    drop(progress);
    let summary = outcome.map_err(|error| damage::with_advice(plan, path, error))?;
    if plan.action != Action::List {
        let (report, seconds) = (&summary.report, started.elapsed().as_secs_f64());
        Stats { path, action: plan.action, report, entropy: None, seconds }.print(flags);
    }
    damage::check_archive(plan, path, &summary)
}

fn work(
    plan: &Plan,
    archive: Archive<&Input>,
    mut output: impl Write,
) -> bitwring::Result<Summary> {
    let flags = &plan.flags;
    let summary = match plan.action {
        Action::List if flags.json => {
            archive.list(|member| writeln!(output, "{}", rows::as_json(member)))
        }
        Action::List if flags.verbose > 0 => {
            archive.list(|member| writeln!(output, "{}", rows::as_text(member)))
        }
        Action::List => archive.list(|member| writeln!(output, "{}", rows::name(member))),
        Action::Test => archive.test(),
        _ if flags.stdout => archive.read(|_, contents| io::copy(contents, &mut output).map(drop)),
        _ => {
            let destination =
                Destination::new(flags.directory.as_deref().unwrap_or(Path::new(".")));
            archive.extract(
                &destination
                    .replace(flags.force)
                    .sparse(!flags.no_sparse)
                    .privileged(flags.privileged),
            )
        }
    };
    summary.and_then(|summary| output.flush().map(|()| summary).map_err(Error::Write))
}
