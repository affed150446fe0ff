//! Makes a failure on one rank the failure of all, with one message.

use super::{Comm, Tag, decode, encode};
use crate::base::error::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::time::{Duration, Instant};

/// How long a failed rank waits for the others: once before it tells them, and once more before it ends the job.
const PATIENCE: Duration = Duration::from_millis(1500);

/// A failed rank sends these notices to each higher rank, to say that it will report the failure for them.
struct Notices {
    since: Instant,
    requests: Vec<Request<'static, [u8], StaticScope>>,
}

impl Comm {
    /// Collective. If any rank failed, all get the error of the lowest that did.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.first_failure(result.as_ref().err()).map_or(result, Err)
    }

    /// Collective. The error of the lowest rank that has one. It is `None` for a single process, whose own result
    /// stands.
    fn first_failure(&self, error: Option<&Error>) -> Option<Error> {
        let mpi = self.mpi.as_ref()?;
        let (own, mut first) = (if error.is_some() { mpi.rank() } else { i32::MAX }, 0);
        let failure = error.filter(|_| self.may_abort.get());
        let mut notices = None;
        self.collective(size_of_val(&own), || {
            mpi::request::scope(|scope| {
                let request = mpi.immediate_all_reduce_into(scope, &own, &mut first, SystemOperation::min());
                self.watch(request, |waited| {
                    if let Some(error) = failure.filter(|_| waited > PATIENCE) {
                        give_up(mpi, error, &mut notices);
                    }
                });
            })
        });
        if first == i32::MAX {
            return None;
        }
        self.clear_notices(mpi, notices);
        let bytes = error.filter(|_| own == first).map(encode).unwrap_or_default();
        Some(decode(&self.broadcast_bytes(first as usize, bytes)))
    }

    /// Collective. Receives the notices when the other ranks have come in time after all, since MPI may not end with a
    /// message that nobody has received.
    fn clear_notices(&self, mpi: &SimpleCommunicator, notices: Option<Notices>) {
        let has_sent = self.all_gather(notices.is_some());
        for rank in (0..self.rank()).filter(|&rank| has_sent[rank]) {
            mpi.process_at_rank(rank as i32).receive_into_with_tag(&mut [0_u8; 0][..], Tag::Failure as i32);
        }
        for request in notices.into_iter().flat_map(|notices| notices.requests) {
            request.wait();
        }
    }

    /// Collective. Everyone gets what the root's `work` returns.
    pub fn on_root<T: serde::Serialize + serde::de::DeserializeOwned>(
        &self,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let value = self.agree(self.is_root().then(work).transpose())?;
        Ok(self.broadcast(0, || value.expect("this is the root")))
    }
}

/// Ends the job from a failed rank, since the others may be hours from the end of their phase. Of the failed ranks that
/// wait for them, the lowest reports its error.
fn give_up(mpi: &SimpleCommunicator, error: &Error, notices: &mut Option<Notices>) {
    if has_notice(mpi) {
        return;
    }
    let notify = |rank| mpi.process_at_rank(rank).immediate_send_with_tag(StaticScope, &[][..], Tag::Failure as i32);
    let notices = notices.get_or_insert_with(|| Notices {
        requests: (mpi.rank() + 1..mpi.size()).map(notify).collect(),
        since: Instant::now(),
    });
    if notices.since.elapsed() > PATIENCE {
        crate::base::progress::say(&format!("error: {error}"));
        mpi.abort(error.kind().exit_code().into());
    }
}

fn has_notice(mpi: &SimpleCommunicator) -> bool {
    mpi.any_process().immediate_probe_with_tag(Tag::Failure as i32).is_some()
}

#[cfg(test)]
mod tests {
    use super::super::testing::on_ranks;
    use super::*;

    #[test]
    fn ranks_that_come_late_to_a_failure_leave_no_message_behind() {
        on_ranks(3, |comm| {
            let mpi = comm.mpi.as_ref().unwrap();
            while !comm.is_root() && !has_notice(mpi) {
                std::thread::yield_now();
            }
            let agreed = comm.agree(if comm.is_root() { Err(Error::input("planted")) } else { Ok(()) });
            assert_eq!(agreed.unwrap_err().to_string(), "planted");
            assert!(!has_notice(mpi));
        });
    }
}
