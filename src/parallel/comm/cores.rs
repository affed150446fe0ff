//! How many threads a rank can run without taking cores from others.

use super::Comm;
use std::collections::BTreeSet;
use std::path::Path;

/// Shares of cores that fall this far short of a whole core, through round-off, still count as one.
const WHOLE_CORE_SLACK: f64 = 1e-9;

/// This is a rank's share of its node, as numbers of threads. Each is at least one.
pub struct Share {
    /// One thread for each whole core. A second on the same core would only compete for its arithmetic units.
    pub cores: usize,
    /// Beyond this number, threads take turns.
    pub hardware_threads: usize,
}

impl Comm {
    /// Collective. From here on, ranks that share hardware threads sleep while they wait.
    pub fn share_cores(&mut self) -> Share {
        let cpus = allowed_cpus().unwrap_or_else(|| (0..parallelism()).collect());
        let (cores, quota) = (cores_of(&cpus, Path::new("/sys/devices/system/cpu")), quota());
        let (all_cpus, all_cores): (Vec<_>, Vec<_>) = self.on_node((cpus.clone(), cores.clone())).into_iter().unzip();
        let hardware_threads = whole_units(&cpus, &all_cpus, quota);
        self.is_crowded = self.max(f64::from(hardware_threads == 0)) > 0.0;
        let cores = whole_units(&cores, &all_cores, quota).min(hardware_threads);
        Share { cores: cores.max(1), hardware_threads: hardware_threads.max(1) }
    }
}

/// Each core or hardware thread counts for a rank by its share among the ranks that may run on it. The ranks of a node
/// share a CPU `quota` too.
fn whole_units(own: &[usize], node: &[Vec<usize>], quota: Option<usize>) -> usize {
    let share: f64 =
        own.iter().map(|unit| 1.0 / node.iter().filter(|units| units.binary_search(unit).is_ok()).count() as f64).sum();
    ((share + WHOLE_CORE_SLACK) as usize).min(quota.map_or(usize::MAX, |quota| quota / node.len()))
}

/// The cores of some hardware threads, each named by its first one. Linux lists those in the folder `topology`.
fn cores_of(cpus: &[usize], topology: &Path) -> Vec<usize> {
    let first_sibling = |cpu: usize| {
        let siblings =
            std::fs::read_to_string(topology.join(format!("cpu{cpu}/topology/thread_siblings_list"))).ok()?;
        siblings.trim().split([',', '-']).next()?.parse().ok()
    };
    Vec::from_iter(BTreeSet::from_iter(cpus.iter().map(|&cpu| first_sibling(cpu).unwrap_or(cpu))))
}

fn parallelism() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The CPU quota of this process, if it has one. The standard library gives only the lesser of the quota and the
/// binding, so a thread without a binding asks.
#[cfg(target_os = "linux")]
fn quota() -> Option<usize> {
    let unbound = || {
        // SAFETY: any bits are a valid set, and the call reads only its size. It binds this thread alone.
        unsafe {
            let all: libc::cpu_set_t = std::mem::transmute([u8::MAX; size_of::<libc::cpu_set_t>()]);
            libc::sched_setaffinity(0, size_of_val(&all), &all);
        }
        let cpus = allowed_cpus()?.len();
        Some(parallelism()).filter(|&available| available < cpus)
    };
    std::thread::Builder::new().spawn(unbound).ok()?.join().ok()?
}

#[cfg(not(target_os = "linux"))]
fn quota() -> Option<usize> {
    None
}

#[cfg(target_os = "linux")]
fn allowed_cpus() -> Option<Vec<usize>> {
    // SAFETY: all zeros are an empty set, the call fills at most its size, and each index lies within it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        let known = libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0;
        known.then(|| (0..libc::CPU_SETSIZE as usize).filter(|&core| libc::CPU_ISSET(core, &set)).collect())
    }
}

#[cfg(not(target_os = "linux"))]
fn allowed_cpus() -> Option<Vec<usize>> {
    None
}

#[cfg(test)]
mod tests {
    use super::{cores_of, whole_units};

    #[test]
    fn ranks_share_the_cores_that_they_may_all_use() {
        let (socket, other): (Vec<_>, Vec<_>) = ((0..6).collect(), (6..12).collect());
        assert_eq!(whole_units(&socket, &[socket.clone(), other.clone()], None), 6);
        assert_eq!(whole_units(&socket, &[socket.clone(), socket.clone(), socket.clone(), other], None), 2);
        assert_eq!(whole_units(&socket, &vec![socket.clone(); 9], None), 0);
    }

    #[test]
    fn ranks_share_a_quota_whether_they_are_bound_or_not() {
        let (socket, other): (Vec<_>, Vec<_>) = ((0..6).collect(), (6..12).collect());
        assert_eq!(whole_units(&socket, &vec![socket.clone(); 2], Some(4)), 2);
        assert_eq!(whole_units(&socket, &[socket.clone(), other], Some(8)), 4);
        assert_eq!(whole_units(&[0], &[vec![0], vec![1], vec![2]], Some(2)), 0);
    }

    #[test]
    fn the_hardware_threads_of_a_core_count_once() {
        let folder = tempfile::tempdir().unwrap();
        for (cpu, siblings) in [(0, "0,64"), (64, "0,64"), (2, "2-3"), (3, "2-3"), (65, "1,65")] {
            let topology = folder.path().join(format!("cpu{cpu}/topology"));
            std::fs::create_dir_all(&topology).unwrap();
            std::fs::write(topology.join("thread_siblings_list"), format!("{siblings}\n")).unwrap();
        }
        assert_eq!(cores_of(&[0, 2, 3, 7, 64, 65], folder.path()), [0, 1, 2, 7]);
    }
}
