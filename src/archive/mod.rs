//! Archives of files and folders.

mod contents;
mod event;
mod member;
mod name;
