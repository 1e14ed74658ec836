//! What the program says about itself: its manual page, its completions and its licences.

use anyhow::Result;
use clap_mangen::Man;

use super::args::Cli;
use super::print;

pub fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::definition(), "wring", &mut script);
    print(script)
}

/// `cargo install` ships nothing but the program, so that has to hold the texts.
pub fn licences() -> Result<()> {
    print(concat!(
        include_str!("../../LICENSE"),
        "\n",
        include_str!("../../licenses/third-party.txt"),
    ))
}

/// One page, with a section for each subcommand in place of references to other pages.
pub fn page() -> Result<()> {
    let (command, mut page) = (Cli::definition(), Vec::new());
    let man = Man::new(command.clone().before_help(None));
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ] {
        section(&man, &mut page)?;
    }
    let mut text = String::from(".SH SUBCOMMANDS\n");
    for subcommand in Cli::subcommands() {
        let name = subcommand.get_name().to_owned();
        let template = "{about}\n\n{usage}\n\n{all-args}{after-help}";
        let own = subcommand.bin_name(format!("wring {name}")).disable_help_flag(true);
        let help = own.help_template(template).term_width(72).render_help();
        text += &format!(".SS {name}\n{}", verbatim(&help.to_string()));
    }
    for (title, words) in
        [("EXAMPLES", command.get_before_help()), ("NOTES", command.get_after_help())]
    {
        let words = words.map(ToString::to_string).unwrap_or_default();
        text += &format!(".SH {title}\n{}", verbatim(words.trim_start_matches("Examples:\n")));
    }
    print([page, text.into()].concat())
}

/// Roff that shows `text` as it is.
fn verbatim(text: &str) -> String {
    let lines =
        text.lines().map(|line| format!("\\&{}\n", line.replace('\\', r"\e").replace('-', r"\-")));
    format!(".nf\n{}.fi\n", lines.collect::<String>())
}
