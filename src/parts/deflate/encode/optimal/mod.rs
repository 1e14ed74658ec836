//! The near-optimal parser.

mod graph;
