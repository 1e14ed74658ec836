//! Archives of files and folders.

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
