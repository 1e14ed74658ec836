//! Writes a damaged input again as it was, from its parity.

use std::io::{Read, Seek, Write};

use super::mendable::Mendable;
use crate::base::error::{Corrupt, Error, Result};
use crate::base::limits::Limits;
use crate::base::live::read_some;
use crate::base::meter::Meter;
use crate::format::damage::Repair;
use crate::format::reading::ReadingOf;
use crate::format::{Format, Mender, holds_run};

/// Writes the `.wr` file that `input` was before it was damaged, by its
/// [parity](crate::Options::parity), and flushes `output`. Returns what that took, or `None` if
/// nothing was damaged. The `meter` counts the bytes that are written as compressed ones.
///
/// What was written is whole only if this succeeds. Otherwise it fails with [`Error::BeyondRepair`],
/// or with [`Error::NoParity`]. If `input` fails to seek, it is kept in a private temporary file.
///
/// ```
/// use std::io::Cursor;
/// use bitwring::{Limits, Meter, Options, compress, repair};
///
/// let stream = compress(b"the only copy", &Options::default().parity(5))?;
/// let (mut damaged, mut mended) = (stream.clone(), Vec::new());
/// damaged[..30].fill(0);
/// assert!(repair(Cursor::new(damaged), &mut mended, Limits::new(), &Meter::new())?.is_some());
/// assert_eq!(mended, stream);
/// # Ok::<(), bitwring::Error>(())
/// ```
pub fn repair(
    input: impl Read + Seek,
    mut output: impl Write,
    limits: Limits,
    meter: &Meter,
) -> Result<Option<Repair>> {
    let mut input = Mendable::new(input);
    input.allow_mending();
    input.start_spooling(&[]);
    input.finish_spooling()?;
    input.check_spool()?;
    if !input.probe(|file| holds_run(file, u64::MAX))? {
        // Nor is any found in what cannot be read.
        return read_some(&mut input, &mut [0]).and(Err(Error::NoParity));
    }
    input.mend(limits)?;
    let (mut room, mut meter_share) = (vec![0; 256 << 10], meter.share());
    while let len @ 1.. = read_some(&mut input, &mut room)? {
        output.write_all(&room[..len]).map_err(Error::Write)?;
        meter_share.add(0, len as u64);
    }
    output.flush().map_err(Error::Write)?;
    let repair = input.mender.as_ref().and_then(Mender::repair);
    if !input.mender.as_ref().is_some_and(Mender::vouches) {
        check(input, limits)?;
    }
    Ok(repair)
}

/// Fails unless all blocks and all parity of the mended `input` pass their checksums. It takes no base.
fn check(mut input: Mendable<impl Read>, limits: Limits) -> Result<()> {
    let limits = input.mend(limits)?;
    let mut reading = ReadingOf { limits, checks_parity: true, ..ReadingOf::new(input) };
    let list = Format::Wr.entry().lister.expect("its blocks say how long they are");
    let checked = list(&mut reading, true, &mut drop).and_then(|()| {
        let wiped = reading.report.trailing_from;
        wiped
            .map_or(Ok(()), |at| Err(Corrupt("the zeros at the end may have been a stream").at(at)))
    });
    checked.map_err(Error::beyond_repair)
}
