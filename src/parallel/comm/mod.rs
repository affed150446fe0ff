//! The only module that knows MPI and bincode. Without a communicator, every call works for one process.

mod agreement;
mod bytes;
mod cores;
mod group;
mod launcher;
mod post;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod waiting;
mod world;

pub use launcher::Launch;
pub use post::Message;
pub use world::{World, library_version};

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::cell::Cell;
use std::time::Instant;

/// MPI counts are 32 bits wide, so longer messages go in pieces.
const PIECE: usize = 1 << 30;

#[derive(Clone, Copy)]
enum Tag {
    Numbers = 1,
    Values,
    Stream,
    Call,
    Failure,
}

/// This counts what a rank has sent so far, and the seconds for which it has waited.
#[derive(Clone, Copy, Debug, Default, Serialize, serde::Deserialize)]
pub struct Traffic {
    /// The number of point-to-point messages. `bytes` is their total size.
    pub messages: u64,
    pub bytes: u64,
    pub collectives: u64,
    pub collective_bytes: u64,
    pub waiting: f64,
}

impl Traffic {
    /// `self + factor × other`.
    pub fn plus(self, factor: i64, other: Self) -> Self {
        let sum = |a: u64, b: u64| a.wrapping_add_signed(factor * b as i64);
        Self {
            messages: sum(self.messages, other.messages),
            bytes: sum(self.bytes, other.bytes),
            collectives: sum(self.collectives, other.collectives),
            collective_bytes: sum(self.collective_bytes, other.collective_bytes),
            waiting: self.waiting + factor as f64 * other.waiting,
        }
    }
}

/// A parcel pairs a rank with a buffer to send to it, or to fill from it.
pub type Parcel = (usize, Vec<f64>);

/// This communicator sends serializable values between ranks, and counts the traffic. For a single process it makes no
/// MPI call.
pub struct Comm {
    /// The MPI communicator, which is absent for a single process.
    mpi: Option<SimpleCommunicator>,
    /// Whether a failed rank may end the job instead of waiting for the others to finish their phase.
    pub may_abort: Cell<bool>,
    /// Whether any rank has less than a core. All ranks agree on it.
    is_crowded: bool,
    traffic: Cell<Traffic>,
    /// The most bytes in one call of MPI. Tests make it small.
    piece: usize,
}

impl Default for Comm {
    fn default() -> Self {
        Self { mpi: None, may_abort: Cell::default(), is_crowded: false, traffic: Cell::default(), piece: PIECE }
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard()).expect("plain data encodes")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    bincode::serde::decode_from_slice(bytes, bincode::config::standard()).expect("ranks run the same program").0
}

fn joined<T>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<T> {
    let mut all = Vec::new();
    for mut list in lists {
        all.append(&mut list);
    }
    all
}

/// Cuts a message so that its last piece, and no other, is shorter than `length`. That one may be empty.
fn pieces<T>(values: &[T], length: usize) -> impl Iterator<Item = &[T]> {
    let whole = values.chunks_exact(length);
    let rest = whole.remainder();
    whole.chain([rest])
}

fn pieces_mut<T>(values: &mut [T], length: usize) -> impl Iterator<Item = &mut [T]> {
    let (whole, rest) = values.split_at_mut(values.len() / length * length);
    whole.chunks_exact_mut(length).chain([rest])
}

impl Comm {
    /// Collective. Works on a duplicate, so that its messages never meet the caller's.
    pub fn new(communicator: Option<&SimpleCommunicator>) -> Self {
        Self {
            mpi: communicator.filter(|communicator| communicator.size() > 1).map(Communicator::duplicate),
            ..Self::default()
        }
    }

    pub fn rank(&self) -> usize {
        self.mpi.as_ref().map_or(0, |mpi| mpi.rank() as usize)
    }

