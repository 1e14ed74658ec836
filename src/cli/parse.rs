//! From the words on the command line to the arguments.

use anyhow::Result;

use super::args::{Cli, LEVELS, Usage};

impl Cli {
    /// This process's arguments, or `None` if they asked for help, which has been printed.
    pub fn parse_arguments() -> Result<Option<Self>> {
        // Copying every option to every subcommand takes as long as compressing a megabyte. So only
        // those that are named take part, unless there is help or an error to word.
        let lean = Self::with_subcommands(|name| std::env::args_os().any(|word| word == name));
        let matches = match lean.try_get_matches().or_else(|_| Self::definition().try_get_matches())
        {
            Ok(matches) => matches,
            Err(error) if error.use_stderr() => return Err(Usage(one_line(&error)).into()),
            Err(help) => return super::print(help.to_string()).map(|()| None),
        };
        let mut cli: Self = clap::FromArgMatches::from_arg_matches(&matches)?;
        cli.command = matches
            .subcommand()
            .map(|_| clap::FromArgMatches::from_arg_matches(&matches))
            .transpose()?;
        cli.flags.level =
            (1..).zip(LEVELS).find(|(_, id)| matches.get_flag(id)).map(|(level, _)| level);
        Ok(Some(cli))
    }
}

/// The cause and the tips of a parser's error, without its usage summary.
fn one_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let paragraphs = text.trim_start_matches("error: ").split("\n\n");
    let wanted =
        paragraphs.filter(|text| !text.starts_with("Usage:") && !text.starts_with("For more"));
    let sentences: Vec<String> =
        wanted.map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    format!("{}; see wring --help", super::names::escape(sentences.join("; ").as_bytes()))
}
