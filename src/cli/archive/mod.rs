//! `-a`, `-x`, `-la` and `-ta`: making an archive, and reading one.

pub mod create;
pub mod read;
mod rows;

use std::path::Path;

use bitwring::archive::{Event, Problem};

use super::outcome::Outcome;
use super::plan::{Action, Plan};
use super::{names, tell};

/// Tells the user of an `event`. What is about no known member is said of the `archive`.
pub fn report(plan: &Plan, archive: &Path, event: &Event) {
    let about =
        |name: &[u8]| if name.is_empty() { names::show(archive) } else { names::escape(name) };
    match event {
        Event::Done(member) if plan.flags.verbose > 0 && plan.action != Action::List => {
            tell(rows::name(member))
        }
        Event::Warning(name, problem) if !plan.flags.quiet => {
            tell(format_args!("wring: {}: warning: {problem}{}", about(name), advice(problem)));
        }
        Event::Failure(name, problem) => {
            plan.note(Outcome::Failed);
            tell(format_args!("wring: {}: {problem}{}", about(name), advice(problem)));
        }
        _ => {}
    }
}

fn advice(problem: &Problem) -> &'static str {
    match problem {
        Problem::Exists => "; use -f to replace it",
        Problem::Privileged(_) => " without --privileged",
        _ => "",
    }
}
