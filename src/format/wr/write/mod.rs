//! Writes a `.wr` stream.

mod blocks;
mod deduplication;
mod fallback;
mod parity;
mod recompression;

use std::io::{self, Write};

use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::idle_threads::IdleThreads;
use crate::far::base::Base;
use crate::far::deduplicator::Span;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::wr::records::{Features, Role, Totals, Version, feature_record, stream_header};
use crate::format::writing::{Cut, FlushMode, Job, Packed, StreamWriter};
use crate::level::cutter::{Cutter, NextBlock};
use crate::parity::group::Percent;
use blocks::{Place, after_features, pack, pack_commands, verifier};
use deduplication::Spans;
use fallback::Choice;
pub(crate) use parity::ParityEncoder;
use recompression::{Given, Opened, Parcels, Portion, Sealed};

/// A parcel that is about to be cut.
struct Loaded {
    sealed: Sealed,
    /// Where its manifest starts, in what far copies leave of it.
    manifest_at: usize,
    /// Its bytes, if the gathered ones are still the original. Otherwise those are it.
    aside: Option<Buffer>,
}

pub(crate) struct Writer {
    cutter: Cutter,
    /// For as long as the stream may have far copies. It is then of version 2.
    spans: Option<Spans>,
    /// If it may have parcels. It is of version 2 from the first on.
    parcels: Option<Parcels>,
    first_parcel_at: Option<u64>,
    /// Of a parcel that is the first and the last. If it stays closed, the stream stays in version 1.
    only_parcel: Choice,
    /// Whether the stream header has been made, which a flush can ask for before any cut.
    has_header: bool,
    loaded: Option<Loaded>,
    /// Whether the input is one block, once that is known.
    is_alone: Option<bool>,
    /// How much of the original has been cut.
    offset: u64,
    written: Totals,
    parity_encoder: Option<ParityEncoder>,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Self {
        let (cutter, limits) = (options.cutter(), options.coding_limits());
        Self {
            spans: options.far_copies().map(|settings| Spans::new(settings, limits)),
            parcels: options.opens_streams().then(|| Parcels::new(options)),
            cutter,
            first_parcel_at: None,
            only_parcel: Choice::default(),
            has_header: false,
            loaded: None,
            is_alone: None,
            offset: 0,
            written: Totals::default(),
            parity_encoder: options.parity.and_then(Percent::new).map(ParityEncoder::new),
        }
    }

    /// That of the stream, if it is of version 2 so far.
    fn features(&self) -> Option<Features> {
        let has_parcels = self.parcels.is_some();
        let Some(settings) = self.spans.as_ref().map(Spans::settings) else {
            return Some(Features {
                offset: self.first_parcel_at.filter(|_| !self.only_parcel.is_closed())?,
                has_parcels,
                window: 0,
                base: None,
            });
        };
        let base = settings.base.as_ref().map(Base::id);
        Some(Features { offset: 0, has_parcels, window: settings.window, base })
    }

    /// The version of what stands at `offset` in the original.
    fn version_at(&self, offset: u64) -> Version {
        if self.features().is_some_and(|it| it.offset <= offset) {
            Version::Two
        } else {
            Version::One
        }
    }

    /// What to code next, with its literals. Without far copies, those are all of it.
    fn next_span(&mut self, gathered: &[u8]) -> Result<(Span, NextBlock)> {
        if let Some(sifted) = self.spans.as_mut().and_then(Spans::finish) {
            return Ok(sifted);
        }
        let next = self.cutter.next(gathered)?;
        Ok((Span { len: next.len as u64, commands: None }, next))
    }

    /// Does without spans, if this is the only block and there is no base.
    fn do_without_copies(&mut self) {
        self.spans.take_if(|spans| self.is_alone == Some(true) && spans.settings().base.is_none());
    }

    /// Puts the next portion of the backlog in `gathered`, without its far copies.
    fn load(&mut self, portion: Portion, gathered: &mut Buffer) -> Result<()> {
        if self.has_backlog() {
            self.is_alone = Some(false);
        }
        self.do_without_copies();
        let has_spans = self.spans.is_some();
        let mut take_copies = |gathered: &mut Buffer| match &mut self.spans {
            Some(spans) => spans.sift(gathered, FlushMode::Sync, &mut self.cutter).map(drop),
            None => Ok(()),
        };
        *gathered = portion.original;
        match portion.parcel {
            // With far copies there is no going back, as a parcel joins the history before it is coded.
            Some(Opened { sealed, mut bytes, manifest })
                if !has_spans && sealed.is_worth_comparing() =>
            {
                let manifest_at = bytes.len();
                bytes.extend_from_slice(&manifest);
                self.loaded = Some(Loaded { sealed, manifest_at, aside: Some(bytes) });
                Ok(())
            }
            Some(Opened { sealed, bytes, manifest }) if sealed.pays_for_its_records() => {
                *gathered = bytes;
                take_copies(gathered)?;
                self.loaded = Some(Loaded { sealed, manifest_at: gathered.len(), aside: None });
                gathered.extend_from_slice(&manifest);
                take_copies(gathered)
            }
            _ => take_copies(gathered),
        }
    }

