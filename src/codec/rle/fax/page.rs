//! Where the rows of a page lie in a stream of bytes.

/// The widest row, in pixels.
pub(crate) const MAX_WIDTH: u32 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Page {
    /// Pixels in a row, 1 to [`MAX_WIDTH`]. Each row starts a new byte.
    pub width: u32,
    /// Bytes before the first row.
    pub lead: usize,
}

impl Page {
    /// The page that the header of a binary PBM file describes.
    pub(crate) fn of_pbm(bytes: &[u8]) -> Option<Self> {
        let mut rest = bytes.strip_prefix(b"P4")?;
        // A comment runs to the end of its line, and counts as that one byte of white space.
        let skip_space = |rest: &mut &[u8]| {
            let len = match rest.first()? {
                b'#' => memchr::memchr2(b'\n', b'\r', rest)? + 1,
                b' ' | b'\t'..=b'\r' => 1,
                _ => return None,
            };
            rest.split_off(..len).map(drop)
        };
        let mut number = || {
            while skip_space(&mut rest).is_some() {}
            let digits =
                rest.split_off(..rest.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
            str::from_utf8(digits).ok()?.parse::<u64>().ok()
        };
        let (width, _height) = (number()?, number()?);
        skip_space(&mut rest)?;
        let width = u32::try_from(width).ok().filter(|&width| width <= MAX_WIDTH)?;
        Some(Self { width: width.max(1), lead: bytes.len() - rest.len() })
    }

    pub(crate) fn row_len(self) -> usize {
        self.width.div_ceil(8) as usize
    }

    /// The same page, as seen from `offset` bytes into the stream.
    pub(crate) fn from(self, offset: u64) -> Self {
        let row_len = self.row_len() as u64;
        let lead = (self.lead as u64).checked_sub(offset);
        Self {
            lead: lead
                .unwrap_or_else(|| (row_len - (offset - self.lead as u64) % row_len) % row_len)
                as usize,
            ..self
        }
    }

    /// How many of the first `len` bytes come before the rows, and how many whole rows follow.
    pub(crate) fn fit(self, len: usize) -> (usize, usize) {
        (self.lead.min(len), len.saturating_sub(self.lead) / self.row_len())
    }
}

#[cfg(test)]
mod tests {
    use super::Page;

    #[test]
    fn headers_may_have_any_spacing_and_comments() {
        for header in ["P4 13 2\n", "P4\n# 99 99\n\t13\r\n#\n 2 ", "P4#a\n13#b\r2#c\n"] {
            let file = [header.as_bytes(), b"\n#\n "].concat();
            assert_eq!(
                Page::of_pbm(&file),
                Some(Page { width: 13, lead: header.len() }),
                "{header:?}"
            );
        }
        for header in
            ["P1 13 2\n", "P4 13\n", "P4 13 2", "P4 -1 2\n", "P4 99999999999 2\n", "P4 # no end"]
        {
            assert_eq!(Page::of_pbm(header.as_bytes()), None, "{header:?}");
        }
    }
}
