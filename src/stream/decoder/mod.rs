//! The streaming decompressor: detects the format, and hands out verified bytes in order.

mod for_archives;
mod seeking;

use std::fmt;
use std::io::{self, BufRead, Read, Seek, Write};
use std::ops::Range;

use super::mendable::Mendable;
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::live::Live;
use crate::base::meter::{Meter, MeterShare};
use crate::format::Format;
use crate::format::damage::Damage;
use crate::format::detect::{detect, detect_damaged};
use crate::format::dictionary::Dictionary;
use crate::format::plain::Copier;
use crate::format::reading::{Reading, ReadingOf, StreamReader};
use crate::format::report::{BlockInfo, Report};

enum State {
    Undetected,
    Reading(Box<dyn StreamReader>),
    Ended,
    Failed,
    /// This method was called too late to do what it says.
    Misused(&'static str),
}

/// Decompresses all the streams in `input`.
///
/// A short input can stand for a very long original. To bound that, use a [`Decoder`].
pub fn decompress(input: &[u8]) -> Result<Vec<u8>> {
    let mut output = Vec::new();
    Decoder::new(io::Cursor::new(input)).seekable().write_to(&mut output)?;
    Ok(output)
}

/// Decompresses what it reads: one stream, or several one after the other.
///
/// A block is handed out only once it has passed its checksum. But `.Z` has none, and those of `.gz`,
/// `.zst`, `.xz` and `.lz4` come after a whole member or frame. Reading to the end checks all, and so does [`Decoder::finish`].
///
/// No block that has arrived is kept waiting for more input. So after a short read, the decoder
/// does not read ahead for other threads. On a pipe or a socket, [`Decoder::live`] lets it.
///
/// ```
/// use std::io::Read;
///
/// let compressed = bitwring::compress(b"to be or not to be", &Default::default())?;
/// let mut text = String::new();
/// bitwring::Decoder::new(&compressed[..]).range(9..12).read_to_string(&mut text)?;
/// assert_eq!(text, "not");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Decoder<R: Read> {
    pub(super) reading: ReadingOf<Mendable<R>>,
    state: State,
    repairs: bool,
    /// Whether the input is the original itself, whatever it starts like.
    is_plain: bool,
    /// What a damaged input probably is.
    expected: Format,
    /// For the readers that do not move the meter themselves.
    meter_share: MeterShare,
    /// The latest block, and where it starts in the original.
    chunk: Buffer,
    chunk_start: u64,
    /// The next byte of the original to hand out. Before `chunk_start`, it is a lost one.
    position: u64,
    /// Where the caller's range ends. After a seek, the reader's may end sooner.
    end: u64,
    /// That of the original, once a seek has needed it.
    len: Option<u64>,
}

impl<R: Read> Decoder<R> {
    /// A decoder that reads from `reader`.
    pub fn new(reader: R) -> Self {
        let (state, chunk) = (State::Undetected, Buffer::new());
        Self {
            reading: ReadingOf::new(Mendable::new(reader)),
            state,
            repairs: false,
            is_plain: false,
            expected: Format::Wr,
            meter_share: MeterShare::default(),
            chunk,
            chunk_start: 0,
            position: 0,
            end: u64::MAX,
            len: None,
        }
    }

