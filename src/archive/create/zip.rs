//! Writes the items of a tree as a zip.
//!
//! Files are cut into pieces as for gzip, and threads code batches of those. The reading of files runs ahead of
//! the writing by as many batches as the pipeline holds.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use rawzip::extra_fields::ExtraFieldId;
use rawzip::path::{EntryPath, ZipFilePath};
use rawzip::time::UtcDateTime;
use rawzip::{CompressionMethod, DataDescriptorOutput, Header, ZipArchiveWriter};

use super::source::{Source, Sources};
use super::tree::{Item, Tree};
use crate::archive::event::{Problem, Reporter};
use crate::archive::member::{Member, MemberKind};
use crate::archive::name;
use crate::archive::zip::{FILE, FOLDER, SYMLINK};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result};
use crate::base::limits::Memory;
use crate::base::meter::Meter;
use crate::base::pipeline::Pipeline;
use crate::chain::Workspace;
use crate::format::DeflateWriter;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Job, StreamWriter};
use crate::parts::deflate::encode::EMPTY_LAST_BLOCK;
use crate::stream::encoder::{Finished, run};

/// What a step counts for in a batch beside its bytes, so that batches of empty files stay small too.
const STEP_LEN: usize = 1 << 10;

/// What the writer does next. A piece is a job before the threads, and finished after them.
enum Step<Piece> {
    Start(Member),
    Piece(Piece),
    /// The member that was started last has no more pieces, and has gone like this.
    End(Result<(), Problem>),
    /// The item with this name is left out.
    Skip(Vec<u8>, Problem),
}

/// Gives the steps in their order.
struct Steps<'a> {
    tree: &'a Tree,
    items: std::slice::Iter<'a, Item>,
    sources: Sources<'a>,
    /// The one that is being read, and how many of its bytes are left.
    source: Option<(Source, u64)>,
    deflate: DeflateWriter,
    verifies: bool,
    meter: &'a Meter,
    pipeline: Pipeline<Workspace, Vec<Step<Finished>>>,
    finished: VecDeque<Step<Finished>>,
}

impl Steps<'_> {
    fn next(&mut self) -> Result<Option<Step<Finished>>> {
        while self.finished.is_empty() {
            let batch = match self.pipeline.next_due() {
                None if self.submit_batch()? => continue,
                due => due.or_else(|| self.pipeline.next()),
            };
            let Some(batch) = batch else { break };
            self.finished = batch.into();
        }
        Ok(self.finished.pop_front())
    }

    /// Says whether there was one.
    fn submit_batch(&mut self) -> Result<bool> {
        let (mut batch, mut len) = (Vec::new(), 0);
        while len < self.deflate.block_size() / 2 {
            let Some(step) = self.read_step()? else { break };
            len += if let Step::Piece(job) = &step { job.input.len() } else { STEP_LEN };
            batch.push(step);
        }
        let (verifies, meter) = (self.verifies, self.meter.clone());
        if len > 0 {
            self.pipeline.submit(len, move |workspace| {
                let finish = |step| match step {
                    Step::Piece(job) => Step::Piece(run(job, verifies, meter.share(), workspace)),
                    Step::Start(member) => Step::Start(member),
                    Step::End(outcome) => Step::End(outcome),
                    Step::Skip(name, problem) => Step::Skip(name, problem),
                };
                batch.into_iter().map(finish).collect()
            });
        }
        Ok(len > 0)
    }

    fn read_step(&mut self) -> Result<Option<Step<Job>>> {
        if let Some((mut source, _)) = self.source.take_if(|(_, left)| *left == 0) {
            return Ok(Some(Step::End(source.finish())));
        } else if let Some((source, left)) = &mut self.source {
            let (mut piece, len) = (Buffer::new(), (self.deflate.block_size() as u64).min(*left));
            source.read_exact(piece.append(len as usize)).map_err(Error::Read)?;
            *left -= len;
            return Ok(Some(Step::Piece(self.deflate.job_for(piece, *left == 0))));
        }
        // A zip has no name for its top folder.
        let Some(item) = self.items.find(|item| !self.tree.name(item).is_empty()) else {
            return Ok(None);
        };
        Ok(Some(match self.sources.open(item) {
            Ok(source) => {
                let member = source.entry.member.clone();
                self.source = Some((source, member.size));
                Step::Start(member)
            }
            Err(problem) => Step::Skip(name::shown(self.tree.name(item)).into(), problem),
        }))
    }
}