    fn commands_memory(&self) -> u64 {
        self.spans.as_ref().map_or(0, |spans| spans.settings().commands_memory())
    }

    /// The cut for a span at `place`. The last of its `literals` are a manifest from `manifest_at` on.
    fn cut_span(&self, place: Place, span: Span, literals: NextBlock, manifest_at: usize) -> Cut {
        let (Span { len: span_len, commands }, NextBlock { len, method }) = (span, literals);
        let verifier = verifier(place, commands.as_deref().map(blake3::hash));
        let (features, block_size) =
            (self.features().filter(|_| self.spans.is_some()), self.cutter.block_size());
        let job: Job = Box::new(move |data, workspace| {
            let mut blocks = Vec::from_iter(
                commands.map(|commands| pack_commands(commands, place, &method, workspace)),
            );
            let place = if blocks.is_empty() { place } else { place.after(0) };
            let (opened, manifest) = data.split_at_mut(manifest_at);
            let mut done = 0;
            for block in opened.chunks_mut(block_size).chain(manifest.chunks_mut(block_size)) {
                method.encode(block, workspace, |piece, start, encoded| {
                    blocks.push(pack(piece, place.after(done + start), done + start, encoded));
                });
                done += block.len();
            }
            let report = &mut blocks[0].report;
            report.copied_bytes = span_len - len as u64;
            (report.window, report.base) =
                (features.map(|it| it.window), features.and_then(|it| it.base));
            blocks
        });
        Cut { len, job, verifier }
    }

