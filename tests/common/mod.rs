//! What the integration tests share.
#![allow(dead_code, reason = "each test file needs only some of it")]

pub mod archives;
pub mod harm;
pub mod jpeg;
pub mod members;
pub mod pictures;
pub mod records;
pub mod samples;
pub mod tars;
pub mod texts;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use bitwring::{
    Base, BlockInfo, Decoder, Format, Limits, MIN_BLOCK_SIZE, Meter, Method, Options, Stage,
};

pub const WRING: &str = env!("CARGO_BIN_EXE_wring");

pub const NOBODY: u32 = 65534;

/// Waits until `look` finds something. That takes no longer than it must, so the limit is generous.
#[track_caller]
pub fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    for _ in 0..60_000 {
        if let Some(found) = look() {
            return found;
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    panic!("it did not happen within a minute");
}

/// Every level, every codec with every option, and some chains.
pub fn methods() -> Vec<Method> {
    let others = ["huffman:english", "bwt,mtf,rle,huffman", "rle:pairs,rle:pairs,rle:bits,arith"];
    (1..=9)
        .map(|level| Method::level(level).unwrap())
        .chain([4, 9].map(|level| Method::fast_decode(level).unwrap()))
        .chain(Stage::all().map(Method::codec))
        .chain(others.map(|spelling| spelling.parse().unwrap()))
        .collect()
}

/// The fax codings need a width, which the others ignore.
pub fn options_for(method: &Method) -> Options {
    Options::new(method.clone()).width(61)
}

pub fn small_blocks(method: &str) -> Options {
    Options::new(method.parse().unwrap()).block_size(MIN_BLOCK_SIZE)
}

/// Quick options with small blocks, for `.wr`, `.Z`, `.bz2`, `.gz` and `.zst`.
pub fn each_format() -> [Options; 5] {
    [Format::Wr, Format::Z, Format::Bz2, Format::Gz, Format::Zst]
        .map(|format| small_blocks("-1").format(format))
}

pub fn blocks_of(stream: &[u8]) -> Vec<BlockInfo> {
    let mut blocks = Vec::new();
    Decoder::new(stream).list(false, |block| blocks.push(block)).unwrap();
    blocks
}

/// Decompresses a `stream` that may be a patch from `base`.
pub fn patched(stream: &[u8], base: &Base) -> bitwring::Result<Vec<u8>> {
    let mut original = Vec::new();
    Decoder::new(stream).patch_from(base).write_to(&mut original).map(|_| original)
}

/// The file that a `damaged` one was, by its parity.
pub fn repaired(damaged: &[u8]) -> bitwring::Result<Vec<u8>> {
    let (input, mut file) = (std::io::Cursor::new(damaged), Vec::new());
    bitwring::repair(input, &mut file, Limits::new(), &Meter::new()).map(|_| file)
}

/// What `-lvv` says of the tables of all blocks.
pub fn tables_of(stream: &[u8]) -> String {
    let mut lines = Vec::new();
    Decoder::new(stream).list(true, |block| lines.extend(block.tables)).unwrap();
    lines.join("\n")
}

/// The bytes in hex that start the lines of the example with this `tag` on a `page` of the manual.
pub fn example(page: &str, tag: &str) -> Vec<u8> {
    let (_, example) = page.split_once(&format!("```{tag}\n")).unwrap();
    let lines = example.lines().take_while(|line| *line != "```");
    let words = lines.flat_map(|line| line.split("  ").next().unwrap().split(' '));
    words.map(|digits| u8::from_str_radix(digits, 16).unwrap()).collect()
}

pub fn span(range: &std::ops::Range<u64>) -> std::ops::Range<usize> {
    range.start as usize..range.end as usize
}

/// Whether `programs` are installed. With `WRING_REQUIRE_PEERS` set, they must be.
pub fn are_installed(programs: &[&str]) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_missing = |program: &&&str| {
        !std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
    };
    let missing: Vec<_> = programs.iter().filter(is_missing).collect();
    if !missing.is_empty() {
        assert!(std::env::var_os("WRING_REQUIRE_PEERS").is_none(), "not installed: {missing:?}");
        // Written past the test harness, which would hide it for a test that passes.
        let note = format!("skipped a test, as these are not installed: {missing:?}\n");
        std::io::stderr().write_all(note.as_bytes()).unwrap();
    }
    missing.is_empty()
}