pub(super) fn write(
    (tree, sources): (&Tree, Sources),
    writer: impl Write,
    options: &Options,
    meter: &Meter,
    reporter: &mut Reporter,
) -> Result<Report> {
    let deflate = DeflateWriter::new(options)?;
    let (piece_len, method) = (deflate.block_size(), deflate.method());
    let memory = deflate.memory(piece_len) + Memory::per_thread(piece_len as u64);
    options.limits.admit(memory)?;
    let mut steps = Steps {
        tree,
        items: tree.items.iter(),
        sources,
        source: None,
        deflate,
        verifies: options.verifies,
        meter,
        pipeline: Pipeline::new(options.limits.capacity(2 * piece_len, memory)),
        finished: VecDeque::new(),
    };
    let mut report = Report { format: options.format, method, streams: 1, ..Report::default() };
    let mut zip =
        ZipArchiveWriter::builder().with_capacity(tree.items.len()).build(Counted(writer, 0));
    while let Some(step) = steps.next()? {
        let member = match step {
            Step::Start(member) => member,
            Step::Skip(name, problem) => {
                reporter.fail(&name, problem);
                continue;
            }
            Step::Piece(_) | Step::End(_) => unreachable!("their member takes those"),
        };
        match member.kind {
            MemberKind::File | MemberKind::Folder | MemberKind::Symlink(_) => {
                let outcome = write_member(&member, &mut steps, &mut zip, &mut report)?;
                *report.members.get_or_insert(0) += 1;
                reporter.conclude(&member, outcome);
            }
            _ => {
                steps.next()?;
                reporter
                    .warn(&member.name, Problem::Unsupported("a pipe or a device in a zip".into()));
            }
        }
    }
    let Counted(_, len) = zip.finish().map_err(cannot_write)?;
    Ok(Report { compressed_bytes: len, framing_bytes: len - report.compressed_bytes, ..report })
}

/// Writes a `member` with the `steps` up to its end, and returns how reading it went. The `report` counts only
/// its data as compressed.
fn write_member(
    member: &Member,
    steps: &mut Steps,
    zip: &mut ZipArchiveWriter<impl Write>,
    report: &mut Report,
) -> Result<Result<(), Problem>> {
    let seconds = member.modified.clamp(0, u32::MAX.into());
    let (time, mode) = (UtcDateTime::from_unix(seconds), u32::from(member.mode));
    // unzip takes the exact time from the local header, where the crate does not put it.
    let (id, stamp) =
        (ExtraFieldId::EXTENDED_TIMESTAMP, [&[1], &(seconds as u32).to_le_bytes()[..]].concat());
    let mut data = None;
    if member.kind == MemberKind::Folder {
        let folder = zip.new_dir(path_for([&member.name, &b"/"[..]].concat()));
        let folder = folder.last_modified(time).unix_permissions(FOLDER | mode);
        folder
            .extra_field(id, &stamp, Header::LOCAL)
            .and_then(|it| it.create())
            .map_err(cannot_write)?;
    } else {
        let (file_type, method) = match member.kind {
            MemberKind::File => (FILE, CompressionMethod::DEFLATE),
            _ => (SYMLINK, CompressionMethod::STORE),
        };
        let file = zip.new_file(path_for(member.name.clone())).compression_method(method);
        let mut file = file.last_modified(time).unix_permissions(file_type | mode).extra_field(
            id,
            &stamp,
            Header::LOCAL,
        );
        if member.size >= u32::MAX.into() {
            // This tells a reader of a stream that the sizes after the data have 64 bits.
            file = file.and_then(|it| it.extra_field(ExtraFieldId::ZIP64, &[0; 16], Header::LOCAL));
        }
        data = Some(file.and_then(|it| it.start()).map_err(cannot_write)?.0);
    }

    let target = member.kind.link().unwrap_or_default();
    let mut crc = crc32fast::Hasher::new_with_initial(crc32fast::hash(target));
    let mut put = |bytes: &[u8]| {
        data.iter_mut().try_for_each(|data| data.write_all(bytes)).map_err(Error::Write)
    };
    put(if member.kind == MemberKind::File && member.size == 0 {
        &EMPTY_LAST_BLOCK
    } else {
        target
    })?;
    let outcome = loop {
        let Finished { data, blocks, .. } = match steps.next()? {
            Some(Step::Piece(piece)) => piece,
            Some(Step::End(outcome)) => break outcome,
            _ => unreachable!("each member has an end"),
        };
        for block in
            blocks.map_err(|cause| Error::Unverified { at: report.original_bytes, cause })?
        {
            put(&data[block.body.clone()])?;
            crc.combine(&crc32fast::Hasher::new_with_initial_len(
                block.checksum as u32,
                block.report.original_bytes,
            ));
            report.add(&block.report);
        }
    };
    if let Some(data) = data {
        let descriptor =
            DataDescriptorOutput::new(crc.finalize(), member.size + target.len() as u64);
        report.compressed_bytes += data.finish(descriptor).map_err(cannot_write)?.compressed_size();
    }
    Ok(outcome)
}

/// The crate marks a `name` as UTF-8 only if it may tidy it too, which would turn a backslash into a slash.
fn path_for(name: Vec<u8>) -> EntryPath<'static> {
    match String::from_utf8(name) {
        Ok(text) if ZipFilePath::from_str(&text).as_str() == text => EntryPath::conformant(text),
        Ok(text) => EntryPath::verbatim(text.into_bytes()),
        Err(error) => EntryPath::verbatim(error.into_bytes()),
    }
}

fn cannot_write(error: rawzip::Error) -> Error {
    Error::Write(match error.into_kind() {
        rawzip::ErrorKind::IO(error) => error,
        other => io::Error::other(other.to_string()),
    })
}

/// A writer, and how much it has taken.
struct Counted<W>(W, u64);

impl<W: Write> Write for Counted<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&len| self.1 += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
