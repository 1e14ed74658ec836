//! Size against speed, as an SVG picture with a panel for each direction.

use crate::Entry;

const PANEL_WIDTH: f64 = 400.0;
const PANEL_HEIGHT: f64 = 360.0;
const MARGIN: f64 = 50.0;
const OURS: &str = "#c2410c";
const FAST_DECODE: &str = "#0369a1";
const THEIRS: &str = "#334155";

/// Each line of levels: what comes before the number in an entry's name, and its colour.
const LINES: [(&str, &str); 2] = [("wring -", OURS), ("wring --fast-decode -", FAST_DECODE)];

/// The levels and the general-purpose peers. A bare codec would only stretch the scale.
fn is_drawn(entry: &Entry) -> bool {
    let is_bare = entry.name.starts_with("wring") && level(entry).is_none();
    !is_bare && !["huff0", "FSE", "compress"].contains(&entry.name.as_str())
}

/// The colour of the line that `entry` is on, and its level.
fn level(entry: &Entry) -> Option<(&'static str, u8)> {
    LINES
        .iter()
        .find_map(|&(start, colour)| Some((colour, entry.name.strip_prefix(start)?.parse().ok()?)))
}

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!("<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}' fill='{colour}'>{words}</text>\n")
}

fn rule([x1, y1, x2, y2]: [f64; 4]) -> String {
    format!("<path d='M{x1:.0} {y1:.0}L{x2:.0} {y2:.0}' stroke='#e2e8f0'/>\n")
}

/// The least and greatest of `values`, rounded outwards.
fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value.floor()), high.max(value.floor() + 1.0))
    })
}

fn panel(entries: &[&Entry], direction: usize) -> String {
    let left = MARGIN + direction as f64 * (PANEL_WIDTH + MARGIN);
    let (right, bottom) = (left + PANEL_WIDTH, MARGIN + PANEL_HEIGHT);
    let (slowest, fastest) = bounds(entries.iter().map(|entry| entry.speeds()[direction].log10()));
    let (least, most) = bounds(entries.iter().map(|entry| entry.ratio()));
    let x = |power: f64| left + (power - slowest) / (fastest - slowest) * PANEL_WIDTH;
    let y = |ratio: f64| bottom - (ratio - least) / (most - least) * PANEL_HEIGHT;
    let place = |entry: &Entry| (x(entry.speeds()[direction].log10()), y(entry.ratio()));

    let title = ["Compression MB/s", "Decompression MB/s"][direction];
    let mut svg = text((left + right) / 2.0, bottom + 36.0, "middle", THEIRS, title);
    for power in slowest as i32..=fastest as i32 {
        let x = x(power.into());
        svg += &(rule([x, MARGIN, x, bottom])
            + &text(x, bottom + 16.0, "middle", THEIRS, &10f64.powi(power).to_string()));
    }
    for ratio in (least as u32..=most as u32).step_by(((most - least) as usize).div_ceil(8)) {
        let y = y(ratio.into());
        svg += &(rule([left, y, right, y])
            + &text(left - 6.0, y + 4.0, "end", THEIRS, &format!("{ratio}×")));
    }

    for (_, colour) in LINES {
        let is_on_line = |entry: &&Entry| level(entry).is_some_and(|level| level.0 == colour);
        let mut levels: Vec<&Entry> = entries.iter().copied().filter(is_on_line).collect();
        levels.sort_by_key(|entry| level(entry));
        let points: Vec<String> =
            levels.into_iter().map(place).map(|(x, y)| format!("{x:.0},{y:.0}")).collect();
        svg +=
            &format!("<polyline points='{}' fill='none' stroke='{colour}'/>\n", points.join(" "));
    }
    let mut labelled: Vec<(&str, f64, f64)> = Vec::new();
    for entry in entries {
        let (x, y) = place(entry);
        let colour = level(entry).map_or(THEIRS, |(colour, _)| colour);
        svg += &format!("<circle cx='{x:.0}' cy='{y:.0}' r='3.5' fill='{colour}'/>\n");
        let (x, anchor, label, reach) = match level(entry) {
            Some((_, level)) => (x + 6.0, "start", format!("-{level}"), 14.0),
            None => (x - 6.0, "end", entry.name.clone(), 60.0),
        };
        // A label moves down until it is clear of the others on its side.
        let mut line = y + if level(entry).is_some() { -3.0 } else { 4.0 };
        while labelled.iter().any(|&(side, other_x, other_y)| {
            side == anchor && (other_x - x).abs() < reach && (other_y - line).abs() < 11.0
        }) {
            line += 4.0;
        }
        labelled.push((anchor, x, line));
        svg += &text(x, line, anchor, colour, &label);
    }
    svg
}

pub(crate) fn draw(entries: &[Entry]) -> String {
    let entries: Vec<&Entry> = entries.iter().filter(|entry| is_drawn(entry)).collect();
    let (width, height) = (2.0 * PANEL_WIDTH + 3.0 * MARGIN, PANEL_HEIGHT + 2.0 * MARGIN);
    let title = format!(
        "Compression ratio against speed, for <tspan fill='{OURS}'>wring's levels</tspan>, \
         <tspan fill='{FAST_DECODE}'>wring --fast-decode</tspan> and peers. Up and right is better."
    );
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='{width}' height='{height}' fill='white'/>\n{}{}{}</svg>\n",
        text(width / 2.0, 28.0, "middle", THEIRS, &title),
        panel(&entries, 0),
        panel(&entries, 1),
    )
}
