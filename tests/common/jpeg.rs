//! JPEG pictures of made-up coefficients, written from ITU-T T.81 with none of the library's code.

use std::ops::RangeInclusive;

use fastrand::Rng;

/// Which components a scan has, which coefficients, and which bit it refines or else where it stops.
#[derive(Clone)]
pub struct Scan {
    components: Vec<usize>,
    band: RangeInclusive<usize>,
    is_refinement: bool,
    shift: u8,
}

#[derive(Clone)]
pub struct Jpeg {
    /// In pixels, and for each component in blocks of an MCU.
    pub size: [usize; 2],
    pub sampling: Vec<[usize; 2]>,
    pub is_progressive: bool,
    pub scans: Vec<Scan>,
    pub restart_interval: usize,
    /// What fills up the bytes before markers, or else noise does.
    pub padding: Option<u8>,
    /// Its tables would allow 32767.
    pub max_run: usize,
    /// Whether a block may end in codes for sixteen zeros, which are of no use.
    pub has_idle_zeros: bool,
    /// About the size of the lowest frequencies.
    pub amplitude: i32,
    /// Whether its coefficients are all 1 or -1 instead, at the places that take the longest words.
    pub is_sparse: bool,
    pub seed: u64,
}

/// A baseline colour picture, as cameras write it.
pub fn photo(width: usize, height: usize) -> Jpeg {
    Jpeg {
        size: [width, height],
        sampling: vec![[2, 2], [1, 1], [1, 1]],
        is_progressive: false,
        scans: vec![Scan {
            components: vec![0, 1, 2],
            band: 0..=63,
            is_refinement: false,
            shift: 0,
        }],
        restart_interval: 0,
        padding: Some(0xff),
        max_run: 32767,
        has_idle_zeros: false,
        amplitude: 40,
        is_sparse: false,
        seed: 1,
    }
}

/// One of any kind, with any oddity.
pub fn random_picture(random: &mut Rng) -> Jpeg {
    let sampling = Vec::from_iter(
        (0..random.usize(1..=4))
            .map(|_| [(); 2].map(|()| [1, 1, 1, 2, 2, 3, 4][random.usize(..7)])),
    );
    let picture = Jpeg {
        restart_interval: [0, 0, 1, 3, 40][random.usize(..5)],
        padding: [Some(0xff), Some(0), None][random.usize(..3)],
        max_run: [32767, 32767, 3][random.usize(..3)],
        has_idle_zeros: random.u8(..4) == 0,
        amplitude: [3, 40, 40, 3000][random.usize(..4)],
        seed: random.u64(..),
        ..photo(random.usize(70..100), random.usize(70..100)).sampled(&sampling)
    };
    match random.u8(..4) {
        0 => picture,
        1 => picture.in_separate_scans(),
        _ => picture.progressive(random.u8(..3)),
    }
}

impl Jpeg {
    /// The same in one scan, with these components.
    pub fn sampled(self, sampling: &[[usize; 2]]) -> Self {
        let scans =
            vec![Scan { components: (0..sampling.len()).collect(), ..self.scans[0].clone() }];
        Self { sampling: sampling.to_vec(), scans, ..self }
    }

    pub fn in_separate_scans(self) -> Self {
        let alone = |component| Scan { components: vec![component], ..self.scans[0].clone() };
        Self { scans: (0..self.sampling.len()).map(alone).collect(), ..self }
    }

    /// With this many `refinements` of each coefficient.
    pub fn progressive(self, refinements: u8) -> Self {
        let (all, mut scans) = (Vec::from_iter(0..self.sampling.len()), Vec::new());
        for shift in (0..=refinements).rev() {
            let is_refinement = shift < refinements;
            scans.push(Scan { components: all.clone(), band: 0..=0, is_refinement, shift });
            for band in if is_refinement { vec![1..=63] } else { vec![1..=5, 6..=63] } {
                scans.extend(all.iter().map(|&it| Scan {
                    components: vec![it],
                    band: band.clone(),
                    is_refinement,
                    shift,
                }));
            }
        }
        Self { is_progressive: true, scans, ..self }
    }

