//! Archives of files and folders: making them, listing them, and extracting any part of them.
//!
//! An archive is a POSIX tar in any format that wring writes, or a zip. In the `.wr` format, like files stand
//! together, repeated content is stored once, and a **catalog** at the end says where each **member** lies. So
//! a listing decodes nothing else, and one file costs a block or two.
//!
//! ```
//! use std::fs;
//! use std::io::Cursor;
//!
//! use bitwring::archive::{Archive, Archiver, Destination};
//! use bitwring::{Decoder, Options};
//!
//! let home = tempfile::tempdir()?;
//! fs::create_dir(home.path().join("notes"))?;
//! fs::write(home.path().join("notes/monday.txt"), "buy milk")?;
//!
//! let mut packed = Vec::new();
//! let summary = Archiver::new(["notes"]).within(home.path()).write(&mut packed, &Options::default())?;
//! assert_eq!((summary.members, summary.failures), (2, 0));
//!
//! let open = || Archive::new(Decoder::new(Cursor::new(&packed)).seekable());
//! let mut names = Vec::new();
//! let _ = open().list(|member| Ok(names.push(member.name.clone())))?;
//! assert_eq!(names, [&b"notes"[..], b"notes/monday.txt"]);
//!
//! let summary = open().select("*.txt").extract(&Destination::new(home.path().join("copy")))?;
//! assert_eq!(summary.failures, 0);
//! assert_eq!(fs::read(home.path().join("copy/notes/monday.txt"))?, b"buy milk");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Trouble with one member does not end the work. It is an [`Event`], and the [`Summary`] counts it.

mod base;
mod catalog;
mod contents;
mod create;
mod cursor;
mod event;
mod extract;
mod member;
mod name;
mod read;
mod selection;
mod sys;
mod tar;
mod zip;

pub use create::Archiver;
pub use event::{Event, Problem, Summary};
pub use extract::Destination;
pub use member::{Member, MemberKind};
pub use name::{MAX_DEPTH, MAX_NAME_LEN};
pub use read::Archive;
