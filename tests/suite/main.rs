//! The program and the library, from outside. These are one binary, since that builds in a fraction
//! of the time.

#[path = "../common/mod.rs"]
mod common;

mod access;
mod archive_patches;
mod archive_reading;
mod archive_recovery;
mod archive_safety;
mod archive_writing;
mod bases;
mod cli;
mod compare;
mod container;
mod explain;
mod far;
mod far_recovery;
mod fax;
mod files;
mod foreign;
mod frames;
mod gzip_reading;
mod gzip_writing;
mod habits;
mod idle;
mod levels;
mod limits;
mod manual;
mod mending;
mod misuse;
mod outputs;
mod padding;
mod parcels;
mod parity;
mod patch;
mod photos;
mod progress;
mod records;
mod recovery;
mod removal;
mod repair;
mod reports;
mod rsyncable;
mod seeking;
mod sizes;
mod specification;
mod stand_in;
mod trailing;
mod zstd_writing;
