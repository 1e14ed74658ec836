//! The numbers of the kinds of record, and the flags in their fields.

/// In the flags of an end mark.
pub(super) const HAS_DIGEST: u8 = 0x01;

/// Comes first where a block header has its chain. No stage has this id.
pub(super) const MARKER: u8 = 0;
/// The bit of a kind which says that a reader may pass over it.
pub(super) const SKIPPABLE: u8 = 0x80;

pub(super) const FEATURES: u8 = 1;
pub(super) const BLOCK: u8 = 2;
pub(super) const COMMANDS: u8 = 3;
pub(super) const LITERALS: u8 = 4;
pub(super) const END: u8 = 5;
pub(super) const LABEL: u8 = 6;
/// That of a parcel which has texts or pictures.
pub(super) const LONG_LABEL: u8 = 7;
pub(super) const NOTICE: u8 = SKIPPABLE;
pub(super) const PARITY: u8 = SKIPPABLE + 1;
pub(super) const INDEX: u8 = SKIPPABLE + 2;
pub(super) const CATALOG: u8 = SKIPPABLE + 3;

/// In the features of a feature record.
pub(super) const HAS_BASE: u8 = 0x01;
pub(super) const HAS_PARCELS: u8 = 0x02;
pub(super) const INFLATES_BASE: u8 = 0x04;