    /// Works within `limits`.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.reading.limits = limits;
        self
    }

    /// Decodes Zstandard and LZ4 frames with a `dictionary`. Other formats have no use for it.
    #[must_use]
    pub fn dictionary(mut self, dictionary: &Dictionary) -> Self {
        self.expect_unread("dictionary");
        self.reading.dictionary = Some(dictionary.clone());
        self
    }

    /// Counts its progress on `meter`.
    #[must_use]
    pub fn meter(mut self, meter: &Meter) -> Self {
        (self.reading.meter, self.meter_share) = (meter.clone(), meter.share());
        self
    }

    /// Gives only these bytes of the original, or as many of them as there are. In the `.wr`
    /// format, other blocks are neither decoded nor verified, unless far copies may come from them. A
    /// [seekable](Self::seekable) decoder finds out from which they do, and uses any index.
    /// Elsewhere, the end of the range is reported only once its member or frame has passed any checksum.
    ///
    /// Once reading has begun, a range that asks for bytes which the decoder has let go makes the
    /// next read fail with [`Error::Invalid`].
    #[must_use]
    pub fn range(mut self, range: Range<u64>) -> Self {
        let is_in_chunk = self.chunk_start <= range.start && range.start < self.chunk_end();
        let can_start = is_in_chunk || range.start >= self.position;
        let can_end = range.end <= self.end || is_in_chunk && range.end <= self.chunk_end();
        if !(can_start && can_end) {
            self.expect_unread("range");
        }
        let end =
            if self.is_windowed() { range.end.min(self.reading.range.end) } else { range.end };
        (self.reading.range, self.position, self.end) = (range.start..end, range.start, range.end);
        self
    }

    /// Skips blocks by seeking. Where the reader fails to seek, it is read instead.
    #[must_use]
    pub fn seekable(mut self) -> Self
    where
        R: Seek,
    {
        self.reading.source.input.supplier.allow_seeking();
        self
    }

    /// Asks the reader whether it has input, instead of guessing that from the size of its reads.
    #[must_use]
    pub fn live(mut self) -> Self
    where
        R: Live,
    {
        self.reading.source.input.supplier.allow_waiting();
        self
    }

    /// Gives the intact blocks of a damaged input. Zeros stand in for lost `.wr` blocks. Lost `.bz2`
    /// blocks are left out, `.Z` ends at the damage, and the other formats go on at their next member or frame.
    /// [`Decoder::damage`] then says what was lost.
    #[must_use]
    pub fn recover(mut self) -> Self {
        if !self.reading.recovers {
            self.expect_unread("recover");
        }
        self.reading.recovers = true;
        self
    }

    /// Like [`Decoder::recover`], with the `format` to assume where the start of the input is lost
    /// and the next megabytes leave a doubt.
    #[must_use]
    pub fn recover_as(self, format: Format) -> Self {
        Self { expected: format, ..self.recover() }
    }

    /// Mends a damaged input by its [parity](crate::Options::parity), and notes that as
    /// [`Damage::Repaired`]. It costs nothing until damage is met. Then it takes up to 48 MiB more.
    ///
    /// What cannot be mended fails with [`Error::BeyondRepair`], unless the decoder
    /// [recovers](Self::recover). If the reader fails to seek, damage fails with
    /// [`Error::Unrepaired`]; but recovery keeps a `.wr` input in a temporary file, and so gives
    /// the same bytes as if it could. That file is needed only if there is parity.
    #[must_use]
    pub fn repair(mut self) -> Self
    where
        R: Seek,
    {
        self.expect_unread("repair");
        self.reading.source.input.allow_mending();
        self.repairs = true;
        self
    }

    /// Also checks any parity, which is otherwise skipped. With [`Self::repair`], it is computed again.
    #[must_use]
    pub fn check_parity(mut self) -> Self {
        self.expect_unread("check_parity");
        self.reading.checks_parity = true;
        self
    }

    /// Copies input that is in no known format, instead of refusing it. So is any that follows a `.gz`
    /// or `.bz2` stream.
    #[must_use]
    pub fn copy_plain_input(mut self) -> Self {
        self.reading.copies_plain_input = true;
        self
    }

    /// What has been passed over so far.
    pub fn damage(&self) -> &[Damage] {
        &self.reading.damage
    }

    /// The sizes of what has been read so far, also after an error.
    pub fn report(&self) -> Report {
        let ReadingOf { report, source, damage, .. } = &self.reading;
        let compressed_bytes = report.trailing_from.unwrap_or(source.position());
        Report { compressed_bytes, damage: damage.clone(), ..report.clone() }
    }

    /// Writes all the rest to `writer`, with one copy fewer than reading it would take, and
    /// flushes it. Returns how many bytes that was.
    ///
    /// If the writer fails, as with `WouldBlock`, another call goes on after the last byte it took.
    pub fn write_to(&mut self, mut writer: impl Write) -> Result<u64> {
        let mut total = 0;
        loop {
            let bytes = self.next_bytes()?;
            if bytes.is_empty() {
                return writer.flush().map(|()| total).map_err(Error::Write);
            }
            let len = match writer.write(bytes) {
                Ok(0) => return Err(Error::Write(io::ErrorKind::WriteZero.into())),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                written => written.map_err(Error::Write)?,
            };
            self.consume(len);
            total += len as u64;
        }
    }

    /// The next bytes, which then count as read. There are none at the end.
    pub(super) fn take_bytes(&mut self) -> Result<&[u8]> {
        let len = self.next_bytes()?.len();
        self.consume(len);
        Ok(self.bytes_at(self.position - len as u64))
    }

    /// Checks whatever has not been read, and returns the sizes of the input.
    pub fn finish(mut self) -> Result<Report> {
        self.write_to(io::sink())?;
        Ok(self.report())
    }

    /// Shows `visit` each block, and returns the sizes of the input. Payloads of `.wr` blocks are
    /// skipped, unless `with_tables`. Other formats have to be decoded, and show no blocks.
    pub fn list(mut self, with_tables: bool, mut visit: impl FnMut(BlockInfo)) -> Result<Report> {
        if !matches!(self.state, State::Undetected) {
            return Err(too_late("list"));
        }
        let format = self.detect()?.ok_or(Error::Unrecognised)?;
        let Some(list) = format.entry().lister else { return self.finish() };
        match list(&mut self.reading, with_tables, &mut visit) {
            Err(error) if self.repairs => Err(self.reading.unrepaired(error)),
            listed => listed.map(|()| self.report()),
        }
    }

    /// Spoils the decoder if reading has begun, since a `method` that returns it cannot fail.
    pub(super) fn expect_unread(&mut self, method: &'static str) {
        if !matches!(self.state, State::Undetected) {
            self.stop(State::Misused(method));
        }
    }

    /// Lets go of all that has been read, and enters another `state`.
    fn stop(&mut self, state: State) {
        (self.state, self.chunk_start, self.chunk) = (state, 0, Buffer::new());
    }

    fn chunk_end(&self) -> u64 {
        self.chunk_start + self.chunk.len() as u64
    }

    fn is_past_range(&self) -> bool {
        self.position >= self.reading.range.end
    }

    /// Whether the reader has been asked for less than the caller may want.
    fn is_windowed(&self) -> bool {
        self.reading.range.end < self.end
    }

    fn owes_check(&self) -> bool {
        matches!(&self.state, State::Reading(reader) if reader.owes_check())
    }

    /// The input's format, or `None` if it is to be copied.
    fn detect(&mut self) -> Result<Option<Format>> {
        if self.is_plain {
            return Ok(None);
        } else if self.repairs && !self.reading.is_mending() && self.reading.must_mend_first()? {
            self.reading.start_mending(self.position)?;
        }
        let format = match detect(&mut self.reading.source) {
            Ok(format) => format,
            Err(Error::Unrecognised | Error::Foreign { .. }) if self.reading.recovers => {
                detect_damaged(&mut self.reading.source, self.expected)?
            }
            Err(Error::Unrecognised | Error::Empty) if self.reading.copies_plain_input => {
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        self.reading.report.format = format;
        Ok(Some(format))
    }

    /// Gets past an `error` by starting again on the mended input, if that can be done.
    fn mend_after(&mut self, error: Error) -> Result<()> {
        if !self.repairs || matches!(self.state, State::Failed) {
            return Err(error);
        }
        self.reading.try_parity(error)?;
        self.start_again()
    }

    /// Lets go of the chunk, and reads the mended input from now on.
    fn start_again(&mut self) -> Result<()> {
        self.stop(State::Undetected);
        self.reading.start_mending(self.position)
    }

    /// The bytes from `position` on that are at hand, decoding more if need be. None at the end.
    pub(crate) fn next_bytes(&mut self) -> Result<&[u8]> {
        while self.position >= self.chunk_end() || self.is_past_range() && self.owes_check() {
            if matches!(self.state, State::Ended) {
                return Ok(&[]);
            }
            let outcome = self.next_chunk().or_else(|error| self.mend_after(error));
            outcome.inspect_err(|_| self.stop(State::Failed))?;
        }
        Ok(self.bytes_at(self.position))
    }

    /// The wanted bytes from `position` on that are in the chunk, or else lost before it.
    fn bytes_at(&self, position: u64) -> &[u8] {
        static ZEROS: [u8; 1 << 14] = [0; 1 << 14];
        let bytes = match position.checked_sub(self.chunk_start) {
            Some(skipped) => self.chunk.get(skipped as usize..).unwrap_or_default(),
            None => &ZEROS[..(self.chunk_start - position).min(ZEROS.len() as u64) as usize],
        };
        let wanted = self.end.saturating_sub(position);
        &bytes[..wanted.min(bytes.len() as u64) as usize]
    }

    fn next_chunk(&mut self) -> Result<()> {
        let is_done = self.is_past_range() && !self.owes_check();
        if is_done && self.position < self.end && matches!(self.state, State::Reading(_)) {
            return self.widen_window();
        }
        let reading = &mut self.reading;
        let start = match &mut self.state {
            State::Undetected => {
                self.state = State::Reading(match self.detect()? {
                    Some(format) => (format.entry().reader)(&mut self.reading)?,
                    None => Box::new(Copier),
                });
                return Ok(());
            }
            State::Failed => {
                return Err(Error::Read(io::Error::other("an earlier error ended decoding")));
            }
            State::Misused(method) => return Err(too_late(method)),
            State::Ended => None,
            _ if is_done => None,
            State::Reading(reader) => reader.next(reading, &mut self.chunk)?,
        };
        if matches!(&self.state, State::Reading(reader) if !reader.moves_meter()) {
            self.meter_share.set(reading.report.original_bytes, reading.source.position());
        }
        if start.is_none() {
            (self.state, self.chunk) = (State::Ended, Buffer::new());
        }
        reading.note_repair();
        self.chunk_start = start.unwrap_or(reading.report.original_bytes);
        let lost = self.position..self.chunk_start.min(reading.range.end);
        if !lost.is_empty() {
            Reading::note_gap(reading, lost)?;
        }
        if reading.must_mend_after_all()? { self.start_again() } else { Ok(()) }
    }
}

fn too_late(method: &str) -> Error {
    Error::Invalid(format!("Decoder::{method} was called after reading had begun"))
}

impl<R: Read> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("position", &self.position).finish_non_exhaustive()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.next_bytes()?)
    }

    fn consume(&mut self, len: usize) {
        self.position += len as u64;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(room)?;
        self.consume(len);
        Ok(len)
    }
}
