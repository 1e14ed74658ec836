//! Archives of files and folders.

mod catalog;
mod contents;
mod cursor;
mod event;
mod member;
mod name;
mod selection;
mod sys;
mod tar;
