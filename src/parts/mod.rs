//! What codecs, filters and formats are built from.

pub(crate) mod alphabet;
pub(crate) mod dictionary;
pub(crate) mod histogram;
pub(crate) mod logits;
pub(crate) mod prefix;
pub(crate) mod range;
pub(crate) mod ranking;
pub(crate) mod survey;
