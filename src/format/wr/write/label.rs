//! The record that starts a parcel, and verifying a parcel against it.

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::base::fraction::Fraction;
use crate::format::report::Report;
use crate::format::wr::read::unpack;
use crate::format::wr::records::{BlockHeader, Checksum, Header, Role};
use crate::format::writing::{Code, Coded, Packed, Verifier};
use crate::parcel::Label;

/// What the verifier of a parcel shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    /// The input of the parcel's own job.
    Input,
    /// The bytes that the parcel stands for.
    Original,
}

/// What is known of a parcel beside its bytes.
pub(super) struct Labelled {
    pub label: Label,
    /// Where its original is in the stream, and the checksum of that.
    pub offset: u64,
    pub checksum: Checksum,
    /// How many of the original bytes are in streams that it has opened.
    pub replaced: usize,
    /// How much shorter the codes of its pictures are than their scans.
    pub saved: usize,
    pub shown: Shown,
}

impl Labelled {
    /// Codes the parcel's `contents`, and puts the label before them.
    pub(super) fn before(self, contents: Code) -> Code {
        Box::new(move |data, workspace| {
            let (Label { original_len, len, .. }, offset) = (self.label, self.offset);
            workspace
                .trace
                .note(0, format_args!("{original_len} bytes from byte {offset} on open to {len}"));
            // The opened bytes are no measure of progress through the original.
            let meter_share = std::mem::take(&mut workspace.scratch.meter_share);
            let mut coded = contents(data, workspace);
            workspace.scratch.meter_share = meter_share;
            let header = BlockHeader::of_parcel(self.label, self.offset, self.checksum).to_bytes();
            let record = Packed {
                report: self.report(header.len(), coded.size()),
                header,
                checksum: self.checksum.value(),
                features: coded.blocks[0].features,
                ..Packed::default()
            };
            coded.blocks.insert(0, record);
            Coded { verifier: verifier(coded.verifier, self.shown), ..coded }
        })
    }

    /// For a label of `label_len` bytes, where the blocks after that take `size` bytes.
    fn report(&self, label_len: usize, size: usize) -> Report {
        let Self { label, replaced, saved, .. } = *self;
        let codes_len = label.codes_len();
        // Streams and scans are taken not to shrink if closed. What they have become is charged its share of the size.
        let (closed, opened) = if replaced > 0 {
            (replaced, label.len + replaced - label.original_len)
        } else {
            (saved + codes_len, label.manifest_len + codes_len)
        };
        let share =
            Fraction(opened.saturating_sub(codes_len) as u64, (label.len - codes_len) as u64);
        let cost = label_len + size.min(codes_len) + share.of(size.saturating_sub(codes_len));
        let mut report = Report {
            original_bytes: label.original_len as u64,
            framing_bytes: label_len as u64,
            blocks: 1,
            gained_bytes: closed.saturating_sub(cost) as u64,
            ..Report::default()
        };
        report.add_parcel(&label);
        report
    }
}

/// Reads a label, and has `inner` decode the other blocks. Unless far copies make some of the parcel,
/// its original is then rebuilt as a decoder would.
fn verifier(inner: Verifier, shown: Shown) -> Verifier {
    Box::new(move |blocks, data, workspace, show| {
        let Some(Ok((Header::Block(header @ BlockHeader { role: Role::Label(label), .. }), _))) =
            blocks.first().map(|block| Header::parse(&block.header))
        else {
            return Err(Corrupt("a label cannot be read"));
        };
        let mut parcel = Buffer::new();
        inner(&blocks[1..], data, workspace, &mut |bytes| {
            parcel.extend_from_slice(bytes);
            if shown == Shown::Input {
                show(bytes);
            }
        })?;
        if parcel.len() == label.len {
            workspace.free();
            let original = unpack(&header, &label, &parcel, &workspace.scratch.idle_threads)?;
            if shown == Shown::Original {
                show(&original);
            }
        }
        Ok(())
    })
}
