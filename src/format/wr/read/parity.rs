//! Takes a reader past the runs of an intact stream, and checks them on the way if it is asked to.

use crate::base::error::{Corrupt, Result, require};
use crate::format::reading::Reading;
use crate::format::wr::records::{Header, ParityHeader, read_header};
use crate::parity::group::{Group, Percent};
use crate::parity::layout::RunLayout;

const IN_PARITY: &str = "in the middle of its parity";
const OUT_OF_ORDER: &str = "some parity is missing, repeated or out of order";

/// The parity of one stream so far.
#[derive(Default)]
pub(super) struct ParitySkipper {
    /// Where the stream would start in the input, if its runs so far were taken out.
    origin: u64,
    /// That of its notice.
    pub percent: Option<Percent>,
    /// That of the latest run.
    group: Option<Group>,
    /// How much of that run is still to be skipped.
    left: usize,
}

impl ParitySkipper {
    /// For a stream that starts `at` this byte of the input.
    pub(super) fn new(at: u64) -> Self {
        Self { origin: at, ..Self::default() }
    }

    /// Takes note of a notice that was `at` this byte and has been read.
    pub(super) fn notice(&mut self, reading: &mut Reading, percent: Percent, at: u64) {
        self.percent = Some(percent);
        reading.report.add_parity(percent, reading.source.position() - at);
    }

    pub(super) fn is_in_run(&self) -> bool {
        self.left > 0
    }

    /// Starts on a run, whose `first` header was `at` this byte and has been read.
    pub(super) fn enter(
        &mut self,
        reading: &mut Reading,
        first: ParityHeader,
        at: u64,
    ) -> Result<()> {
        let (group, layout) = (first.group, RunLayout::of(&first.group));
        let is_next = self.percent.is_some()
            && self.group.map_or(0, |before| before.end()) == group.start
            && self.origin + group.at == at;
        let is_in_order =
            first.number == 0 && first.fits(&layout) && (is_next || !reading.checks_parity);
        require(is_in_order, OUT_OF_ORDER).map_err(|cause| cause.at(at))?;

        let len = layout.len() as u64;
        (self.origin, self.group) = (self.origin + len, Some(group));
        reading.report.parity_bytes += len;
        reading.meter.share().set(0, len);
        if reading.checks_parity {
            check_run(reading, first, &layout)
        } else {
            self.left = (at + len - reading.source.position()) as usize;
            Ok(())
        }
    }

    /// Skips more of the run, with one read at most.
    pub(super) fn step(&mut self, reading: &mut Reading) -> Result<()> {
        let len = reading.source.skip_some(self.left)?;
        self.left -= len;
        reading.report.framing_bytes += len as u64;
        if len == 0 { Err(reading.source.truncated(IN_PARITY)) } else { Ok(()) }
    }

    /// Fails if parity is checked, and does not reach the end mark that was `at` this byte.
    pub(super) fn end(&self, reading: &Reading, at: u64) -> Result<()> {
        let ends_here =
            |group: Group| group.is_last && self.origin + group.end() == reading.source.position();
        let is_whole = self.group.map_or(self.percent.is_none(), ends_here);
        require(is_whole || !reading.checks_parity, OUT_OF_ORDER).map_err(|cause| cause.at(at))
    }
}

/// Reads the rest of a run after its `first` header, and fails unless every record is intact.
fn check_run(reading: &mut Reading, first: ParityHeader, layout: &RunLayout) -> Result<()> {
    check_payload(reading, &first)?;
    for number in 1..layout.slots.len() {
        let at = reading.source.position();
        match read_header(reading, IN_PARITY, Header::parse)? {
            Header::Parity(next)
                if (next.group, next.number) == (first.group, number) && next.fits(layout) =>
            {
                check_payload(reading, &next)?
            }
            _ => return Err(Corrupt(OUT_OF_ORDER).at(at)),
        }
    }
    Ok(())
}

fn check_payload(reading: &mut Reading, header: &ParityHeader) -> Result<()> {
    let Reading { source, report, .. } = reading;
    let at = source.position();
    if source.peek(header.payload_len)?.len() < header.payload_len {
        return Err(source.truncated(IN_PARITY));
    }
    report.framing_bytes += header.payload_len as u64;
    let is_intact = header.is_followed_by(source.consume(header.payload_len));
    require(is_intact, "some parity fails its checksum").map_err(|cause| cause.at(at))
}
