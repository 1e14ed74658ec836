//! Headings, lines and tables, and their layout in 80 columns.

use std::fmt::{self, Formatter};

const COLUMNS: usize = 80;
/// What the lines under a heading start with.
pub(super) const INDENT: &str = "  ";

/// A part of an explanation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section {
    /// What it shows, or a remark that stands by itself.
    pub heading: String,
    /// What is under that.
    pub body: Body,
}

/// What a [`Section`] shows.
#[derive(Clone, Debug)]
pub enum Body {
    /// Lines of any length, or none.
    Lines(Vec<String>),
    /// Columns of equal length. A long cell has an ellipsis in place of its middle.
    Table(Vec<Column>),
}

/// A column of a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// What it holds.
    pub title: &'static str,
    /// Whether that is quantities, which are aligned to the right.
    pub is_numeric: bool,
    /// From the top.
    pub cells: Vec<String>,
}

impl Section {
    pub(super) fn line(heading: impl Into<String>, line: impl Into<String>) -> Self {
        Self { heading: heading.into(), body: Body::Lines(vec![line.into()]) }
    }
}

/// The sections of a stage, while they are collected.
#[derive(Default)]
pub(super) struct Sheet(Vec<Section>);

impl Sheet {
    pub(super) fn remark(&mut self, text: impl Into<String>) {
        self.lines(text, Vec::new());
    }

    pub(super) fn line(&mut self, heading: impl Into<String>, line: impl Into<String>) {
        self.0.push(Section::line(heading, line));
    }

    pub(super) fn lines(&mut self, heading: impl Into<String>, lines: Vec<String>) {
        self.0.push(Section { heading: heading.into(), body: Body::Lines(lines) });
    }

    /// A column whose title starts with `>` is numeric.
    pub(super) fn table<const N: usize>(
        &mut self,
        heading: impl Into<String>,
        titles: [&'static str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        let mut columns = titles.map(|title| Column {
            title: title.trim_start_matches('>'),
            is_numeric: title.starts_with('>'),
            cells: Vec::new(),
        });
        for row in rows {
            columns.iter_mut().zip(row).for_each(|(column, cell)| column.cells.push(cell));
        }
        self.0.push(Section { heading: heading.into(), body: Body::Table(columns.into()) });
    }

    /// A table whose rows are numbered, as an error counts them.
    pub(super) fn steps<const N: usize>(
        &mut self,
        heading: impl Into<String>,
        titles: [&'static str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        self.table(heading, titles, rows);
        if let Some(Section { body: Body::Table(columns), .. }) = self.0.last_mut() {
            let cells = (1..=columns[0].cells.len()).map(|step| step.to_string()).collect();
            columns.insert(0, Column { title: "step", is_numeric: true, cells });
        }
    }

    pub(super) fn into_sections(self) -> Vec<Section> {
        self.0
    }
}

/// `text` in at most `width` characters, without its middle if need be.
pub(super) fn shortened(text: &str, width: usize) -> String {
    let characters: Vec<char> = text.chars().collect();
    if characters.len() <= width {
        return text.into();
    }
    let (start, end) =
        (&characters[..width / 2], &characters[characters.len() - (width - 1) / 2..]);
    start.iter().chain(&['…']).chain(end).collect()
}

/// As much of both ends of `symbols` as a cell of `width` characters can show.
pub(super) fn ends<T: Copy>(symbols: &[T], width: usize) -> Vec<T> {
    let (start, rest) = symbols.split_at(symbols.len().min(width));
    [start, &rest[rest.len().saturating_sub(width)..]].concat()
}

/// Breaks `text` at spaces. A longer word is broken after a comma, or else anywhere.
fn write_wrapped(f: &mut Formatter, indent: &str, mut text: &str) -> fmt::Result {
    while let Some((limit, next)) = text.char_indices().nth(COLUMNS - indent.len()) {
        let space = text[..limit + next.len_utf8()].rfind(' ');
        let (end, start) = match (space, text[..limit].rfind(',')) {
            (Some(space), _) => (space, space + 1),
            (None, Some(comma)) => (comma + 1, comma + 1),
            (None, None) => (limit, limit),
        };
        writeln!(f, "{indent}{}", text[..end].trim_end())?;
        text = text[start..].trim_start();
    }
    writeln!(f, "{indent}{text}")
}

pub(super) fn write_heading(f: &mut Formatter, text: &str) -> fmt::Result {
    write_wrapped(f, "", text)
}

fn write_table(f: &mut Formatter, columns: &[Column]) -> fmt::Result {
    let mut lines = vec![String::new(); 1 + columns[0].cells.len()];
    for Column { title, is_numeric, cells } in columns {
        let cells = || [*title].into_iter().chain(cells.iter().map(String::as_str));
        let width = cells().map(|cell| cell.chars().count()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells()) {
            *line +=
                &if *is_numeric { format!("{cell:>width$}  ") } else { format!("{cell:width$}  ") };
        }
    }
    lines.iter().try_for_each(|line| write_wrapped(f, INDENT, line.trim_end()))
}

/// Writes a `section`, and an empty line.
pub(super) fn write_section(f: &mut Formatter, section: &Section) -> fmt::Result {
    write_heading(f, &section.heading)?;
    match &section.body {
        Body::Lines(lines) => lines.iter().try_for_each(|line| write_wrapped(f, INDENT, line))?,
        Body::Table(columns) => write_table(f, columns)?,
    }
    writeln!(f)
}
