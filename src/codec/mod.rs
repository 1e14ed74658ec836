//! The [`Codec`] trait, and a module for each codec.
//!
//! The public ones are the classics. Each opens with the plain algorithm, which the library offers
//! as [`textbook`](crate::textbook). The codec that files get is in `fast` beside it, and `tests`
//! holds the one to the other.

pub mod arith;
pub mod bwt;
pub mod huffman;
pub(crate) mod lz77;
pub mod lz78;
pub(crate) mod lzans;
pub(crate) mod lzmix;
pub mod lzw;
pub mod mtf;
pub mod presence;
pub(crate) mod ranks;
pub mod rle;
pub(crate) mod runs;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::base::idle_threads::IdleThreads;
use crate::base::meter::MeterShare;
use crate::simd::Cpu;

/// For a block longer than this, freeing a buffer saves more memory than the limits keep in reserve.
const LARGE: usize = 2 << 20;

/// Turns one block of bytes into bytes, and back.
///
/// A codec keeps no state between blocks, and its output depends on its input alone. It does not
/// record the block's length or a checksum: the container does.
/// [`Stage::codec`](crate::Stage::codec) gives wring's own.
///
/// ```
/// use bitwring::{Buffer, Scratch, Stage};
///
/// let stage: Stage = "rle:pairs".parse()?;
/// let (mut coded, mut scratch) = (Buffer::new(), Scratch::new());
/// stage.codec().encode(b"aaab", &mut coded, &mut scratch);
/// assert_eq!(coded[..], [3, b'a', 1, b'b']);
///
/// let mut original = [0; 4];
/// stage.codec().decode(&coded, &mut original, &mut scratch)?;
/// assert_eq!(&original, b"aaab");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Codec: Send + Sync {
    /// Appends the coded form of `input` to `output`, and returns how many of those bytes are
    /// tables. `input` may be as long as [`MAX_BLOCK_SIZE`](crate::MAX_BLOCK_SIZE).
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize;

    /// Fills `output`, which has the original's length, from its coded form.
    ///
    /// Any `input` is safe to pass. Damage gives an error or wrong bytes, never a panic. `output`
    /// may be as long as [`MAX_BLOCK_SIZE`](crate::MAX_BLOCK_SIZE).
    fn decode(&self, input: &[u8], output: &mut [u8], scratch: &mut Scratch)
    -> Result<(), Corrupt>;

    /// [`Self::decode`] within the coded form, which then starts with the `len` original bytes.
    /// `None` says that this codec cannot, and has changed nothing.
    #[doc(hidden)]
    fn decode_in_place(
        &self,
        _coded: &mut [u8],
        _len: usize,
        _scratch: &mut Scratch,
    ) -> Option<Result<(), Corrupt>> {
        None
    }

    /// How many bytes at the end of what it has `coded` no later stage could shrink. In a chain they
    /// go past those, if the registry says that it has such a tail.
    #[doc(hidden)]
    fn tail_len(&self, _coded: &[u8]) -> usize {
        0
    }

    /// Describes, a line each, the tables in the coded form of `len` bytes. The wording may change.
    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let _ = (input, len);
        Ok(Vec::new())
    }

    /// About the most memory that `len` original bytes need in either direction, beyond themselves
    /// and an output as long.
    fn memory(&self, len: usize) -> u64 {
        self.encoding_memory(len).max(self.decoding_memory(len))
    }

    /// [`Self::memory`], for encoding alone.
    #[doc(hidden)]
    fn encoding_memory(&self, _len: usize) -> u64 {
        0
    }

    /// [`Self::memory`], for decoding alone. A reader is admitted by this, so it must hold whatever
    /// the encoder's effort was.
    #[doc(hidden)]
    fn decoding_memory(&self, _len: usize) -> u64 {
        0
    }
}

/// Working memory that codecs reuse from block to block.
#[derive(Debug)]
pub struct Scratch {
    pub(crate) cpu: Cpu,
    pub(crate) memory: Buffer,
    /// For streams that are on their way to or from another codec, which may use `memory`.
    pub(crate) streams: Buffer,
    pub(crate) idle_threads: IdleThreads,
    /// For a slow codec to say how far it has got.
    pub(crate) meter_share: MeterShare,
}

impl Scratch {
    /// Scratch for the fastest code that this processor runs.
    pub fn new() -> Self {
        Self { cpu: Cpu::detect(), ..Self::portable() }
    }

    /// Scratch that makes codecs use no vector instructions. They give the same bytes.
    pub fn portable() -> Self {
        Self {
            cpu: Cpu::Portable,
            memory: Buffer::new(),
            streams: Buffer::new(),
            idle_threads: IdleThreads::default(),
            meter_share: MeterShare::default(),
        }
    }

    /// For small work on a borrowed thread.
    fn another(cpu: Cpu) -> Self {
        Self { cpu, ..Self::portable() }
    }

    /// As [`IdleThreads::map`], on items that come to `len` bytes. If they are shared, each has
    /// memory of its own, which must be within what an idle thread is allowed.
    pub(crate) fn map<I: Send, R: Send>(
        &mut self,
        len: usize,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I, &mut Self) -> R + Sync,
    ) -> Vec<R> {
        let (cpu, idle_threads) = (self.cpu, self.idle_threads.for_len(len));
        let items = Vec::from_iter(items);
        if idle_threads.available().min(items.len()) <= 1 {
            return items.into_iter().map(|item| work(item, self)).collect();
        }
        idle_threads.map(items, |item| work(item, &mut Self::another(cpu)))
    }

    /// As [`IdleThreads::meanwhile`], on `len` bytes. `own` must take little memory.
    pub(crate) fn meanwhile<T: Send, R>(
        &mut self,
        len: usize,
        other: impl FnOnce(&mut Self) -> T + Send,
        own: impl FnOnce(&mut Self) -> R,
    ) -> (Option<T>, R) {
        let (cpu, idle_threads) = (self.cpu, self.idle_threads.for_len(len));
        if idle_threads.available() == 1 {
            return (None, own(self));
        }
        idle_threads.meanwhile(
            || other(self),
            || own(&mut Self { idle_threads: idle_threads.clone(), ..Self::another(cpu) }),
        )
    }

    /// Frees what a sort left behind, for something else that needs the room for `len` bytes.
    pub(crate) fn make_way(&mut self, len: usize) {
        if len > LARGE {
            self.memory = Buffer::new();
        }
    }
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}
