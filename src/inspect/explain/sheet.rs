//! Headings, tables and wrapped lines, for 80 columns.

const COLUMNS: usize = 80;
const INDENT: &str = "  ";

#[derive(Default)]
pub(super) struct Sheet(String);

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

impl Sheet {
    pub(super) fn heading(&mut self, text: &str) {
        self.0 += &format!("{}{text}\n", if self.0.is_empty() { "" } else { "\n" });
    }

    /// A further line of a heading.
    pub(super) fn continued(&mut self, text: &str) {
        self.0 += &format!("{text}\n");
    }

    /// One line, or several if it is too long.
    pub(super) fn line(&mut self, text: &str) {
        for part in text.chars().collect::<Vec<_>>().chunks(COLUMNS - INDENT.len()) {
            self.0 += &format!("{INDENT}{}\n", String::from_iter(part));
        }
    }

    /// `items` with `separator` between them, in lines that break only there.
    pub(super) fn items(
        &mut self,
        items: impl IntoIterator<Item = impl AsRef<str>>,
        separator: &str,
    ) {
        let mut line = String::new();
        for item in items {
            let longer = [&line, separator, item.as_ref()].concat();
            if line.is_empty() || INDENT.len() + longer.chars().count() > COLUMNS {
                self.line(&std::mem::replace(&mut line, item.as_ref().into()));
            } else {
                line = longer;
            }
        }
        self.line(&line);
    }

    /// A table. A column whose title starts with `>` is aligned to the right.
    pub(super) fn table<const N: usize>(
        &mut self,
        titles: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) {
        let header = titles.map(|title| title.trim_start_matches('>').to_owned());
        let rows: Vec<[String; N]> = [header].into_iter().chain(rows).collect();
        let width =
            |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: [usize; N] = std::array::from_fn(width);
        for row in &rows {
            let cells = row.iter().zip(widths).zip(titles).map(|((cell, width), title)| {
                if title.starts_with('>') {
                    format!("{cell:>width$}")
                } else {
                    format!("{cell:width$}")
                }
            });
            self.line(cells.collect::<Vec<_>>().join("  ").trim_end());
        }
    }

    pub(super) fn finish(self) -> String {
        self.0
    }
}
