//! Large arrays, and how much memory this process has and may have.

use std::ops::{Deref, DerefMut, Range};
use std::path::Path;

/// Allocates zeros, on huge pages where the system has them.
pub fn zeros(length: usize) -> Vec<f64> {
    let mut values = vec![0.0; length];
    prefer_huge_pages(&mut values);
    values
}

/// This array of numbers starts at the beginning of a cache line.
#[derive(Default)]
pub struct Aligned {
    values: Vec<f64>,
    own: Range<usize>,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        const LINE: usize = 64;
        let values = zeros(length + LINE / size_of::<f64>());
        let start = values.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
        Self { values, own: start..start + length }
    }
}

impl Deref for Aligned {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        &self.values[self.own.clone()]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.own.clone()]
    }
}

/// Makes room for `length` more values, on huge pages where the system has them.
pub fn reserve<T>(values: &mut Vec<T>, length: usize) {
    if values.capacity() - values.len() < length {
        values.reserve_exact(length);
        prefer_huge_pages(values.spare_capacity_mut());
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}

/// Asks the kernel for huge pages, since small ones are slow to fault in, and slow to stream through.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(values: &mut [T]) {
    const HUGE: usize = 2 << 20;
    let start = values.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE);
    let length = size_of_val(values).saturating_sub(skipped) / HUGE * HUGE;
    if length > 0 {
        // SAFETY: the range lies within `values`, and this advice leaves its content as it is.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

/// Spares the run most of its page faults. It is for the program, not for the library's callers. A process
/// `is_alone` unless it is one of several ranks.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn tune_allocator(is_alone: bool) {
    /// The largest array that glibc will take from its heap.
    const LARGEST: i32 = 32 << 20;
    // glibc hands freed arrays back to the system, and the next patch faults them in again, until it has seen the
    // largest one go. These are the limits that it would end with.
    // SAFETY: the calls only change when the allocator turns to the system.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGEST);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * LARGEST);
    }
    // The heap keeps these untouched blocks when they are dropped, and so begins with huge pages. Under a limit on
    // addresses they would count as used. Clearing a huge page is one long pause, which each rank would take at
    // another moment while all the others wait.
    if is_alone && of_process().is_none() {
        let mut blocks = [Vec::<u8>::new(), Vec::new()];
        for block in &mut blocks {
            if block.try_reserve_exact(LARGEST as usize / 16 * 15).is_ok() {
                prefer_huge_pages(block.spare_capacity_mut());
            }
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn tune_allocator(_: bool) {}

/// A figure in kB from a file such as `/proc/meminfo`, in bytes.
fn kernel_figure(file: &str, key: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(
        1024.0
            * text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse::<f64>().ok()?,
    )
}

/// The most that this process has held at once, in bytes.
pub fn peak() -> f64 {
    // On Linux, `getrusage` would count the parent's memory from before `exec`.
    kernel_figure("/proc/self/status", "VmHWM:").unwrap_or_else(|| {
        // SAFETY: all zeros are a valid `rusage`, and the call only fills it in.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        unsafe { libc::getrusage(libc::RUSAGE_SELF, &mut usage) };
        usage.ru_maxrss as f64
    })
}

pub fn of_node() -> f64 {
    // SAFETY: `sysconf` only reads.
    unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) as f64 * libc::sysconf(libc::_SC_PAGESIZE) as f64 }
}

/// What `ulimit -v` and `ulimit -d` leave to this process, if they are set.
pub fn of_process() -> Option<f64> {
    let left = |(resource, used)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the call only fills `limit` in.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY)
            .then(|| limit.rlim_cur as f64 - kernel_figure("/proc/self/status", used).unwrap_or(0.0))
    };
    [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].into_iter().filter_map(left).reduce(f64::min)
}

/// The control groups that limit this process, each with its path. A scheduler puts a job's ranks into one.
pub fn of_groups() -> Vec<(String, f64)> {
    group_limits(&std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default(), Path::new("/sys/fs/cgroup"))
}

fn group_limits(membership: &str, root: &Path) -> Vec<(String, f64)> {
    let mut limits = Vec::new();
    for line in membership.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (root.to_owned(), "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit =
                std::fs::read_to_string(root.join(group).join(file)).ok().and_then(|text| text.trim().parse().ok());
            limits.extend(limit.map(|limit| (group.display().to_string(), limit)));
        }
    }
    limits
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_limit_on_any_enclosing_group_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "4096\n"),
            ("memory/old/memory.limit_in_bytes", "512\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(super::group_limits("0::/job/step\n", root.path()), [("job".to_owned(), 4096.0)]);
        assert_eq!(super::group_limits("5:cpu:/job\n4:memory:/old\n", root.path()), [("old".to_owned(), 512.0)]);
    }
}
