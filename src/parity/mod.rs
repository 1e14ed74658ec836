//! Repair data, as `docs/format/parity.md` specifies it, apart from the records that carry it.
//!
//! The **bare stream** is a stream without its parity. It is cut into **shards**, and those are
//! taken in **groups**. Each group has a **run**: its recovery shards, among copies of an **index**
//! that has the checksum of each shard. Any shards of a group can be rebuilt from as many recovery
//! shards.

pub(crate) mod accumulator;
pub(crate) mod code;
pub(crate) mod group;
pub(crate) mod layout;
pub(crate) mod locate;
pub(crate) mod random_access;
mod rolling;
pub(crate) mod sizes;