    /// The block at `x` and `y` of a `component`. The picture is busy in some places, and flat in others.
    fn block(&self, component: usize, x: usize, y: usize) -> [i32; 64] {
        let mut random = Rng::with_seed(
            self.seed
                ^ ((component << 40 | x << 20 | y) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15),
        );
        let amplitude = self.amplitude * [4, 2, 1, 0, 8][(x / 5 + y / 2 + component) % 5];
        std::array::from_fn(|number| match number {
            0 => (3 * x + 2 * y) as i32 % 900 - 400 + random.i32(0..=amplitude / 8),
            _ if self.is_sparse && (number % 5 != 0 || amplitude == 0) => 0,
            _ if self.is_sparse => {
                if number % 10 == 0 && random.bool() {
                    -1
                } else {
                    1
                }
            }
            _ => random.i32(-amplitude..=amplitude) * random.i32(1..=4) / (4 + 3 * number as i32),
        })
    }

    /// For each MCU of a `scan`, its blocks: each with its component.
    fn mcus(&self, scan: &Scan) -> Vec<Vec<(usize, [i32; 64])>> {
        let most = [0, 1].map(|axis| self.sampling.iter().map(|it| it[axis]).max().unwrap());
        let is_alone = scan.components.len() == 1;
        let own = if is_alone { self.sampling[scan.components[0]] } else { [1, 1] };
        let [width, height] =
            [0, 1].map(|axis| (self.size[axis] * own[axis]).div_ceil(8 * most[axis]));
        let blocks = |mcu: usize, component: usize| {
            let [across, down] = if is_alone { [1, 1] } else { self.sampling[component] };
            let (x, y) = (mcu % width * across, mcu / width * down);
            (0..across * down)
                .map(move |at| (component, self.block(component, x + at % across, y + at / across)))
        };
        (0..width * height)
            .map(|mcu| scan.components.iter().flat_map(|&it| blocks(mcu, it)).collect())
            .collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut frame = vec![8];
        frame.extend(
            [self.size[1], self.size[0]].into_iter().flat_map(|it| (it as u16).to_be_bytes()),
        );
        frame.push(self.sampling.len() as u8);
        frame.extend(
            (1..)
                .zip(&self.sampling)
                .flat_map(|(id, [across, down])| [id, (16 * across + down) as u8, 0]),
        );
        let mut bytes = [
            vec![0xff, 0xd8],
            segment(
                0xdb,
                &Vec::from_iter([0].into_iter().chain((0..64).map(|number| 2 + number / 4))),
            ),
            segment(if self.is_progressive { 0xc2 } else { 0xc0 }, &frame),
            segment(0xc4, &[table(0x00, &dc_lengths()), table(0x10, &ac_lengths())].concat()),
            segment(0xdd, &(self.restart_interval as u16).to_be_bytes()),
        ]
        .concat();
        for scan in &self.scans {
            let mut fields = vec![scan.components.len() as u8];
            fields.extend(scan.components.iter().flat_map(|&it| [it as u8 + 1, 0]));
            let shifts = u8::from(scan.is_refinement) * 16 * (scan.shift + 1) + scan.shift;
            fields.extend([*scan.band.start() as u8, *scan.band.end() as u8, shifts]);
            bytes.extend([segment(0xda, &fields), self.data_of(scan)].concat());
        }
        [bytes, vec![0xff, 0xd9]].concat()
    }

    fn data_of(&self, scan: &Scan) -> Vec<u8> {
        let (mcus, mut bytes, mut random) =
            (self.mcus(scan), Vec::new(), Rng::with_seed(self.seed));
        let interval = if self.restart_interval == 0 { mcus.len() } else { self.restart_interval };
        let words = [dc_lengths(), ac_lengths()].map(|it| words_of(&it));
        for (number, mcus) in mcus.chunks(interval).enumerate() {
            if number > 0 {
                bytes.extend([0xff, 0xd0 + (number - 1) as u8 % 8]);
            }
            let mut writer = Writer {
                picture: self,
                scan,
                words: &words,
                bits: Vec::new(),
                last_dc: [0; 4],
                run: 0,
                held: Vec::new(),
            };
            mcus.iter().flatten().for_each(|(component, block)| writer.block(*component, block));
            writer.end_run();
            writer.put(
                self.padding.unwrap_or_else(|| random.u8(..)).into(),
                writer.bits.len().wrapping_neg() % 8,
            );
            for byte in writer
                .bits
                .chunks(8)
                .map(|bits| bits.iter().fold(0, |byte, &bit| 2 * byte + u8::from(bit)))
            {
                bytes.extend(&[byte, 0][..1 + usize::from(byte == 0xff)]);
            }
        }
        bytes
    }
}

pub fn segment(marker: u8, fields: &[u8]) -> Vec<u8> {
    [&[0xff, marker], &(fields.len() as u16 + 2).to_be_bytes(), fields].concat()
}

