//! Makes the original bytes of a parcel, from its innermost layer outwards.

use std::ops::Range;

use super::SHARE;
use super::chunk::{Reconstructor, Text};
use super::entry::Entry;
use super::{Label, MAX_LAYERS, jpeg, text};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::base::idle_threads::IdleThreads;
use crate::bits::ByteReader;
use crate::simd::Cpu;

const MISFIT: &str = "a manifest does not fit its parcel";

/// The original bytes of a `parcel`, which must be as long as its `label` says.
pub(crate) fn rebuild(
    label: &Label,
    parcel: &[u8],
    cpu: Cpu,
    idle_threads: &IdleThreads,
) -> Result<Buffer, Corrupt> {
    let (rest, codes) = parcel.split_at(label.len - label.codes_len());
    let (opened, manifest) = rest.split_at(rest.len() - label.manifest_len);
    let (mut manifest, mut made) = (ByteReader::new(manifest), None::<Buffer>);
    let max_len = |manifest: ByteReader| {
        if manifest.rest().is_empty() { label.original_len } else { label.inner_len }
    };
    if let Some(pictures) = label.pictures {
        let layer = jpeg::Layer { pictures, entries: manifest.sized()?, opened, codes };
        made = Some(jpeg::rebuild_layer(layer, max_len(manifest), cpu, idle_threads)?);
    }
    for _ in 0..MAX_LAYERS {
        if manifest.rest().is_empty() {
            break;
        }
        let (entries, mut output) = (manifest.sized()?, Buffer::new());
        require(
            label.texts.is_some() || !has_texts(entries),
            "a parcel has a text that it does not announce",
        )?;
        let input = made.as_deref().unwrap_or(opened);
        if let [(_, cause), ..] =
            rebuild_layer(entries, input, max_len(manifest), &mut output, cpu, idle_threads)?[..]
        {
            return Err(cause);
        }
        made = Some(output);
    }
    require(manifest.rest().is_empty(), "a manifest has too many layers")?;
    made.filter(|it| it.len() == label.original_len).ok_or(Corrupt(MISFIT))
}

fn has_texts(entries: &[u8]) -> bool {
    let mut fields = ByteReader::new(entries);
    std::iter::from_fn(|| Entry::read(&mut fields).ok()).any(|it| text::is_text(it.reconstruction))
}

/// Some entries in a row.
struct Share<'a> {
    entries: &'a [u8],
    /// Where the first starts in the opened bytes, and what they make of the output.
    start: usize,
    made: Range<usize>,
}

/// Where a chunk is in the output, and what is wrong with its reconstruction data.
pub(super) type Fault = (usize, Corrupt);

/// Fills `output` with the at most `max_len` bytes that `entries` make of `opened`. Returns the
/// chunks that could not be made, in order.
pub(super) fn rebuild_layer(
    entries: &[u8],
    opened: &[u8],
    max_len: usize,
    output: &mut Buffer,
    cpu: Cpu,
    idle_threads: &IdleThreads,
) -> Result<Vec<Fault>, Corrupt> {
    let (shares, end) = share_out(entries, opened.len(), max_len)?;
    let made_len = shares.last().map_or(0, |share| share.made.end);
    require(opened.len() - end <= max_len - made_len, MISFIT)?;
    let (mut room, last) = output.append(made_len + opened.len() - end).split_at_mut(made_len);
    last.copy_from_slice(&opened[end..]);
    let tasks = shares
        .iter()
        .map(|share| (share, room.split_off_mut(..share.made.len()).unwrap_or_default()));
    let faults = idle_threads.map(tasks, |(share, room)| share.make(opened, room, cpu));
    Ok(faults.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
}

/// Checks the sizes in `entries`. Returns them in shares, and how many opened bytes they take.
fn share_out(
    entries: &[u8],
    opened_len: usize,
    max_len: usize,
) -> Result<(Vec<Share<'_>>, usize), Corrupt> {
    let (mut fields, mut shares, mut at, mut made) = (ByteReader::new(entries), Vec::new(), 0, 0);
    while let entries @ [_, ..] = fields.rest() {
        let (start, made_before) = (at, made);
        while at - start < SHARE && !fields.rest().is_empty() {
            let entry = Entry::read(&mut fields)?;
            let made_len = entry.made_len()?;
            let fits = entry.opened_len() <= opened_len - at && made_len <= (max_len - made) as u64;
            require(fits && entry.window <= at + entry.plain + entry.filler, MISFIT)?;
            require(entry.len > 0, "a chunk makes nothing")?;
            (at, made) = (at + entry.opened_len(), made + made_len as usize);
        }
        let entries = &entries[..entries.len() - fields.rest().len()];
        shares.push(Share { entries, start, made: made_before..made });
    }
    Ok((shares, at))
}

impl Share<'_> {
    fn make(&self, opened: &[u8], mut room: &mut [u8], cpu: Cpu) -> Result<Vec<Fault>, Corrupt> {
        let (mut fields, mut at) = (ByteReader::new(self.entries), self.start);
        let (mut reconstructor, mut bytes, mut faults) =
            (Reconstructor::new(cpu), Buffer::new(), Vec::new());
        while !fields.rest().is_empty() {
            let entry = Entry::read(&mut fields)?;
            put(&mut room, &opened[at..][..entry.plain]);
            let start = at + entry.plain + entry.filler;
            let text = Text {
                bytes: &opened[start - entry.window..start + entry.content],
                start: entry.window,
            };
            at += entry.opened_len();

            // The last byte may be only partly made, and is then not always wanted.
            let end = entry.skipped + entry.len;
            let outcome = if text::is_text(entry.reconstruction) {
                text::redo(entry.reconstruction, text.content(), &mut bytes, end + 1)
            } else {
                reconstructor.redo(entry.reconstruction, text, &mut bytes, end + 1)
            };
            if let Err(cause) =
                outcome.and(require(bytes.len() >= end, "a rebuilt stream is too short"))
            {
                faults.push((self.made.end - room.len(), cause));
                bytes.append(end.saturating_sub(bytes.len()));
            }
            let mut rest = &bytes[entry.skipped..];
            entry.for_each_seam(|len, seam| {
                put(&mut room, rest.split_off(..len).unwrap_or_default());
                put(&mut room, seam);
            })?;
        }
        Ok(faults)
    }
}

/// Fills the start of `room`, which has been measured, and leaves the rest.
fn put(room: &mut &mut [u8], bytes: &[u8]) {
    room.split_off_mut(..bytes.len()).unwrap_or_default().copy_from_slice(bytes);
}
