//! Has libzstd decode a frame, a whole block at a time.
//!
//! That spares it a copy of the input, and shows where each block lies: for the report, for the place of
//! an error, and so that a block which has arrived never waits for the next.

use zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer, ResetDirective};

use super::header::{Header, START_LEN};
use super::{CHECKSUM_LEN, MAX_WINDOW, METHOD};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result};
use crate::base::limits::Memory;
use crate::bits::load;
use crate::format::dictionary::Dictionary;
use crate::format::frame::FrameDecoder;
use crate::format::reading::Reading;
use crate::parts::zstandard::{BlockHeader, BlockKind, MAX_BLOCK, WINDOW};

/// Blocks that are at hand are decoded until there is this much to hand out.
const CHUNK: usize = 96 << 10;

/// libzstd's state in a frame.
pub(super) struct Context(DCtx<'static>);

impl Context {
    /// What one takes beside its window and its dictionary, with the buffers of its caller.
    const MEMORY: u64 = 2 << 20;

    /// What it takes for a frame with this `header`. libzstd keeps a copy of the `dictionary`.
    pub(super) fn memory(header: &Header, dictionary: Option<&Dictionary>) -> Memory {
        let dictionary_len = dictionary.map_or(0, |it| it.as_ref().len() as u64);
        // A header may claim any length, and the sum of several figures must still fit.
        let history_len = header.history_len().min(u64::MAX / 4);
        Memory::shared(Self::MEMORY + history_len + 2 * dictionary_len)
    }

    pub(super) fn new(dictionary: Option<&Dictionary>) -> Result<Self> {
        let mut context = DCtx::create();
        context
            .set_parameter(DParameter::WindowLogMax(MAX_WINDOW.ilog2()))
            .expect("it is in range");
        context
            .load_dictionary(dictionary.map_or(&[], Dictionary::as_ref))
            .map_err(|_| Error::Invalid("the dictionary is damaged".into()))?;
        Ok(Self(context))
    }

    /// Takes the next header, block or checksum of a frame, and appends any content to `output`.
    pub(super) fn decode(&mut self, part: &[u8], output: &mut Buffer) -> Result<(), Corrupt> {
        // With a byte to spare, libzstd never holds any back.
        let mut room = OutBuffer::around(output.spare(MAX_BLOCK + 1));
        let mut input = InBuffer::around(part);
        self.0.decompress_stream(&mut room, &mut input).map_err(|code| {
            match zstd_safe::is_error_kind(code, ZSTD_ErrorCode::ZSTD_error_checksum_wrong) {
                true => Corrupt("the Zstandard frame that ends here fails its checksum"),
                false => Corrupt("a Zstandard block is damaged, or needs a dictionary"),
            }
        })?;
        let len = room.pos();
        output.commit(len);
        if input.pos() == part.len() { Ok(()) } else { Err(Corrupt::LEFT_OVER) }
    }
}

/// What a frame has next.
#[derive(Clone, Copy, Default)]
enum Next {
    #[default]
    Block,
    Checksum,
}

#[derive(Default)]
pub(crate) struct Decoder {
    /// It is made for the first frame, once that has been admitted.
    context: Option<Context>,
    has_checksum: bool,
    next: Next,
}

impl FrameDecoder for Decoder {
    fn start(&mut self, reading: &mut Reading) -> Result<Option<&'static str>> {
        const PLACE: &str = "in the header of a Zstandard frame";
        let Reading { source, report, limits, dictionary, .. } = reading;
        let (at, dictionary) = (source.position(), dictionary.as_ref());
        let len = Header::len(load(source.expect(START_LEN, PLACE)?, 0));
        let header = Header::parse(source.expect(len, PLACE)?).map_err(|cause| cause.at(at))?;
        let id = header.dictionary_id;
        if id != 0 && dictionary.and_then(Dictionary::id) != Some(id) {
            return Err(Error::MissingDictionary { at, id });
        }
        let memory = Context::memory(&header, dictionary);
        limits.admit(memory)?;
        if header.window > MAX_WINDOW {
            return Err(Error::Unsupported { at, feature: "a Zstandard window over 2 GiB".into() });
        }
        let context = match &mut self.context {
            Some(context) => context,
            None => self.context.insert(Context::new(dictionary)?),
        };
        context.0.reset(ResetDirective::SessionOnly).expect("a session can always be reset");
        // Nothing is left to be wrong with the header, but the system may refuse the window.
        let mut header_bytes = InBuffer::around(source.consume(len));
        (context
            .0
            .decompress_stream(&mut OutBuffer::around(&mut [0_u8; 0][..]), &mut header_bytes))
        .map_err(|_| limits.refusal(memory))?;
        report.add_stream(METHOD.into());
        report.window = report.window.max(Some(header.window).filter(|&it| it > WINDOW as u64));
        report.framing_bytes += len as u64;
        (self.has_checksum, self.next) = (header.has_checksum, Next::Block);
        Ok(header.has_checksum.then_some("XXH64"))
    }

    fn decode(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<bool> {
        const PLACE: &str = "in the middle of a Zstandard frame";
        let Reading { source, report, .. } = reading;
        let context = self.context.as_mut().expect("the frame has been started");
        loop {
            let at = source.position();
            if let Next::Checksum = self.next {
                let checksum = source.expect(CHECKSUM_LEN, PLACE)?;
                context.decode(checksum, chunk).map_err(|cause| cause.at(at))?;
                report.framing_bytes += source.consume(CHECKSUM_LEN).len() as u64;
                return Ok(false);
            }
            let header = BlockHeader::parse(load(source.expect(BlockHeader::LEN, PLACE)?, 0));
            let header = header.map_err(|cause| cause.at(at))?;
            let block = source.expect(header.stored_len(), PLACE)?;
            context.decode(block, chunk).map_err(|cause| cause.at(at))?;
            source.consume(header.stored_len());
            report.blocks += 1;
            report.stored_blocks += u64::from(header.kind == BlockKind::Raw && header.size > 0);
            report.framing_bytes += BlockHeader::LEN as u64;
            if header.is_last {
                self.next = Next::Checksum;
                return Ok(self.has_checksum);
            } else if chunk.len() >= CHUNK || !starts_with_block(source.at_hand()) {
                return Ok(true);
            }
        }
    }
}

/// Whether all of the next block is among `bytes`.
fn starts_with_block(bytes: &[u8]) -> bool {
    let header = bytes.first_chunk().and_then(|&header| BlockHeader::parse(header).ok());
    header.is_some_and(|header| header.stored_len() <= bytes.len())
}
