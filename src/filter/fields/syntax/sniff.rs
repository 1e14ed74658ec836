//! Tells from a few samples which stretches of a block have fields, and in what syntax.

use std::ops::Range;

use super::lines::{Newline, cut};
use super::{Region, Syntax};
use crate::base::fraction::Fraction;
use crate::parts::fields::ROW_MARK;

/// A stretch is about this long, and goes by a sample at its start.
const STRETCH: usize = 64 << 10;
const SAMPLE: usize = 3 << 10;
/// Tables are judged by this many lines, as far as those lie within the stretch.
const LINES: usize = 12;
/// Of which this share must agree.
const AGREEING: Fraction = Fraction(3, 4);
/// Free text must have a field in this many bytes,
const MAX_BYTES_FOR_A_FIELD: usize = 128;
/// of which this share follow the field that they followed the last time.
const REGULAR: Fraction = Fraction(1, 2);
/// Between two stretches of one syntax, this many others are taken to have it too.
const MAX_BRIDGED: usize = 2;

/// The regions of `block` that have fields, in order.
pub(crate) fn regions(block: &[u8]) -> Vec<Region> {
    let (mut regions, mut start) = (Vec::<Region>::new(), 0);
    while start < block.len() {
        let least_end = block.len().min(start + STRETCH);
        let newline = newline(&block[start..least_end.min(start + SAMPLE)]);
        let line_end =
            newline.find_all(&block[least_end..block.len().min(least_end + STRETCH)]).next();
        let end = line_end.map_or(least_end, |len| least_end + len + 1);
        match (syntax(&block[start..end], newline), regions.last_mut()) {
            (Some(syntax), Some(last))
                if (last.syntax, last.newline) == (syntax, newline)
                    && start - last.range.end <= MAX_BRIDGED * (STRETCH + SAMPLE) =>
            {
                last.range.end = end;
            }
            (Some(syntax), _) => regions.push(Region { range: start..end, syntax, newline }),
            (None, _) => {}
        }
        start = end;
    }
    regions
}

/// The rows that `sqlite` makes may hold any number of CRs.
fn newline(sample: &[u8]) -> Newline {
    if sample.first() == Some(&ROW_MARK) { Newline::Lf } else { Newline::of(sample) }
}

fn syntax(stretch: &[u8], newline: Newline) -> Option<Syntax> {
    let lines: Vec<Range<usize>> = newline.lines(stretch, 0).take(LINES).collect();
    let starting = |mark: u8| lines.iter().filter(|line| stretch[line.start] == mark).count();
    let most = AGREEING.of(lines.len()).max(2);
    if starting(ROW_MARK) >= most {
        return Some(Syntax::Rows);
    }
    let sample = &stretch[..stretch.len().min(SAMPLE)];
    if sample.iter().filter(|&&byte| byte < b'\t').count() > sample.len() / 4 {
        return None;
    }
    let is_read = |four: &[Range<usize>]| {
        (stretch[four[0].start], stretch[four[2].start], four[1].len())
            == (b'@', b'+', four[3].len())
    };
    if lines.windows(4).any(is_read) {
        return Some(Syntax::Reads);
    }
    table(stretch, &lines, most).or_else(|| is_regular(sample, newline).then_some(Syntax::Free))
}

/// The table that `most` of `lines` are rows of, unless they are statements or nested records.
fn table(stretch: &[u8], lines: &[Range<usize>], most: usize) -> Option<Syntax> {
    let is_nested = |line: &&Range<usize>| {
        let line = stretch[(*line).clone()].trim_ascii();
        let line = line.strip_suffix(b",").or(line.strip_suffix(b";")).unwrap_or(line);
        matches!(line, [b'{' | b'[' | b'(', .., b'}' | b']' | b')'] | [b'I', b'N', b'S', .., b')'])
    };
    if lines.len() < most || lines.iter().filter(is_nested).count() >= most {
        return None;
    }
    b"\t,;|".iter().find_map(|&delimiter| {
        let width = |line: &Range<usize>| {
            let mut width = 0;
            cut(stretch, line.clone(), delimiter, 0, &mut |_, _| width += 1);
            width - usize::from(stretch[line.clone()].ends_with(&[delimiter]) && width == 2)
        };
        let mut widths: Vec<usize> = lines.iter().map(width).collect();
        widths.sort_unstable();
        let alike = widths.chunk_by(|a, b| a == b).max_by_key(|alike| alike.len())?;
        (alike.len() >= most && alike[0] > 1)
            .then_some(Syntax::Table { delimiter, width: alike[0] })
    })
}

fn is_regular(sample: &[u8], newline: Newline) -> bool {
    let (mut followers, mut last) = ([0; 256], 0);
    let (mut fields, mut expected) = (0, 0);
    Region { range: 0..sample.len(), syntax: Syntax::Free, newline }.for_each_field(
        sample,
        |field| {
            let follower = &mut followers[last as usize % 256];
            expected += usize::from(std::mem::replace(follower, field.slot) == field.slot);
            (fields, last) = (fields + 1, field.slot);
        },
    );
    fields * MAX_BYTES_FOR_A_FIELD >= sample.len() && expected >= REGULAR.of(fields).max(1)
}
