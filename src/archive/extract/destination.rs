//! The settings of an extraction.

use std::path::PathBuf;

/// Where an [archive](crate::archive::Archive) is extracted to, and what may be done there.
///
/// Modes, times, extended attributes and access control lists are restored, and for root the owners too.
#[derive(Clone, Debug)]
pub struct Destination {
    pub(super) path: PathBuf,
    pub(super) may_replace: bool,
    pub(super) leaves_holes: bool,
    pub(super) is_privileged: bool,
}

impl Destination {
    /// The folder at `path`. If it is missing, it is made once there is a member for it.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), may_replace: false, leaves_holes: true, is_privileged: false }
    }

    /// Whether to replace files that exist, and to change the attributes of folders that do. By default a file
    /// that exists is a failure of its member.
    #[must_use]
    pub fn replace(self, may_replace: bool) -> Self {
        Self { may_replace, ..self }
    }

    /// Whether zeros become holes, as they do by default. What the archive marks as a hole always does.
    #[must_use]
    pub fn sparse(self, leaves_holes: bool) -> Self {
        Self { leaves_holes, ..self }
    }

    /// Whether to restore devices, set-id bits, and the extended attributes of the system, such as capabilities.
    /// With those, whoever made the archive can take over the machine.
    #[must_use]
    pub fn privileged(self, is_privileged: bool) -> Self {
        Self { is_privileged, ..self }
    }
}