    pub fn size(&self) -> usize {
        self.mpi.as_ref().map_or(1, |mpi| mpi.size() as usize)
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    fn timed<T>(&self, sent: Traffic, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = call();
        self.traffic.set(self.traffic().plus(1, Traffic { waiting: start.elapsed().as_secs_f64(), ..sent }));
        result
    }

    fn collective<T>(&self, bytes: usize, call: impl FnOnce() -> T) -> T {
        self.timed(Traffic { collectives: 1, collective_bytes: bytes as u64, ..Traffic::default() }, call)
    }

    fn messages<T>(&self, messages: usize, bytes: usize, call: impl FnOnce() -> T) -> T {
        self.timed(Traffic { messages: messages as u64, bytes: bytes as u64, ..Traffic::default() }, call)
    }

    fn reduce(&self, values: &mut [f64], operation: fn() -> SystemOperation) {
        if let Some(mpi) = self.mpi.as_ref().filter(|_| !values.is_empty()) {
            let own = values.to_vec();
            self.collective(size_of_val(values), || match self.is_crowded {
                true => mpi::request::scope(|scope| {
                    self.wait(mpi.immediate_all_reduce_into(scope, &own[..], values, operation()));
                }),
                false => mpi.all_reduce_into(&own[..], values, operation()),
            });
        }
    }

    /// Collective.
    pub fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum);
    }

    /// Collective.
    pub fn max(&self, mut value: f64) -> f64 {
        self.reduce(std::slice::from_mut(&mut value), SystemOperation::max);
        value
    }

    /// Collective. Everyone gets what `value` returns on the rank `from`.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, from: usize, value: impl FnOnce() -> T) -> T {
        if self.mpi.is_none() {
            return value();
        }
        let value = (self.rank() == from).then(value);
        let bytes = self.broadcast_bytes(from, value.as_ref().map(encode).unwrap_or_default());
        value.unwrap_or_else(|| decode(&bytes))
    }

    /// Collective. Everyone gets each rank's value.
    pub fn all_gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if self.mpi.is_none() {
            return vec![value];
        }
        let (own, mut values) = (encode(&value), Vec::with_capacity(self.size()));
        drop(value);
        self.all_gather_bytes(own, &mut |bytes| values.push(decode(bytes)));
        values
    }

    /// Collective. Everyone gets the entries of all ranks.
    pub fn concatenate<T: Serialize + DeserializeOwned>(&self, entries: Vec<T>) -> Vec<T> {
        joined(self.all_gather(entries))
    }

    /// Collective. The root gets each rank's value, the others nothing.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if self.is_root() {
            return std::iter::once(value).chain((1..self.size()).map(|rank| self.receive(rank))).collect();
        }
        self.send(0, &value);
        Vec::new()
    }

    /// Collective. The values of the ranks that share this one's memory.
    pub fn on_node<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        Self { mpi: self.mpi.as_ref().map(|mpi| mpi.split_shared(0)), ..Self::default() }.all_gather(value)
    }

    /// Sends and fills buffers between neighbours without blocking, and runs `meanwhile` before it waits.
    pub fn exchange(&self, outgoing: &[Parcel], incoming: &mut [Parcel], meanwhile: impl FnOnce()) {
        let mut meanwhile = Some(meanwhile);
        self.transmit(
            &mut outgoing.iter().map(|(rank, buffer)| (*rank, &buffer[..])),
            &mut incoming.iter_mut().map(|(rank, buffer)| (*rank, &mut buffer[..])),
            &mut || meanwhile.take().map_or((), |work| work()),
        );
    }

    /// This is `exchange` for borrowed numbers.
    fn transmit<'a>(
        &self,
        outgoing: &mut dyn Iterator<Item = (usize, &'a [f64])>,
        incoming: &mut dyn Iterator<Item = (usize, &'a mut [f64])>,
        meanwhile: &mut dyn FnMut(),
    ) {
        let Some(mpi) = &self.mpi else { return meanwhile() };
        let (peer, tag) = (|rank: usize| mpi.process_at_rank(rank as i32), Tag::Numbers as i32);
        let length = self.piece / size_of::<f64>();
        mpi::request::scope(|scope| {
            let (mut requests, mut messages, mut bytes) = (Vec::new(), 0, 0);
            for (rank, buffer) in incoming {
                for piece in pieces_mut(buffer, length) {
                    requests.push(peer(rank).immediate_receive_into_with_tag(scope, piece, tag));
                }
            }
            for (rank, buffer) in outgoing {
                (messages, bytes) = (messages + 1, bytes + size_of_val(buffer));
                for piece in pieces(buffer, length) {
                    requests.push(peer(rank).immediate_send_with_tag(scope, piece, tag));
                }
            }
            meanwhile();
            self.messages(messages, bytes, || self.wait_all(requests));
        });
    }

    /// Swaps one value with each of some ranks, which must list this one in turn.
    pub fn swap<T: Serialize + DeserializeOwned>(&self, mut values: Vec<(usize, T)>) -> Vec<(usize, T)> {
        let (mut outgoing, mut places) = (Vec::new(), Vec::new());
        for (place, (rank, value)) in values.iter().enumerate() {
            if *rank != self.rank() {
                outgoing.push((*rank, encode(value)));
                places.push(place);
            }
        }
        self.swap_bytes(&outgoing, &mut |index, bytes| values[places[index]].1 = decode(bytes));
        values
    }

    /// Returns only when the other rank takes the value, so that values never pile up there.
    pub fn send(&self, to: usize, value: &impl Serialize) {
        self.send_bytes(to, &encode(value));
    }

    pub fn receive<T: DeserializeOwned>(&self, from: usize) -> T {
        decode(&self.receive_bytes(from))
    }

    /// Moves a value from one rank to another. Both must call it, and others may. Only the receiver gets `Some`.
    pub fn deliver<T: Serialize + DeserializeOwned>(
        &self,
        [from, to]: [usize; 2],
        value: impl FnOnce() -> T,
    ) -> Option<T> {
        match (self.rank() == from, self.rank() == to) {
            (true, true) => Some(value()),
            (false, true) => Some(self.receive(from)),
            (true, false) => {
                self.send(to, &value());
                None
            }
            (false, false) => None,
        }
    }

    /// The raw MPI handle, which parallel HDF5 needs.
    #[cfg(feature = "parallel-hdf5")]
    pub fn raw(&self) -> Option<mpi::ffi::MPI_Comm> {
        self.mpi.as_ref().map(mpi::raw::AsRaw::as_raw)
    }
}
