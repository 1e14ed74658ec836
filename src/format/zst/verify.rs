//! Has libzstd decode each piece of a frame, before it is written.
//!
//! A piece may copy from all of the window, which is too much to give to each thread. So there is one
//! decoder, which each job passes on to the next once it has used it. Jobs start in order, so none waits
//! for one that is waiting for a thread.

use std::sync::mpsc::{self, Receiver, Sender};

use super::reader::Context;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::format::dictionary::Dictionary;
use crate::format::writing::Show;
use crate::parts::zstandard::BlockHeader;

/// Hands out the turns.
pub(super) struct Turns {
    dictionary: Option<Dictionary>,
    /// Where the latest will leave the decoder.
    latest: Option<Receiver<Context>>,
}

/// One job's use of the decoder.
pub(super) struct Turn {
    dictionary: Option<Dictionary>,
    /// The first has none, and makes the decoder.
    previous: Option<Receiver<Context>>,
    next: Sender<Context>,
}

impl Turns {
    pub(super) fn new(dictionary: Option<Dictionary>) -> Self {
        Self { dictionary, latest: None }
    }

    pub(super) fn next(&mut self) -> Turn {
        let (next, receiver) = mpsc::channel();
        Turn { dictionary: self.dictionary.clone(), previous: self.latest.replace(receiver), next }
    }
}

impl Turn {
    /// Decodes any `header` of a frame, and then a `body` of blocks. If that `is_last`, it ends with the checksum.
    pub(super) fn decode(
        self,
        header: &[u8],
        mut body: &[u8],
        is_last: bool,
        show: Show,
    ) -> Result<(), Corrupt> {
        let mut context = match self.previous {
            Some(previous) => {
                previous.recv().map_err(|_| Corrupt("an earlier piece has failed"))?
            }
            None => Context::new(self.dictionary.as_ref())
                .map_err(|_| Corrupt("libzstd refuses the dictionary"))?,
        };
        let (mut content, mut has_ended) = (Buffer::new(), false);
        if !header.is_empty() {
            context.decode(header, &mut content)?;
        }
        while !body.is_empty() && !has_ended {
            let header = BlockHeader::parse(*body.first_chunk().ok_or(Corrupt::ENDS_EARLY)?)?;
            context.decode(
                body.split_off(..header.stored_len()).ok_or(Corrupt::ENDS_EARLY)?,
                &mut content,
            )?;
            show(&content);
            content.clear();
            has_ended = header.is_last;
        }
        let checksum_len = if is_last { super::CHECKSUM_LEN } else { 0 };
        require(
            has_ended == is_last && body.len() == checksum_len,
            "a piece does not fit its frame",
        )?;
        if is_last {
            context.decode(body, &mut content)?;
        }
        // Nobody is waiting after the last job.
        let _ = self.next.send(context);
        Ok(())
    }
}