    /// The same for a parcel, which `is_last` if no input follows it.
    fn cut_parcel(&mut self, loaded: Loaded, gathered: &[u8], is_last: bool) -> Result<Cut> {
        let Loaded { sealed, manifest_at, aside } = loaded;
        let (span, literals) = self.next_span(aside.as_deref().unwrap_or(gathered))?;
        let (offset, is_first) = (self.offset, self.features().is_none());
        self.offset += sealed.label.original_len as u64;
        self.first_parcel_at.get_or_insert(offset);
        let late_features = self.features().filter(|_| is_first && (offset > 0 || self.has_header));

        let (role, given) = match (&span.commands, &aside) {
            (Some(_), _) => (Role::Commands { span_len: 0 }, Given::Literals),
            (None, Some(_)) => (Role::Literals { first: 0 }, Given::Original),
            (None, None) => (Role::Literals { first: 0 }, Given::Parcel),
        };
        let place = Place { version: Version::Two, role, offset: self.offset };
        let manifest_at = if sealed.is_short() { literals.len } else { manifest_at };
        let literals = NextBlock { method: sealed.method(literals.method), ..literals };
        let open =
            sealed.label_cut(self.cut_span(place, span, literals, manifest_at), offset, given);
        let open = after_features(late_features, open);
        let Some(parcel) = aside else { return Ok(open) };

        let (version, features, choice) = match is_first && is_last {
            true => (Version::One, None, self.only_parcel.clone()),
            false => (Version::Two, late_features, Choice::default()),
        };
        let (span, literals) = self.next_span(gathered)?;
        let place = Place { version, role: Role::Original, offset };
        let closed = after_features(features, self.cut_span(place, span, literals, gathered.len()));
        Ok(fallback::smaller(open, parcel, closed, choice))
    }
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        self.cutter.method().to_string()
    }

    fn gather_len(&self) -> usize {
        self.cutter.block_size()
    }

    fn memory(&self, len: usize) -> u64 {
        let for_backlog = self.parcels.as_ref().map_or(0, Parcels::memory);
        let for_blocks = match &self.loaded {
            Some(Loaded { sealed: Sealed { label, .. }, manifest_at, aside }) => {
                let closed_len = if aside.is_some() { len } else { 0 };
                let longest =
                    self.gather_len().min(label.manifest_len.max(*manifest_at).max(closed_len));
                label.memory() + self.cutter.method().memory(longest)
            }
            None => self.cutter.memory(len),
        };
        self.commands_memory() + for_backlog + for_blocks
    }

    fn worst_memory(&self, len: usize) -> u64 {
        let for_parcels = self.parcels.as_ref().map_or(0, Parcels::worst_memory);
        self.commands_memory() + for_parcels.max(self.cutter.memory(len))
    }

    fn shared_memory(&self, len: usize) -> u64 {
        let Some(settings) = self.spans.as_ref().map(Spans::settings) else { return 0 };
        if len == self.gather_len() {
            settings.memory(u64::MAX)
        } else if settings.base.is_none() && self.cutter.method().finds_repeats() {
            0
        } else {
            settings.memory(len as u64)
        }
    }

    fn sift(
        &mut self,
        gathered: &mut Buffer,
        flush: FlushMode,
        idle_threads: &IdleThreads,
    ) -> Result<bool> {
        let is_empty = self.is_alone.is_none() && gathered.is_empty();
        self.is_alone.get_or_insert(flush == FlushMode::Finish);
        if let Some(parcels) = &mut self.parcels {
            let literals_len = self.spans.as_ref().and_then(Spans::literals_len);
            parcels.take(gathered, literals_len.unwrap_or(0), flush)?;
            if parcels.has_backlog() {
                let is_due = parcels.is_due(flush);
                // A span that has begun is cut first.
                if is_due && literals_len.is_none() {
                    *gathered = Buffer::new();
                    let portion = parcels.next(flush, idle_threads)?;
                    self.load(portion, gathered)?;
                }
                return Ok(is_due);
            }
        }
        if is_empty || self.cutter.method().finds_repeats() {
            self.do_without_copies();
        }
        match &mut self.spans {
            Some(spans) => spans.sift(gathered, flush, &mut self.cutter),
            None => Ok(!gathered.is_empty()),
        }
    }

    fn has_backlog(&self) -> bool {
        self.parcels.as_ref().is_some_and(Parcels::has_backlog)
    }

    fn borrows_memory(&self) -> bool {
        self.parcels.as_ref().is_some_and(Parcels::takes_much)
    }

    fn cut(&mut self, gathered: &[u8], flush: FlushMode) -> Result<Cut> {
        if let Some(loaded) = self.loaded.take() {
            return self.cut_parcel(
                loaded,
                gathered,
                flush == FlushMode::Finish && !self.has_backlog(),
            );
        }
        let (span, literals) = self.next_span(gathered)?;
        if span.commands.is_none() {
            self.do_without_copies();
        }
        let role = span
            .commands
            .as_ref()
            .map_or(Role::Original, |_| Role::Commands { span_len: span.len });
        let place = Place { version: self.version_at(self.offset), role, offset: self.offset };
        self.offset += span.len;
        let len = literals.len;
        Ok(self.cut_span(place, span, literals, len))
    }

    fn header(&mut self) -> Vec<u8> {
        self.has_header = true;
        let features = self.features().filter(|it| it.offset == 0).map(|it| feature_record(&it));
        let mut header = stream_header(self.version_at(0), self.cutter.method().id());
        header.extend(features.unwrap_or_default());
        self.parity_encoder
            .as_mut()
            .map(|parity_encoder| parity_encoder.begin(&header))
            .unwrap_or(header)
    }

    fn write(&mut self, block: &Packed, data: &mut [u8], sink: &mut dyn Write) -> io::Result<()> {
        self.written.version = self.version_at(self.written.len);
        self.written.add(block.report.original_bytes, block.checksum);
        let parts = [&block.header, &data[block.body.clone()]];
        parts.iter().try_for_each(|part| sink.write_all(part))?;
        self.parity_encoder.iter_mut().for_each(|parity_encoder| parity_encoder.pass(&parts));
        Ok(())
    }

    fn interlude(&mut self) -> Option<Vec<u8>> {
        self.parity_encoder.as_mut()?.next_run()
    }

    fn trailer(&mut self) -> Vec<u8> {
        let totals = Totals { version: self.version_at(self.written.len), ..self.written };
        let end_mark = totals.end_mark().to_bytes();
        self.parity_encoder
            .as_mut()
            .map(|parity_encoder| parity_encoder.end(&end_mark))
            .unwrap_or(end_mark)
    }

    fn complete(&self, report: &mut Report) {
        self.parity_encoder.iter().for_each(|parity_encoder| {
            report.add_parity(parity_encoder.percent(), parity_encoder.len())
        });
    }
}
