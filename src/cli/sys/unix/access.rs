//! Carries owner, mode and access control list from one file to another.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use bitwring::acl::Acl;

pub(super) const SET_USER: u32 = 0o4000;
pub(super) const SET_GROUP: u32 = 0o2000;
const STICKY: u32 = 0o1000;

/// Opens the private `file` to those who may use `source`, as far as is permitted. Whatever fails,
/// nobody gets more than they had.
pub fn copy_access(source: &File, file: &File) -> io::Result<()> {
    let metadata = source.metadata()?;
    let mut acl = attribute::read(source)?.unwrap_or_else(|| Acl::of_mode(metadata.mode()));
    let mut special = metadata.mode() & (SET_USER | SET_GROUP | STICKY);
    if fchown(file, None, Some(metadata.gid())).is_err() {
        (acl, special) = (acl.for_another_group(), special & SET_USER);
    }
    let carried = if acl.is_plain() { Ok(()) } else { attribute::write(file, &acl) };
    if carried.is_err() {
        acl = acl.without_names();
    }
    if acl.is_plain() {
        // The folder may have handed down a list, which only the private mode keeps out of force.
        attribute::remove(file)?;
    }
    if fchown(file, Some(metadata.uid()), None).is_err() {
        special &= !SET_USER;
    }
    file.set_permissions(Permissions::from_mode(special | acl.mode())).and(carried)
}

#[cfg(target_os = "linux")]
mod attribute {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::Errno;

    use super::{Acl, File, io};
    use bitwring::acl::MAX_LEN;

    const NAME: &str = "system.posix_acl_access";

    fn exists(file: &File) -> io::Result<bool> {
        match fgetxattr(file, NAME, &mut [0u8; 0]) {
            Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) => Ok(false),
            found => Ok(found.map(|_| true)?),
        }
    }

    pub fn read(file: &File) -> io::Result<Option<Acl>> {
        if !exists(file)? {
            return Ok(None);
        }
        let mut bytes = vec![0; MAX_LEN];
        let len = fgetxattr(file, NAME, &mut bytes[..])?;
        let unknown = || io::Error::other("the source's ACL is of an unknown kind");
        Acl::parse(&bytes[..len]).map(Some).ok_or_else(unknown)
    }

    pub fn write(file: &File, acl: &Acl) -> io::Result<()> {
        Ok(fsetxattr(file, NAME, &acl.to_bytes(), XattrFlags::empty())?)
    }

    pub fn remove(file: &File) -> io::Result<()> {
        if exists(file)? { Ok(fremovexattr(file, NAME)?) } else { Ok(()) }
    }
}

/// Other systems keep their lists in other ways, which wring does not know.
#[cfg(not(target_os = "linux"))]
mod attribute {
    use super::{Acl, File, io};

    pub fn read(_: &File) -> io::Result<Option<Acl>> {
        Ok(None)
    }

    pub fn write(_: &File, _: &Acl) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn remove(_: &File) -> io::Result<()> {
        Ok(())
    }
}