/// Runs `command` with `input` on its standard input.
pub fn feed(command: &mut Command, input: &[u8]) -> Ran {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // The program may rightly stop reading early.
        scope.spawn(move || stdin.write_all(input).is_ok());
        Ran(child.wait_with_output().unwrap())
    })
}

/// What a program did.
pub struct Ran(pub Output);

impl Ran {
    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    /// Asserts silent success, and returns the standard output.
    #[track_caller]
    pub fn succeeds(self) -> Vec<u8> {
        assert_eq!((self.0.status.code(), self.stderr().as_str()), (Some(0), ""));
        self.0.stdout
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.succeeds()).unwrap()
    }

    /// Asserts success, and one line of warning that holds `words`.
    #[track_caller]
    pub fn warns(self, words: &str) -> Vec<u8> {
        assert!(self.stderr().contains("warning: "), "{}", self.stderr());
        self.fails(0, words)
    }

    /// Asserts the exit status, and one line of error that holds `words`.
    #[track_caller]
    pub fn fails(self, status: i32, words: &str) -> Vec<u8> {
        let stderr = self.stderr();
        assert_eq!(self.0.status.code(), Some(status), "{stderr}");
        assert!(stderr.contains(words) && stderr.lines().count() == 1, "{stderr}");
        self.0.stdout
    }
}

/// An empty folder to run wring in.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox with one file in it.
    pub fn with(name: &str, content: &[u8]) -> Self {
        let sandbox = Self::new();
        sandbox.write(name, content);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: &[u8]) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The names in the folder, in order, hidden ones too.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// Runs wring with arguments that are separated by spaces.
    pub fn wring(&self, arguments: &str) -> Ran {
        self.pipe(arguments, &[])
    }

    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Ran {
        feed(self.command(WRING).args(arguments.split_whitespace()), input)
    }

    /// Runs a shell script in which `wring` is on the path.
    pub fn shell(&self, script: &str) -> Ran {
        feed(&mut self.script(script, Path::new(WRING)), &[])
    }

    /// The same, as a user to whom permissions apply. The superuser becomes [`NOBODY`].
    #[cfg(unix)]
    pub fn unprivileged(&self, script: &str) -> Ran {
        use std::os::unix::fs::{PermissionsExt, chown};
        use std::os::unix::process::CommandExt;

        // The build folder may be closed to other users. `cp` holds the copy open, and no test's child.
        let folder = Self::new();
        std::fs::set_permissions(folder.path(""), std::fs::Permissions::from_mode(0o755)).unwrap();
        feed(folder.command("cp").args([WRING, "."]), &[]).succeeds();
        folder.shell("chmod 755 wring").succeeds();
        let mut command = self.script(script, &folder.path("wring"));
        if chown(self.path(""), Some(NOBODY), Some(NOBODY)).is_ok() {
            command.uid(NOBODY).gid(NOBODY);
        }
        feed(&mut command, &[])
    }

    fn script(&self, script: &str, wring: &Path) -> Command {
        let path =
            format!("{}:{}", wring.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = self.command("sh");
        command.args(["-c", script]).env("PATH", path);
        command
    }

    /// Runs wring with system calls made to fail, each as in `fsync:error=EIO:when=2`.
    pub fn with_faults(&self, faults: &[&str], arguments: &str) -> Ran {
        let faults: Vec<String> =
            faults.iter().map(|fault| format!("-e 'inject={fault}'")).collect();
        self.shell(&format!("strace -o /dev/null {} wring {arguments}", faults.join(" ")))
    }
}