/// The same `picture`, with a `thumbnail` in a segment before its tables.
pub fn with_thumbnail(picture: &[u8], thumbnail: &[u8]) -> Vec<u8> {
    [&picture[..2], &segment(0xe1, &[b"Exif\0\0", thumbnail].concat()), &picture[2..]].concat()
}

/// Symbols with the lengths of their words, from the shortest.
type Lengths = Vec<(usize, u8)>;

fn dc_lengths() -> Lengths {
    (0..16).map(|symbol| (5, symbol)).collect()
}

/// Equally long words are not in the order of their symbols.
fn ac_lengths() -> Lengths {
    let length = |symbol: u8| match (symbol / 16, symbol % 16) {
        (0, 0..=2) => 3,
        (0..=1, 1..=5) => 5,
        (..4, ..8) => 8,
        _ => 12,
    };
    let mut all = Vec::from_iter((0..=255).rev().map(|symbol| (length(symbol), symbol)));
    all.sort_by_key(|&(length, _)| length);
    all
}

fn table(id: u8, lengths: &Lengths) -> Vec<u8> {
    let counts = (1..=16).map(|length| lengths.iter().filter(|it| it.0 == length).count() as u8);
    [id].into_iter().chain(counts).chain(lengths.iter().map(|it| it.1)).collect()
}

/// Each symbol's word, and its length.
fn words_of(lengths: &Lengths) -> [(i32, usize); 256] {
    let (mut words, mut next, mut last_length) = ([(0, 0); 256], 0, 0);
    for &(length, symbol) in lengths {
        next <<= length - std::mem::replace(&mut last_length, length);
        words[usize::from(symbol)] = (next, length);
        next += 1;
    }
    words
}

/// Writes what lies between two markers.
struct Writer<'a> {
    picture: &'a Jpeg,
    scan: &'a Scan,
    words: &'a [[(i32, usize); 256]; 2],
    bits: Vec<bool>,
    last_dc: [i32; 4],
    /// The blocks whose end has yet to be written, and their correction bits.
    run: usize,
    held: Vec<bool>,
}

impl Writer<'_> {
    fn put(&mut self, value: i32, count: usize) {
        self.bits.extend((0..count).rev().map(|bit| value >> bit & 1 == 1));
    }

    /// Writes a `value` after some `zeros`, by the DC `table` or the AC one.
    fn number(&mut self, table: usize, zeros: usize, value: i32) {
        let size = 32 - value.unsigned_abs().leading_zeros() as usize;
        let (word, length) = self.words[table][16 * zeros + size];
        self.put(word, length);
        self.put(if value < 0 { value - 1 } else { value }, size);
    }

    fn end_run(&mut self) {
        if let Some(size) = self.run.checked_ilog2() {
            self.number(1, size as usize, 0);
            self.put(self.run as i32, size as usize);
        }
        self.bits.append(&mut self.held);
        self.run = 0;
    }

    fn block(&mut self, component: usize, block: &[i32; 64]) {
        let (Scan { band, is_refinement, shift, .. }, picture) = (self.scan, self.picture);
        match (band.start(), block[0] >> shift) {
            (0, dc) if *is_refinement => self.put(dc, 1),
            (0, dc) => {
                let last = std::mem::replace(&mut self.last_dc[component], dc);
                self.number(0, 0, dc - last);
            }
            _ => {}
        }
        let values = Vec::from_iter(
            block[*band.start().max(&1)..=*band.end()].iter().map(|it| it / (1 << shift)),
        );
        let is_new = |value: &i32| *value != 0 && (!is_refinement || value.abs() == 1);
        let (coded, rest) = values.split_at(values.iter().rposition(is_new).map_or(0, |at| at + 1));
        let (mut zeros, mut corrections) = (0, Vec::new());
        for value in coded {
            self.end_run();
            if is_new(value) || *value == 0 && zeros == 15 {
                self.number(1, std::mem::take(&mut zeros), *value);
                self.bits.append(&mut corrections);
            } else if *value == 0 {
                zeros += 1;
            } else {
                corrections.push(value % 2 != 0);
            }
        }
        let idle = if picture.has_idle_zeros && !is_refinement && block[0] % 8 == 0 {
            rest.len() / 16
        } else {
            0
        };
        for _ in 0..idle {
            self.end_run();
            self.number(1, 15, 0);
        }
        if rest.len() > 16 * idle {
            self.run += 1;
            self.held.extend(rest.iter().filter(|&&it| it != 0).map(|it| it % 2 != 0));
            if self.run == picture.max_run || !picture.is_progressive {
                self.end_run();
            }
        }
    }
}
