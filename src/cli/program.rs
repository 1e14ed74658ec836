//! Which program this is to be, by the name that it was started under.

use std::ffi::OsStr;
use std::path::Path;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Program {
    #[default]
    Wring,
    Gzip,
    Pigz,
    Bzip2,
    Zstd,
    Xz,
}

/// A name of the program, and what it means.
#[derive(Clone, Copy)]
pub struct Alias {
    pub name: &'static str,
    pub program: Program,
    /// The options that come before those that are typed.
    pub implied: Option<&'static str>,
}

const fn alias(name: &'static str, program: Program, implied: Option<&'static str>) -> Alias {
    Alias { name, program, implied }
}

/// Any other name means the first.
const ALIASES: [Alias; 17] = [
    alias("wring", Program::Wring, None),
    alias("unwring", Program::Wring, Some("-d")),
    alias("wringcat", Program::Wring, Some("-dc")),
    alias("gzip", Program::Gzip, None),
    alias("gunzip", Program::Gzip, Some("-d")),
    alias("zcat", Program::Gzip, Some("-dc")),
    alias("pigz", Program::Pigz, None),
    alias("unpigz", Program::Pigz, Some("-d")),
    alias("bzip2", Program::Bzip2, None),
    alias("bunzip2", Program::Bzip2, Some("-d")),
    alias("bzcat", Program::Bzip2, Some("-dc")),
    alias("zstd", Program::Zstd, None),
    alias("unzstd", Program::Zstd, Some("-d")),
    alias("zstdcat", Program::Zstd, Some("-dcf")),
    alias("xz", Program::Xz, None),
    alias("unxz", Program::Xz, Some("-d")),
    alias("xzcat", Program::Xz, Some("-dc")),
];

impl Alias {
    /// That of a process whose first argument is `path`.
    pub fn of(path: &OsStr) -> Self {
        let name = Path::new(path).file_stem().unwrap_or_default();
        ALIASES.into_iter().find(|alias| name == alias.name).unwrap_or(ALIASES[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_counts_without_its_folder_and_its_suffix() {
        for (path, name) in
            [("/bin/unwring", "unwring"), ("zcat.exe", "zcat"), ("gzip/w", "wring"), ("", "wring")]
        {
            assert_eq!(Alias::of(path.as_ref()).name, name);
        }
    }
}
