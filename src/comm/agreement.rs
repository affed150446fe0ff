//! Makes a failure on one rank the failure of all, with one message.

use super::{Comm, Tag};
use crate::error::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::time::{Duration, Instant};

/// How long a failed rank waits for the others: once before it tells them, and once more before it ends the job.
const PATIENCE: Duration = Duration::from_millis(1500);

impl Comm {
    /// Collective. If any rank failed, all get the error of the lowest that did.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let Some(mpi) = &self.mpi else { return result };
        let (own, mut first) = (if result.is_err() { mpi.rank() } else { i32::MAX }, 0);
        let failure = result.as_ref().err().filter(|_| self.may_abort.get());
        self.collective(size_of_val(&own), || {
            mpi::request::scope(|scope| {
                let mut request = mpi.immediate_all_reduce_into(scope, &own, &mut first, SystemOperation::min());
                let (start, mut announced) = (Instant::now(), None);
                while let Err(pending) = request.test() {
                    request = pending;
                    // A long wait leaves the core to ranks that still work, as on a laptop with more ranks than cores.
                    if start.elapsed() > Duration::from_millis(2) {
                        std::thread::sleep(Duration::from_micros(100));
                    }
                    if let Some(error) = failure.filter(|_| start.elapsed() > PATIENCE) {
                        give_up(mpi, error, &mut announced);
                    }
                }
            })
        });
        match first {
            i32::MAX => result,
            first => Err(self.broadcast(first as usize, || result.err().expect("this rank failed"))),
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

/// The others may be hours from the end of their phase. Of the ranks that wait for them, the lowest speaks.
fn give_up(mpi: &SimpleCommunicator, error: &Error, announced: &mut Option<Instant>) {
    if mpi.any_process().immediate_probe_with_tag(Tag::Failure as i32).is_some() {
        return;
    }
    let since = announced.get_or_insert_with(|| {
        for rank in mpi.rank() + 1..mpi.size() {
            let notice: &'static [u8] = &[];
            let request = mpi.process_at_rank(rank).immediate_send_with_tag(
                mpi::request::StaticScope,
                notice,
                Tag::Failure as i32,
            );
            // Nobody need ever receive it, so it cannot be waited for.
            std::mem::forget(request);
        }
        Instant::now()
    });
    if since.elapsed() > PATIENCE {
        crate::progress::say(&format!("error: {error}"));
        mpi.abort(error.kind().exit_code().into());
    }
}
