//! One row of a comparison.

use std::time::Duration;

use crate::format::report::Report;

/// What one method made of the input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// The sizes of the stream that an [`Encoder`](crate::Encoder) would write.
    pub report: Report,
    /// The time to compress, in memory and on one thread.
    pub compress_time: Duration,
    /// The same to decompress.
    pub decompress_time: Duration,
}
