//! Finds far copies. Nothing here is part of the format.

pub(super) mod anchors;
mod bridge;
pub(super) mod index;
mod vicinity;
