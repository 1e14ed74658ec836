//! Reads an archive.

mod indexed;
mod session;
mod stream;
mod zip;
