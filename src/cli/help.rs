//! Which of the shared options each subcommand's help shows.
//!
//! Every subcommand accepts them all, so that a script may pass the same ones to any.

use clap::{Arg, Command};

/// The options that a subcommand uses in a sense of its own: its name, their ids, and that sense.
const OWN_HELP: &[(&str, &str, &str)] = &[
    ("explain", "decompress", "Decode TEXT, which is written as the result of encoding is"),
    ("explain", "output", "Write the steps to FILE"),
    ("explain", "force", "Replace an existing FILE"),
    ("explain", "json", "Print the steps as one JSON object"),
    ("compare", "archive", "Compare archives of all these files and folders"),
    ("compare", "json", "Print one JSON object for each input"),
    ("lz77", "1", "The quickest search; -2 to -8 lie between [default: -2]"),
    ("lzw", "format", "The format to write, wr or Z; reading detects it [default: wr]"),
    ("bwt", "format", "The format to write, wr or bz2; reading detects it [default: wr]"),
    ("bwt", "1", "With --format bz2: blocks of 100 kB; -2 to -8 lie between"),
    ("bwt", "9", "With --format bz2: blocks of 900 kB (the default)"),
];

/// Whether the `subcommand` uses the option with this `id`, in its usual sense.
fn uses(subcommand: &str, id: &str) -> bool {
    match (subcommand, id) {
        ("explain" | "completions" | "man", _) => false,
        ("compare", "long" | "patch_from" | "rsyncable" | "block_size" | "parity") => true,
        ("compare", "archive" | "directory" | "exclude" | "reproducible" | "dictionary") => true,
        ("compare", "memory" | "recursive" | "progress" | "no_progress" | "quiet") => true,
        ("compare", _) => false,
        ("lz77", "9" | "fast_decode") => true,
        (_, "extract" | "directory" | "exclude" | "reproducible" | "privileged") => false,
        // These are about levels, other formats or the program itself.
        (
            _,
            "1" | "9" | "fast_decode" | "format" | "dictionary" | "name" | "no_name" | "license",
        ) => false,
        _ => true,
    }
}

/// Gives a `subcommand` its own copy of each shared option of `main`, as its help should show it.
pub fn tailor(subcommand: Command, main: &Command) -> Command {
    let name = subcommand.get_name().to_owned();
    let own_copy = |option: &Arg| {
        let id = option.get_id().as_str();
        match OWN_HELP.iter().find(|own| (own.0, own.1) == (&name, id)) {
            Some(&(.., help)) => option.clone().help(help).help_heading(None),
            None => option.clone().hide(option.is_hide_set() || !uses(&name, id)),
        }
    };
    subcommand.args(main.get_arguments().filter(|it| it.is_global_set()).map(own_copy))
}
