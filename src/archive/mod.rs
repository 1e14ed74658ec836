//! Archives of files and folders.

mod contents;
mod cursor;
mod event;
mod member;
mod name;
mod selection;
mod sys;
mod tar;
