//! Finds pictures, and walks through their marker segments.
//!
//! A picture is taken to start with its first table or its frame header. What comes before those says nothing
//! about its scans, and may hold a thumbnail, which is thus found like any other picture.

use std::ops::Range;

use super::MARKER;
use super::huffman::Table;
use super::scan::{Component, Frame, Member, Pass, Scan};
use super::stuffing::scan_len;
use crate::bits::ByteReader;
use crate::parts::search;
use crate::simd::Cpu;

// These limits are part of the format of parcels.
pub(crate) const MAX_COMPONENTS: usize = 4;
/// The usual encoders write up to twenty.
const MAX_SCANS: usize = 64;
/// That is 43,680 pixels of a colour picture, or 32,768 with four components.
pub(crate) const MAX_ROW_BLOCKS: usize = 1 << 14;
const MAX_SAMPLING: usize = 4;
const MAX_SHIFT: u8 = 13;

const BASELINE: u8 = 0xc0;
const PROGRESSIVE: u8 = 0xc2;
const HUFFMAN_TABLES: u8 = 0xc4;
const SCAN: u8 = 0xda;
const QUANTIZATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;
const FIRST_APPLICATION: u8 = 0xe0;
const COMMENT: u8 = 0xfe;
/// What ends a picture.
pub(crate) const END: [u8; 2] = [MARKER, 0xd9];

/// What starts a segment that every picture has.
pub(crate) const MAGIC: [u8; 2] = [MARKER, QUANTIZATION_TABLES];

/// The first place from `from` on where a picture may start.
fn find(cpu: Cpu, input: &[u8], from: usize) -> Option<usize> {
    // No segment that can come first has 2 KiB, so the high byte of its length is small.
    let may_start = |[first, marker, len]: [u8; 3]| {
        let is_table = (marker == QUANTIZATION_TABLES) | (marker == RESTART_INTERVAL);
        (first == MARKER) & (len < 8) & (is_table | matches!(marker, BASELINE..=HUFFMAN_TABLES))
    };
    search::find(cpu, input, from, may_start, |_| Some(())).map(|(at, ())| at)
}

/// Each picture in `input` from `from` on, with its place. Any that is cut is there, however little it has.
pub(crate) fn find_all(
    cpu: Cpu,
    input: &[u8],
    mut from: usize,
) -> impl Iterator<Item = (Range<usize>, Picture<'_>)> {
    std::iter::from_fn(move || {
        loop {
            let start = find(cpu, input, from)?;
            let picture = Picture::parse(&input[start..]);
            from = if picture.is_cut && !picture.scans.is_empty() {
                input.len()
            } else {
                start + picture.len.max(1)
            };
            // Noise has what looks like a header that is cut.
            if picture.has_all_components() || picture.is_cut && picture.len > 0 {
                return Some((start..if picture.is_cut { input.len() } else { from }, picture));
            }
        }
    })
}

/// Whether `bytes` start with quantization tables of a usual length, as noise hardly ever does.
pub(crate) fn starts_with_tables(bytes: &[u8]) -> bool {
    let [MARKER, QUANTIZATION_TABLES, high @ ..4, low, ..] = *bytes else { return false };
    let len = usize::from(u16::from_be_bytes([high, low])).saturating_sub(2);
    // Each has a byte, and 64 or 128 more.
    (1..=4).contains(&(len % 64)) && len > 64
}

/// What some bytes start with, as far as that is a picture that can be decoded.
#[derive(Default)]
pub(crate) struct Picture<'a> {
    /// It has components if there are any scans.
    pub frame: Frame,
    pub scans: Vec<Scan<'a>>,
    /// Where the entropy-coded data of each is.
    pub data: Vec<Range<usize>>,
    /// How many bytes have been understood.
    pub len: usize,
    /// Whether the bytes ended before the picture was seen to.
    pub is_cut: bool,
}

