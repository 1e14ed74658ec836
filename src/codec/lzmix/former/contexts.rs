//! The contexts of each kind of symbol. All of it is part of the format.

use std::ops::Range;

use super::facts::*;
use crate::codec::lzmix::logits::{Contexts, context};
use crate::parts::logits::WarmUp;

const fn at_first(first_excess: u32) -> WarmUp {
    WarmUp { first_excess, halving_root: 48 }
}

/// Of both nibbles of a literal, and of whether a step is a copy.
pub(super) const LITERAL: Contexts<6> = Contexts::after(
    0,
    [
        context(
            ANY_LITERALS,
            LONG_PHASE | LITERALS | MANY_LITERALS | LAST_SOURCE,
            10,
            110,
            at_first(180),
        ),
        context(BYTES[0] & HIGH_NIBBLES, PHASE, 10, 390, at_first(80)),
        context(BYTES[1] & HIGH_NIBBLES | BYTES[2], BYTES[3] | PHASE, 12, 340, at_first(40)),
        context(BYTES[0] | ANY_LITERALS, LEAD | PHASE, 12, 400, at_first(40)),
        context(BYTES[0] | BYTES[1], BYTES[0] | LEAD | PHASE, 13, 560, at_first(40)),
        context(
            PREDICTED | LITERALS | ON_TRACK,
            PREDICTED | LITERALS | ON_TRACK,
            12,
            400,
            at_first(40),
        ),
    ],
);

pub(super) const COPY_SOURCE: Contexts<3> = Contexts::after(
    LITERAL.end(),
    [
        context(0, ANY_LITERALS, 1, 530, at_first(120)),
        context(LITERALS | LAST_SOURCE, LITERALS | LAST_SOURCE | PHASE, 9, 180, at_first(270)),
        context(
            BYTES[0] & HIGH_NIBBLES | PREDICTED | ANY_LITERALS,
            BYTES[0] | PHASE | ANY_LITERALS,
            10,
            190,
            at_first(270),
        ),
    ],
);

pub(super) const DISTANCE_TOP: Contexts<1> =
    Contexts::after(COPY_SOURCE.end(), [context(SOURCE, SOURCE, 7, 500, at_first(120))]);

/// The bytes are the rest of the distance.
pub(super) const DISTANCE_LOW: Contexts<2> = Contexts::after(
    DISTANCE_TOP.end(),
    [
        context(0, SOURCE | PHASE, 8, 180, at_first(28)),
        context(BYTES[0] | BYTES[1] | BYTES[2], PHASE, 10, 270, at_first(80)),
    ],
);

/// The bytes are the first that are copied, with the earliest lowest.
pub(super) const LENGTH: Contexts<4> = Contexts::after(
    DISTANCE_LOW.end(),
    [
        context(SOURCE, SOURCE | ANY_LITERALS, 9, 350, at_first(400)),
        context(BYTES[2] | IS_RECENT, PHASE | IS_RECENT, 10, 380, at_first(80)),
        context(
            BYTES[0] | BYTES[3] | IS_RECENT,
            BYTES[0] | PHASE | IS_RECENT,
            11,
            500,
            at_first(80),
        ),
        context(
            BYTES[1] | BYTES[2] | BYTES[3],
            BYTES[1] | BYTES[2] | BYTES[3] | PHASE,
            12,
            1080,
            at_first(80),
        ),
    ],
);

/// Of all contexts.
pub(super) const ROWS: usize = LENGTH.end();

/// The rows that start out giving all symbols the same odds. The others start with no say, which by
/// itself favours low symbols, and so recent distances and short copies.
pub(super) const FIRST_CONTEXTS: [Range<usize>; 3] =
    [LITERAL.first_rows(), DISTANCE_TOP.first_rows(), DISTANCE_LOW.first_rows()];
