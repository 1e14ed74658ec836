//! Tars and zips that say anything, put together byte by byte with none of the library's code.

/// A tar so far.
#[derive(Clone, Default)]
pub struct Tar(pub Vec<u8>);

impl Tar {
    /// Adds a header that gives any `size`, and no data.
    pub fn header(mut self, name: &[u8], flag: u8, link: &[u8], mode: u32, size: u64) -> Self {
        let mut block = [0; 512];
        let mut put = |at: usize, bytes: &[u8]| block[at..][..bytes.len()].copy_from_slice(bytes);
        put(0, name);
        put(
            100,
            format!("{mode:07o}\00000007\00000007\0{size:011o}\0{:011o}\0", 1_000_000_000)
                .as_bytes(),
        );
        put(148, &[b' '; 8]);
        put(156, &[&[flag], link].concat());
        put(257, b"ustar\x0000");
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        self.0.extend(block);
        self
    }

    pub fn data(mut self, bytes: &[u8]) -> Self {
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(512), 0);
        self
    }

    pub fn file(self, name: &str, bytes: &[u8]) -> Self {
        self.header(name.as_bytes(), b'0', b"", 0o644, bytes.len() as u64).data(bytes)
    }

    pub fn folder(self, name: &str, mode: u32) -> Self {
        self.header(name.as_bytes(), b'5', b"", mode, 0)
    }

    pub fn symlink(self, name: &str, target: &str) -> Self {
        self.header(name.as_bytes(), b'2', target.as_bytes(), 0o777, 0)
    }

    pub fn hard_link(self, name: &str, target: &str) -> Self {
        self.header(name.as_bytes(), b'1', target.as_bytes(), 0o777, 0)
    }

    /// Adds an extended header, each of whose `records` is `KEY=VALUE`.
    pub fn pax(self, records: &[&str]) -> Self {
        let line = |record: &&str| {
            let len = (record.len()..).find(|len| format!("{len} {record}\n").len() == *len);
            format!("{} {record}\n", len.unwrap())
        };
        let text = String::from_iter(records.iter().map(line));
        self.header(b"pax", b'x', b"", 0o644, text.len() as u64).data(text.as_bytes())
    }

    pub fn end(self) -> Vec<u8> {
        self.data(&[0; 1024]).0
    }
}

/// A zip so far, whose members are stored.
#[derive(Clone, Default)]
pub struct Zip {
    pub members: Vec<u8>,
    pub directory: Vec<u8>,
    pub count: u16,
}

impl Zip {
    /// The `mode` is as on Unix, with the type of the file. If it is 0, the member is from MS-DOS.
    pub fn add(mut self, name: &str, mode: u32, bytes: &[u8]) -> Self {
        let (offset, len) = (self.members.len() as u32, bytes.len() as u32);
        let shorts =
            |numbers: &[u16]| Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes()));
        let longs =
            |numbers: &[u32]| Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes()));
        let fields = [
            shorts(&[20, 0, 0, 0, 33]),
            longs(&[crc32fast::hash(bytes), len, len]),
            shorts(&[name.len() as u16, 0]),
        ]
        .concat();
        self.members.extend([b"PK\x03\x04", &fields[..], name.as_bytes(), bytes].concat());
        let (maker, rest) = (
            [20, if mode == 0 { 0 } else { 3 }],
            [shorts(&[0; 3]), longs(&[mode << 16, offset])].concat(),
        );
        self.directory
            .extend([b"PK\x01\x02", &maker[..], &fields, &rest, name.as_bytes()].concat());
        self.count += 1;
        self
    }

    pub fn end(self) -> Vec<u8> {
        let [len, offset] =
            [&self.directory, &self.members].map(|part| (part.len() as u32).to_le_bytes());
        let count = self.count.to_le_bytes();
        [
            &self.members[..],
            &self.directory,
            b"PK\x05\x06\0\0\0\0",
            &count,
            &count,
            &len,
            &offset,
            &[0; 2],
        ]
        .concat()
    }
}

/// Tars and zips with each kind of header, and with names and links that lead out of a folder.
pub fn assortment() -> Vec<Vec<u8>> {
    let sparse = [
        "GNU.sparse.major=1",
        "GNU.sparse.minor=0",
        "GNU.sparse.name=holes",
        "GNU.sparse.realsize=9000",
    ];
    let acl = "SCHILY.acl.access=user::rw-,user:7:r--,group::r--,mask::r--,other::---";
    let tar = Tar::default;
    vec![
        tar()
            .folder("d", 0o750)
            .file("d/a", b"text")
            .hard_link("b", "d/a")
            .symlink("d/c", "a")
            .end(),
        tar()
            .pax(&["path=long/name", "mtime=-1.5", "uid=9", "SCHILY.xattr.user.a=b", acl])
            .file("a", b"x")
            .end(),
        tar()
            .pax(&sparse)
            .file("GNUSparseFile.0/holes", &tar().data(b"1\n4096\n3\n").data(b"abc").0[..515])
            .end(),
        tar().pax(&["GNU.sparse.size=99", "GNU.sparse.map=5,2,50,1"]).file("old", b"abc").end(),
        tar()
            .header(b"L", b'L', b"", 0, 4)
            .data(b"gnu\0")
            .file("a", b"")
            .header(b"p", b'6', b"", 0o600, 0)
            .end(),
        tar()
            .header(b"g", b'g', b"", 0, 9)
            .data(b"9 uid=77\n")
            .header(b"null", b'3', b"", 0o666, 0)
            .end(),
        tar()
            .symlink("up", "..")
            .file("up/a", b"x")
            .file("../b", b"y")
            .file("/c", b"z")
            .hard_link("h", "../kept")
            .end(),
        tar()
            .symlink("k", "../kept")
            .hard_link("h", "k")
            .file("k", b"x")
            .folder("h", 0o777)
            .folder(".", 0o755)
            .end(),
        Zip::default()
            .add("d/", 0o40755, b"")
            .add("d/a", 0o100600, b"text")
            .add("d\\b", 0, b"dos")
            .end(),
        Zip::default()
            .add("up", 0o120777, b"..")
            .add("up/a", 0o100644, b"x")
            .add("..\\b", 0, b"y")
            .end(),
    ]
}