impl<'a> Picture<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Self {
        let mut walk = Walk::default();
        while !walk.picture.has_all_scans() {
            let (marker, fields, end) = match segment(bytes, walk.picture.len) {
                Segment::Whole { marker, fields, end } => (marker, fields, end),
                Segment::Cut => return Self { is_cut: true, ..walk.picture },
                Segment::Other => break,
            };
            if walk.take(marker, ByteReader::new(fields)).is_none() {
                break;
            }
            let picture = &mut walk.picture;
            picture.len = end;
            if marker == SCAN {
                picture.len += scan_len(&bytes[end..]);
                picture.data.push(end..picture.len);
                picture.is_cut = picture.len == bytes.len();
            }
        }
        if bytes[walk.picture.len..].starts_with(&END) {
            walk.picture.len += END.len();
        }
        walk.picture
    }

    /// Whether the scans have the DC coefficients of each component.
    pub(crate) fn has_all_components(&self) -> bool {
        let components = &self.frame.components;
        !components.is_empty() && components.iter().all(|it| it.missing_bits[0].is_some())
    }

    fn has_all_scans(&self) -> bool {
        self.scans.len() == MAX_SCANS || !self.frame.is_progressive && self.has_all_components()
    }
}

enum Segment<'a> {
    Whole {
        marker: u8,
        fields: &'a [u8],
        end: usize,
    },
    Cut,
    /// The end of a picture, or nothing that belongs in one.
    Other,
}

/// The one that is `at` a place, after any bytes that pad its marker.
fn segment(bytes: &[u8], at: usize) -> Segment<'_> {
    let start = at + bytes[at..].iter().take_while(|&&byte| byte == MARKER).count();
    match bytes[start..] {
        [] => Segment::Cut,
        [..BASELINE | 0xd0..SCAN, ..] => Segment::Other,
        _ if start == at => Segment::Other,
        [_, 0, 0 | 1, ..] => Segment::Other,
        [marker, high, low, ..] => {
            let end = start + 1 + usize::from(u16::from_be_bytes([high, low]));
            bytes.get(start + 3..end).map_or(Segment::Cut, |fields| Segment::Whole {
                marker,
                fields,
                end,
            })
        }
        _ => Segment::Cut,
    }
}

