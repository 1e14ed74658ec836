//! The library's few dealings with the operating system, each with a fallback that does nothing.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Asks for huge pages behind a large allocation, which speeds up sorting and spares page faults.
pub(crate) fn prefer_huge_pages(memory: &mut [u8]) {
    #[cfg(target_os = "linux")]
    {
        let skipped = memory.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        if let Some(aligned) = memory.get_mut(skipped..)
            && aligned.len() >= HUGE_PAGE
        {
            let len = aligned.len() / HUGE_PAGE * HUGE_PAGE;
            // SAFETY: the range lies inside `memory`, and this advice never changes its content.
            unsafe { libc::madvise(aligned.as_mut_ptr().cast(), len, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = memory;
}

/// Gives back what is free in the heap. glibc keeps all that lies below anything in use.
pub(crate) fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` takes no pointers, and leaves alone all that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Fills `room` from `offset` in a `file` that other threads may be reading.
#[cfg(unix)]
pub(crate) fn read_at(file: &File, offset: u64, room: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, room, offset)
}

#[cfg(not(unix))]
pub(crate) fn read_at(mut file: &File, offset: u64, room: &mut [u8]) -> io::Result<()> {
    use std::io::{Read, Seek, SeekFrom};
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    super::idle_threads::locked(&TURN, |()| {
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(room)
    })
}

/// The seconds since 1970 at which the local clock shows what one in UTC shows after that many `seconds`.
pub(crate) fn from_local_time(seconds: i64) -> i64 {
    #[cfg(unix)]
    if let Ok(time) = libc::time_t::try_from(i128::from(seconds)) {
        // SAFETY: all zeros is a valid `tm`, and the pointers are to live values.
        unsafe {
            let mut fields: libc::tm = std::mem::zeroed();
            if !libc::gmtime_r(&time, &mut fields).is_null() {
                fields.tm_isdst = -1;
                return i128::from(libc::mktime(&mut fields)) as i64;
            }
        }
    }
    seconds
}

/// The memory that this process may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SystemMemory {
    pub limit: u64,
    /// What each thread takes of it before it does any work.
    pub per_thread: u64,
}

/// The least of the machine's memory, the control group's limit and the address space's.
pub(crate) fn memory() -> SystemMemory {
    static MEMORY: std::sync::OnceLock<SystemMemory> = std::sync::OnceLock::new();
    *MEMORY.get_or_init(|| {
        let resident = physical_memory().min(control_group_limit()).min(isize::MAX as u64);
        match address_space_limit() {
            // The allocator reserves address space for each thread that it never touches.
            Some(space) => SystemMemory {
                limit: resident.min(space.saturating_sub(16 << 20)),
                per_thread: 144 << 20,
            },
            None => SystemMemory { limit: resident, per_thread: 1 << 20 },
        }
    })
}

#[cfg(unix)]
fn physical_memory() -> u64 {
    // SAFETY: `sysconf` takes no pointers.
    let query = |name| u64::try_from(unsafe { libc::sysconf(name) }).unwrap_or(u64::MAX);
    query(libc::_SC_PHYS_PAGES).saturating_mul(query(libc::_SC_PAGESIZE))
}

#[cfg(unix)]
fn address_space_limit() -> Option<u64> {
    let limits = [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a live `rlimit`, which is all that the call writes.
        let known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        (known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
    });
    limits.min().and_then(|limit| u64::try_from(i128::from(limit)).ok())
}

#[cfg(not(unix))]
fn physical_memory() -> u64 {
    u64::MAX
}

#[cfg(not(unix))]
fn address_space_limit() -> Option<u64> {
    None
}

fn control_group_limit() -> u64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    least_group_limit(&groups, std::path::Path::new("/sys/fs/cgroup"))
}

/// The least memory limit of the `groups` that a process is in, and of their parents.
fn least_group_limit(groups: &str, root: &std::path::Path) -> u64 {
    let mut least = u64::MAX;
    for line in groups.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let mut files = if controllers.is_empty() {
            // Past `memory.high` nothing is killed, but a process that cannot swap all but stops.
            vec![("", "memory.max"), ("", "memory.high")]
        } else if controllers.split(',').any(|name| name == "memory") {
            // Version 1. Joined controllers are mounted under all their names, or under each.
            [controllers, "memory"].map(|mount| (mount, "memory.limit_in_bytes")).to_vec()
        } else {
            continue;
        };
        files.dedup();
        for folder in std::path::Path::new(group.trim_start_matches('/')).ancestors() {
            for (mount, file) in &files {
                let text = std::fs::read_to_string(root.join(mount).join(folder).join(file));
                least = least.min(text.unwrap_or_default().trim().parse().unwrap_or(u64::MAX));
            }
        }
    }
    least
}

#[cfg(test)]
mod tests {
    /// The limit of a process in `groups`, where these `files` exist.
    fn limit(groups: &str, files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        super::least_group_limit(groups, root.path())
    }

    #[test]
    fn a_parent_groups_limit_counts() {
        let files = [("a/memory.max", "1000\n"), ("a/b/memory.max", "max\n")];
        assert_eq!(limit("0::/a/b\n", &files), 1000);
        assert_eq!(limit("0::/\n", &files), u64::MAX);
    }

    #[test]
    fn the_limit_at_which_a_group_is_throttled_counts() {
        assert_eq!(
            limit("0::/a\n", &[("a/memory.max", "1000\n"), ("a/memory.high", "700\n")]),
            700
        );
    }

    #[test]
    fn joined_controllers_count_under_either_name() {
        for mount in ["cpu,memory", "memory"] {
            let file = format!("{mount}/a/memory.limit_in_bytes");
            assert_eq!(limit("5:pids:/\n4:cpu,memory:/a\n", &[(&file, "1000\n")]), 1000);
            assert_eq!(limit("4:cpu,memoryless:/a\n", &[(&file, "1000\n")]), u64::MAX);
        }
    }
}
