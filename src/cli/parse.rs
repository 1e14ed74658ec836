//! From the words on the command line to the arguments.

use std::env::ArgsOs;
use std::path::Path;

use anyhow::Result;
use clap::ArgMatches;
use clap::error::{ContextKind, ContextValue};

use super::args::{Cli, LEVELS};
use super::command_line::CommandLine;
use super::outcome::Usage;
use super::program::Alias;
use super::{names, print, tell};

impl Cli {
    /// The arguments that were `typed` after the program's name, or `None` if they asked for help,
    /// which has been printed.
    pub fn parse_arguments(alias: Alias, typed: ArgsOs) -> Result<Option<Self>> {
        let (main, subcommands) = (Self::without_subcommands(), Self::subcommands());
        let words = ["wring"].into_iter().chain(alias.implied).map(Into::into).chain(typed);
        let CommandLine { words, subcommand, mut warnings, .. } =
            CommandLine::tidy(words.collect(), &main, &subcommands).map_err(|topic| {
                let topic = names::escape(topic.as_encoded_bytes());
                Usage(format!("{topic}: no such subcommand; see wring --help"))
            })?;
        // Copying every option to every subcommand takes as long as compressing a megabyte. So only
        // those that are named take part, unless there is help or an error to word.
        let is_named =
            |command: &clap::Command| words.iter().any(|word| word == command.get_name());
        let lean = main.subcommands(subcommands.into_iter().filter(is_named));
        let parse = |command: clap::Command| command.try_get_matches_from(&words);
        let parsed = parse(lean).or_else(|_| parse(Self::definition()));
        let Some(matches) = unless_help(parsed, "wring")? else { return Ok(None) };
        let mut cli: Self = clap::FromArgMatches::from_arg_matches(&matches)?;
        cli.command = matches
            .subcommand()
            .map(|_| clap::FromArgMatches::from_arg_matches(&matches))
            .transpose()?;
        cli.flags.level = level_of(&matches);

        let is_input = |path: &Path| {
            exists(path) && (cli.flags.recursive || cli.flags.archive || !path.is_dir())
        };
        warnings.extend(subcommand.filter(|name| is_input(name.as_ref())).map(|name| {
            format!("{name} is taken for the subcommand; for the file, write ./{name}")
        }));
        for warning in warnings.iter().filter(|_| !cli.flags.quiet) {
            tell(format_args!("wring: warning: {warning}"));
        }
        Ok(Some(cli))
    }
}

/// What the parser of the program with this `name` made of its words, unless that is help to print.
pub fn unless_help(
    parsed: clap::error::Result<ArgMatches>,
    name: &str,
) -> Result<Option<ArgMatches>> {
    match parsed {
        Ok(matches) => Ok(Some(matches)),
        Err(error) if error.use_stderr() => {
            Err(Usage(format!("{}; see {name} --help", one_line(error))).into())
        }
        Err(help) => print(help.to_string()).map(|()| None),
    }
}

pub fn level_of(matches: &ArgMatches) -> Option<u8> {
    (1..).zip(LEVELS).find(|(_, id)| matches.get_flag(id)).map(|(level, _)| level)
}

pub fn exists(path: impl AsRef<Path>) -> bool {
    path.as_ref().symlink_metadata().is_ok()
}

/// Whether `typed` could be a slip of the fingers for `meant`.
pub fn is_slip(typed: &str, meant: &str) -> bool {
    strsim::damerau_levenshtein(typed, meant) <= meant.len() / 3
}

/// The cause and the tips of a parser's error, without its usage summary.
fn one_line(mut error: clap::Error) -> String {
    drop_misleading_tips(&mut error);
    let text = error.to_string();
    let paragraphs = text.trim_start_matches("error: ").split("\n\n");
    let wanted =
        paragraphs.filter(|text| !text.starts_with("Usage:") && !text.starts_with("For more"));
    let sentences: Vec<String> =
        wanted.map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    names::escape(sentences.join("; ").as_bytes())
}

/// An unknown option is seldom a file, and an option that merely resembles it may do the opposite.
fn drop_misleading_tips(error: &mut clap::Error) {
    let Some(typed) = error.get(ContextKind::InvalidArg).map(ToString::to_string) else { return };
    if let Some(similar) = error.get(ContextKind::SuggestedArg).map(ToString::to_string) {
        let [typed, similar] = [&typed, &similar].map(|option| option.trim_start_matches('-'));
        let is_negated =
            |option: &str| ["no", "un", "de"].iter().any(|prefix| option.starts_with(prefix));
        let is_near = similar.starts_with(typed) || is_slip(typed, similar);
        if !is_near || is_negated(typed) && !is_negated(similar) {
            error.remove(ContextKind::SuggestedArg);
        }
    }
    if let Some(ContextValue::StyledStrs(mut tips)) = error.remove(ContextKind::Suggested) {
        tips.retain(|tip| exists(&typed) || !tip.to_string().contains("as a value"));
        if !tips.is_empty() {
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(tips));
        }
    }
}