/// A picture so far, and the tables that its next scan would use.
#[derive(Default)]
struct Walk<'a> {
    picture: Picture<'a>,
    quantization: [Option<[u16; 64]>; 4],
    /// Which of those each component has.
    quantization_ids: Vec<usize>,
    dc_tables: [Table<'a>; 4],
    ac_tables: [Table<'a>; 4],
    restart_interval: usize,
}

fn number(fields: &mut ByteReader) -> Option<u16> {
    fields.array().ok().map(u16::from_be_bytes)
}

fn halves(fields: &mut ByteReader) -> Option<[usize; 2]> {
    fields.byte().ok().map(|byte| [byte / 16, byte % 16].map(usize::from))
}

impl<'a> Walk<'a> {
    /// Takes a segment, unless that is wrong or not supported.
    fn take(&mut self, marker: u8, mut fields: ByteReader<'a>) -> Option<()> {
        match marker {
            BASELINE..=PROGRESSIVE => self.take_frame(marker == PROGRESSIVE, fields),
            HUFFMAN_TABLES => self.take_huffman_tables(fields),
            QUANTIZATION_TABLES => self.take_quantization_tables(fields),
            RESTART_INTERVAL => {
                self.restart_interval = number(&mut fields)?.into();
                fields.finish().ok()
            }
            SCAN => self.take_scan(fields),
            FIRST_APPLICATION..=COMMENT => Some(()),
            _ => None,
        }
    }

    fn take_huffman_tables(&mut self, mut fields: ByteReader<'a>) -> Option<()> {
        while let Some([class, id]) = halves(&mut fields) {
            let tables = [&mut self.dc_tables, &mut self.ac_tables].into_iter().nth(class)?;
            *tables.get_mut(id)? = Table::read(&mut fields)?;
        }
        Some(())
    }

    fn take_quantization_tables(&mut self, mut fields: ByteReader) -> Option<()> {
        while let Some([precision, id]) = halves(&mut fields) {
            let mut steps = [0; 64];
            for step in &mut steps {
                let read =
                    if precision == 0 { fields.byte().ok()?.into() } else { number(&mut fields)? };
                *step = read.max(1);
            }
            *self.quantization.get_mut(id)? = Some(steps);
        }
        Some(())
    }

    fn take_frame(&mut self, is_progressive: bool, mut fields: ByteReader) -> Option<()> {
        let _precision = fields.byte().ok()?;
        let (height, width) = (number(&mut fields)?, number(&mut fields)?);
        let (pixels, count) = ([width, height].map(usize::from), usize::from(fields.byte().ok()?));
        let is_first = self.picture.frame.components.is_empty();
        (is_first && !pixels.contains(&0) && (1..=MAX_COMPONENTS).contains(&count)).then_some(())?;
        let mut components = Vec::new();
        for _ in 0..count {
            let (id, sampling) = (fields.byte().ok()?, halves(&mut fields)?);
            sampling.iter().all(|factor| (1..=MAX_SAMPLING).contains(factor)).then_some(())?;
            self.quantization_ids.push(fields.byte().ok()?.into());
            components.push(Component {
                id,
                sampling: if count == 1 { [1; 2] } else { sampling },
                size: [0; 2],
                quantization: [1; 64],
                missing_bits: [None; 64],
            });
        }
        let mcu = [0, 1]
            .map(|axis| components.iter().fold(8, |most, it| most.max(8 * it.sampling[axis])));
        for it in &mut components {
            it.size = [0, 1].map(|axis| (pixels[axis] * it.sampling[axis]).div_ceil(mcu[axis]));
        }
        let [width, height] = [0, 1].map(|axis| pixels[axis].div_ceil(mcu[axis]));
        let frame = Frame { is_progressive, width, height, components };
        (fields.finish().is_ok() && frame.row_len() <= MAX_ROW_BLOCKS)
            .then(|| self.picture.frame = frame)
    }

    fn take_scan(&mut self, mut fields: ByteReader) -> Option<()> {
        let (frame, mut members) = (&self.picture.frame, Vec::<Member>::new());
        for _ in 0..fields.byte().ok()? {
            let (id, [dc, ac]) = (fields.byte().ok()?, halves(&mut fields)?);
            let is_new = |&number: &usize| members.iter().all(|it| it.component != number);
            let component = (0..frame.components.len())
                .filter(is_new)
                .find(|&it| frame.components[it].id == id)?;
            members.push(Member {
                component,
                dc: *self.dc_tables.get(dc)?,
                ac: *self.ac_tables.get(ac)?,
            });
        }
        let [first, last, shifts] = fields.array().ok()?;
        let (first, last, shifts) =
            if frame.is_progressive { (first, last, shifts) } else { (0, 63, 0) };
        let (band, shift) = (usize::from(first)..usize::from(last) + 1, shifts % 16);
        let earlier_shift = Some(shifts / 16).filter(|&it| it > 0);
        let pass = match (first, last, earlier_shift) {
            _ if !frame.is_progressive => Pass::Sequential,
            (0, 0, None) => Pass::FirstDc,
            (0, 0, Some(_)) => Pass::RefinedDc,
            (1.., ..64, None) if members.len() == 1 => Pass::FirstAc,
            (1.., ..64, Some(_)) if members.len() == 1 => Pass::RefinedAc,
            _ => return None,
        };
        let is_sound = |member: &Member| {
            let missing_bits = &frame.components[member.component].missing_bits[band.clone()];
            let lacks_dc = first == 0 && pass != Pass::RefinedDc && member.dc.is_empty();
            let lacks_ac = last > 0 && member.ac.is_empty();
            !lacks_dc && !lacks_ac && missing_bits.iter().all(|&it| it == earlier_shift)
        };
        let is_next_bit = shift <= MAX_SHIFT && earlier_shift.is_none_or(|it| it == shift + 1);
        let has_any = !members.is_empty() && !band.is_empty();
        (fields.finish().is_ok() && is_next_bit && has_any && members.iter().all(is_sound))
            .then_some(())?;

        for &Member { component: number, .. } in &members {
            let component = &mut self.picture.frame.components[number];
            component.missing_bits[band.clone()].fill(Some(shift));
            if let Some(&Some(steps)) = self.quantization.get(self.quantization_ids[number]) {
                component.quantization = steps;
            }
        }
        let (band, shift) = (band.start.max(1)..band.end, shift.into());
        let restart_interval = Some(self.restart_interval).filter(|&it| it > 0);
        self.picture.scans.push(Scan { pass, members, band, shift, restart_interval });
        Some(())
    }
}
