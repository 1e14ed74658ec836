//! Rewrites the command line where the parser's own rules are not what people expect.
//!
//! It takes one pass, and adds no word.

use std::ffi::OsString;
use std::path::Path;

/// Gives wring's level, or 0, for a number that was typed as one. There is none for a number that is too high.
pub type LevelScale = fn(u32) -> Option<u32>;

const HIGHEST_LEVEL: u32 = 9;
pub const OWN_SCALE: LevelScale = |number| Some(number).filter(|&level| level <= HIGHEST_LEVEL);

pub struct CommandLine {
    pub words: Vec<OsString>,
    pub subcommand: Option<String>,
    pub warnings: Vec<String>,
    scale: LevelScale,
}

impl CommandLine {
    /// Only reads the levels among `words`, which start with the program's name.
    pub fn with_levels(words: Vec<OsString>, command: &clap::Command, scale: LevelScale) -> Self {
        let mut this = Self { words, subcommand: None, warnings: Vec::new(), scale };
        this.scan([command].into_iter());
        this
    }

    /// Also moves the subcommand to the front. The parser would keep the options before it apart from
    /// those after it, so that neither overrode or conflicted with the other.
    ///
    /// Fails with the word that follows `help`, if that is no subcommand.
    pub fn tidy(
        words: Vec<OsString>,
        main: &clap::Command,
        subcommands: &[clap::Command],
    ) -> Result<Self, OsString> {
        let mut this = Self { words, subcommand: None, warnings: Vec::new(), scale: OWN_SCALE };
        let subcommand = |word: &OsString| {
            subcommands.iter().map(clap::Command::get_name).find(|name| word == name)
        };
        let mut operands = this.scan(subcommands.iter().chain([main])).into_iter();
        let Some(mut first) = operands.next() else { return Ok(this) };
        if this.words[first] == "help" && Path::new("help").symlink_metadata().is_err() {
            this.words[first] = "--help".into();
            let Some(topic) = operands.next() else { return Ok(this) };
            if subcommand(&this.words[topic]).is_none() {
                return Err(this.words.swap_remove(topic));
            }
            first = topic;
        }
        this.subcommand = subcommand(&this.words[first]).map(str::to_owned);
        if this.subcommand.is_some() {
            this.words[1..=first].rotate_right(1);
        }
        Ok(this)
    }

    /// Reads the levels, and returns the places before any `--` that hold neither options nor values.
    fn scan<'a>(&mut self, commands: impl Iterator<Item = &'a clap::Command>) -> Vec<usize> {
        let with_values: Vec<&clap::Arg> = (commands.flat_map(clap::Command::get_arguments))
            .filter(|option| option.get_action().takes_values() && !option.is_require_equals_set())
            .collect();
        let (mut operands, mut places) = (Vec::new(), 1..self.words.len());
        while let Some(place) = places.next() {
            let word = self.words[place].to_string_lossy().into_owned();
            let is_value_next = if word == "--" {
                break;
            } else if let Some(long) = word.strip_prefix("--") {
                with_values.iter().any(|option| option.get_long() == Some(long))
            } else if word.starts_with('-') && word != "-" {
                let takes_value =
                    |short| with_values.iter().any(|option| shorts_of(option).contains(&short));
                let (flags, rest) = word.split_at(word.find(takes_value).unwrap_or(word.len()));
                if self.words[place] == *word {
                    self.words[place] = (self.read_levels(flags) + rest).into();
                }
                rest.len() == 1
            } else {
                operands.push(place);
                false
            };
            if is_value_next {
                places.next();
            }
        }
        operands
    }

    /// Makes each number among short `flags` one digit. The parser would take `-22` for `-2 -2`.
    fn read_levels(&mut self, mut flags: &str) -> String {
        let mut read = String::new();
        while let Some(start) = flags.find(|flag: char| flag.is_ascii_digit()) {
            let (before, rest) = flags.split_at(start);
            let number;
            (number, flags) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
            let level = number.parse().ok().and_then(self.scale).unwrap_or_else(|| {
                self.warnings.push(format!(
                    "there is no level {number}; using {HIGHEST_LEVEL}, the highest"
                ));
                HIGHEST_LEVEL
            });
            read += &format!("{before}{level}");
        }
        read + flags
    }
}

fn shorts_of(option: &clap::Arg) -> Vec<char> {
    option.get_short_and_visible_aliases().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::args::Cli;

    fn tidied(line: &str) -> (String, usize) {
        let CommandLine { words, warnings, .. } = CommandLine::tidy(
            line.split(' ').map(OsString::from).collect(),
            &Cli::without_subcommands(),
            &Cli::subcommands(),
        )
        .unwrap();
        (words[1..].join(" ".as_ref()).into_string().unwrap(), warnings.len())
    }

    #[test]
    fn only_a_first_operand_is_a_subcommand() {
        for (line, expected) in [
            ("wring --rm lzw -k a", "lzw --rm -k a"),
            ("wring -co bwt --bits 9 --stats lzw bwt", "lzw -co bwt --bits 9 --stats bwt"),
            ("wring -obwt --output=mtf rle", "rle -obwt --output=mtf"),
            ("wring -k -- lzw", "-k -- lzw"),
            ("wring - lzw", "- lzw"),
            ("wring -k help lzw", "lzw -k --help"),
            ("wring -d -k lzw a", "lzw -d -k a"),
        ] {
            assert_eq!(tidied(line), (expected.into(), 0));
        }
    }

    #[test]
    fn only_flags_are_read_as_levels() {
        for (line, expected, warnings) in [
            ("wring -22 -c10f -03", "-9 -c9f -3", 2),
            ("wring -99999999999999999999999 -00", "-9 -0", 1),
            ("wring -11T22 -b 64K -o -22 -- -22", "-9T22 -b 64K -o -22 -- -22", 1),
            ("wring -p16 -kp 12", "-p16 -kp 12", 0),
            ("wring compare --codecs -10", "compare --codecs -10", 0),
        ] {
            assert_eq!(tidied(line), (expected.into(), warnings));
        }
    }

    #[test]
    fn any_words_are_kept_in_number() {
        let pieces = ["-", "--", "o", "T", "1", "0", "é", "=", "lzw", "bits", " ", " "];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let line: String = (0..12).filter_map(|_| random.choice(pieces)).collect();
            assert_eq!(
                tidied(&format!("wring {line}")).0.split(' ').count(),
                line.split(' ').count()
            );
        }
    }
}
