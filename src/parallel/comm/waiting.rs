//! How a rank waits. MPI spins, which is fastest on a core of its own, but takes a shared one from ranks that have work.
//!
//! Collectives have two forms for that reason. Those that block have the better algorithms on many ranks.

use super::Comm;
use mpi::request::{Request, Scope};
use mpi::traits::Source;
use std::time::{Duration, Instant};

/// On a shared core, a rank lets the others go first so many times before it sleeps.
const TURNS: usize = 64;
/// On a core of its own, a rank spins for so long before it sleeps.
const SPIN: Duration = Duration::from_millis(2);
const NAP: Duration = Duration::from_micros(100);

impl Comm {
    fn poll(&self, is_done: &mut dyn FnMut(Duration) -> bool) {
        let (start, mut turns) = (Instant::now(), 0);
        while !is_done(start.elapsed()) {
            if self.is_crowded && turns < TURNS {
                turns += 1;
                std::thread::yield_now();
            } else if self.is_crowded {
                // Each waking takes the core too, so long waits wake less often.
                std::thread::sleep((start.elapsed() / 16).clamp(NAP, 10 * NAP));
            } else if start.elapsed() > SPIN {
                std::thread::sleep(NAP);
            }
        }
    }

    /// Waits for a request, and calls `meanwhile` again and again with the time waited so far.
    pub(super) fn watch<'a, D: ?Sized>(
        &self,
        request: Request<'a, D, impl Scope<'a>>,
        mut meanwhile: impl FnMut(Duration),
    ) {
        let mut pending = Some(request);
        self.poll(&mut |waited| {
            pending = pending.take().and_then(|request| request.test().err());
            if pending.is_some() {
                meanwhile(waited);
            }
            pending.is_none()
        });
    }

    pub(super) fn wait<'a, D: ?Sized>(&self, request: Request<'a, D, impl Scope<'a>>) {
        if self.is_crowded { self.watch(request, |_| ()) } else { request.wait_without_status() }
    }

    pub(super) fn wait_all<'a, D: ?Sized>(&self, requests: Vec<Request<'a, D, impl Scope<'a>>>) {
        for request in requests {
            self.wait(request);
        }
    }

    /// Call this before a blocking receive, which then has nothing to wait for and does not spin on a shared core.
    pub(super) fn await_message(&self, source: &impl Source, tag: i32) {
        if self.is_crowded {
            self.poll(&mut |_| source.immediate_probe_with_tag(tag).is_some());
        }
    }
}
