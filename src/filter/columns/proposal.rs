//! Finds the delimiter of some text, and the layouts that are worth a try.

use super::{Column, Cursor, MAX_COLUMNS, Reference, TableLayout, difference};
use crate::bits::{bit_width, zigzag};
use crate::parts::fields::{field_counts, field_len};
use crate::parts::histogram::{self, BIT};

/// How much text the layouts are drawn from.
const SAMPLE: usize = 64 << 10;

/// The layout that changes nothing.
pub(super) fn whole_lines() -> TableLayout {
    let columns = vec![Column { stream: 0, reference: Reference::None }];
    TableLayout { delimiter: b'\n', columns }
}

/// The delimiter that gives most lines of `text` one number of fields, and that number.
fn shape(text: &[u8]) -> Option<(u8, usize)> {
    b",\t;| ".iter().find_map(|&delimiter| {
        let mut counts: Vec<usize> = field_counts(text, delimiter).take(200).collect();
        counts.sort_unstable();
        // The last column takes whatever is left, so it is enough that few lines fall short.
        let (&low, &high) = counts.get(counts.len() / 10).zip(counts.get(counts.len() * 3 / 4))?;
        (counts.len() >= 16 && low > 1 && high <= 2 * low)
            .then_some((delimiter, low.min(MAX_COLUMNS)))
    })
}

/// What the fields of a column would cost, roughly, in bits.
#[derive(Clone, Default)]
struct Costs<'a> {
    fields: Vec<&'a [u8]>,
    /// As differences from the field above, and from the one before.
    as_numbers: [u64; 2],
}

impl Costs<'_> {
    /// As text: the first time in full, and then by frequency.
    fn as_text(&mut self) -> u64 {
        self.fields.sort_unstable();
        let distinct = self.fields.chunk_by(|a, b| a == b);
        let counts: Vec<u32> = distinct.clone().map(|same| same.len() as u32).collect();
        // Neighbours in sorted order share what the coder would learn too.
        let news = distinct.map(|same| same[0]).scan(&[][..], |before, field| {
            let shared = field
                .iter()
                .zip(std::mem::replace(before, field))
                .take_while(|(a, b)| a == b)
                .count();
            Some(field[shared..].iter().filter(|byte| byte.is_ascii_alphanumeric()).count() as u64)
        });
        histogram::cost(&counts) / BIT + 3 * news.sum::<u64>()
    }

    /// Whether most fields are new, so that no other column is likely to predict them.
    fn is_varied(&self) -> bool {
        self.fields.chunk_by(|a, b| a == b).count() > self.fields.len() / 3
    }

    fn is_numeric(&self) -> bool {
        let count = |is: fn(&u8) -> bool| {
            self.fields.iter().copied().flatten().filter(|byte| is(byte)).count()
        };
        count(u8::is_ascii_digit) > count(u8::is_ascii_alphabetic)
    }
}

/// Up to three layouts for `text`, from the one that takes it furthest apart.
pub(crate) fn layouts(text: &[u8]) -> Vec<TableLayout> {
    let text = &text[text.len().saturating_sub(SAMPLE) / 2..][..text.len().min(SAMPLE)];
    let Some((delimiter, count)) = shape(text) else { return Vec::new() };
    let plain = TableLayout {
        delimiter,
        columns: vec![Column { stream: 0, reference: Reference::None }; count],
    };

    let mut costs = vec![Costs::default(); count];
    let mut cursor = Cursor::new(&plain);
    cursor.position = field_len(text, b'\n');
    // A number that starts a line may continue from the second of the line before, as in ranges.
    let candidates = |column: usize| [column, column.checked_sub(1).unwrap_or(1)];
    while cursor.position < text.len() {
        let (_, ending, _) = cursor.expect();
        let len = field_len(&text[cursor.position..], ending);
        let (field, costs) = (&text[cursor.position..][..len - 1], &mut costs[cursor.column]);
        for (cost, other) in costs.as_numbers.iter_mut().zip(candidates(cursor.column)) {
            let reference =
                text[cursor.latest[other].clone()].split_last().map_or(&[][..], |(_, body)| body);
            *cost += difference(field, reference)
                .map_or(8 + 4 * len as u64, |step| 1 + u64::from(bit_width(zigzag(step))));
        }
        costs.fields.push(field);
        cursor.advance(text, len);
    }

    let references: Vec<Reference> = (costs.iter_mut().enumerate())
        .map(|(column, costs)| {
            let (cost, other) =
                costs.as_numbers.into_iter().zip(candidates(column)).min().unwrap_or_default();
            if cost < costs.as_text() * 7 / 8 {
                Reference::Column(other as u8)
            } else {
                Reference::None
            }
        })
        .collect();
    let layout = |is_apart: &dyn Fn(usize) -> bool| {
        let column = |index| Column {
            stream: if is_apart(index) { index as u8 + 1 } else { 0 },
            reference: references[index],
        };
        TableLayout { delimiter, columns: (0..count).map(column).collect() }
    };
    let has_reference = |column: usize| references[column] != Reference::None;
    let mut layouts = vec![
        layout(&|_| true),
        layout(&|column| {
            has_reference(column) || costs[column].is_numeric() && costs[column].is_varied()
        }),
        layout(&has_reference),
    ];
    layouts.dedup();
    layouts.retain(|layout| *layout != plain);
    layouts
}
