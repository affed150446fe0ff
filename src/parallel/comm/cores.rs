//! How many threads a rank can run without taking cores from others.

use super::Comm;

/// Shares of cores that fall this far short of a whole core, through round-off, still count as one.
const WHOLE_CORE_SLACK: f64 = 1e-9;

impl Comm {
    /// Collective. Returns this rank's default number of threads. From here on, ranks that share cores sleep while they
    /// wait.
    pub fn share_cores(&mut self) -> usize {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        let own = allowed_cores().unwrap_or_else(|| (0..available).collect());
        let cores = whole_cores(&own, &self.on_node(own.clone()), available);
        self.is_crowded = self.max(f64::from(cores == 0)) > 0.0;
        cores.max(1)
    }
}

/// Each core counts for a rank by its share among the ranks that may run on it. `available` is below the number of
/// cores under a CPU quota, which the ranks of a node share too.
fn whole_cores(own: &[usize], node: &[Vec<usize>], available: usize) -> usize {
    let share: f64 =
        own.iter().map(|core| 1.0 / node.iter().filter(|cores| cores.binary_search(core).is_ok()).count() as f64).sum();
    let quota = if available < own.len() { available / node.len() } else { available };
    ((share + WHOLE_CORE_SLACK) as usize).min(quota)
}

#[cfg(target_os = "linux")]
fn allowed_cores() -> Option<Vec<usize>> {
    // SAFETY: all zeros are an empty set, the call fills at most its size, and each index lies within it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        let known = libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0;
        known.then(|| (0..libc::CPU_SETSIZE as usize).filter(|&core| libc::CPU_ISSET(core, &set)).collect())
    }
}

#[cfg(not(target_os = "linux"))]
fn allowed_cores() -> Option<Vec<usize>> {
    None
}

#[cfg(test)]
mod tests {
    use super::whole_cores;

    #[test]
    fn ranks_share_the_cores_that_they_may_all_use() {
        let (socket, other): (Vec<_>, Vec<_>) = ((0..6).collect(), (6..12).collect());
        assert_eq!(whole_cores(&socket, &[socket.clone(), other.clone()], 6), 6);
        assert_eq!(whole_cores(&socket, &[socket.clone(), socket.clone(), socket.clone(), other], 6), 2);
        assert_eq!(whole_cores(&socket, &vec![socket.clone(); 9], 6), 0);
        assert_eq!(whole_cores(&socket, &vec![socket.clone(); 2], 4), 2);
    }
}
