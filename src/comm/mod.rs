//! The only module that knows MPI and bincode. Without a communicator, every call works for one process.

mod agreement;
mod cores;
mod launcher;
mod post;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod world;

pub use cores::default_threads;
pub use launcher::Launch;
pub use post::Message;
pub use world::{World, library_version};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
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

/// What a rank has sent so far, and how long it has waited.
#[derive(Clone, Copy, Debug, Default, Serialize, serde::Deserialize)]
pub struct Traffic {
    /// From one rank to another.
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

/// A buffer to send to a rank, or to fill from it.
pub type Parcel = (usize, Vec<f64>);

pub struct Comm {
    /// Absent for a single process.
    mpi: Option<SimpleCommunicator>,
    /// Whether a failed rank may end the job instead of waiting for the others to finish their phase.
    pub may_abort: Cell<bool>,
    traffic: Cell<Traffic>,
    /// The most bytes in one call of MPI. Tests make it small.
    piece: usize,
}

impl Default for Comm {
    fn default() -> Self {
        Self { mpi: None, may_abort: Cell::default(), traffic: Cell::default(), piece: PIECE }
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard()).expect("plain data encodes")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    bincode::serde::decode_from_slice(bytes, bincode::config::standard()).expect("ranks run the same program").0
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

/// Each rank's bytes, in one call. Together they must fit into a piece.
fn gather_at_once<T: DeserializeOwned>(mpi: &SimpleCommunicator, own: &[u8], lengths: &[u64]) -> Vec<T> {
    let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
    let starts: Vec<i32> = counts.iter().scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect();
    let mut bytes = vec![0_u8; lengths.iter().sum::<u64>() as usize];
    mpi.all_gather_varcount_into(own, &mut PartitionMut::new(&mut bytes[..], &counts[..], &starts[..]));
    starts.iter().map(|&start| decode(&bytes[start as usize..])).collect()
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
            self.collective(size_of_val(values), || mpi.all_reduce_into(&own[..], values, operation()));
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
        let Some(mpi) = &self.mpi else { return value() };
        let value = (self.rank() == from).then(value);
        let mut bytes = value.as_ref().map(encode).unwrap_or_default();
        self.collective(bytes.len(), || {
            let (source, mut length) = (mpi.process_at_rank(from as i32), bytes.len() as u64);
            source.broadcast_into(&mut length);
            bytes.resize(length as usize, 0);
            for piece in bytes.chunks_mut(self.piece) {
                source.broadcast_into(piece);
            }
        });
        value.unwrap_or_else(|| decode(&bytes))
    }

    /// Collective. Everyone gets each rank's value.
    pub fn all_gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        let Some(mpi) = &self.mpi else { return vec![value] };
        let (mut own, mut lengths) = (encode(&value), vec![0_u64; self.size()]);
        drop(value);
        self.collective(own.len(), || {
            mpi.all_gather_into(&(own.len() as u64), &mut lengths[..]);
            if lengths.iter().sum::<u64>() <= self.piece as u64 {
                return gather_at_once(mpi, &own, &lengths);
            }
            let mut values = Vec::new();
            for (rank, &length) in lengths.iter().enumerate() {
                let mut bytes = if rank == self.rank() { std::mem::take(&mut own) } else { vec![0; length as usize] };
                for piece in bytes.chunks_mut(self.piece) {
                    mpi.process_at_rank(rank as i32).broadcast_into(piece);
                }
                values.push(decode(&bytes));
            }
            values
        })
    }

    /// Collective. Everyone gets the entries of all ranks.
    pub fn concatenate<T: Serialize + DeserializeOwned>(&self, entries: Vec<T>) -> Vec<T> {
        self.all_gather(entries).into_iter().flatten().collect()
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
        let Some(mpi) = &self.mpi else { return meanwhile() };
        let (peer, tag) = (|rank: usize| mpi.process_at_rank(rank as i32), Tag::Numbers as i32);
        let length = self.piece / size_of::<f64>();
        mpi::request::multiple_scope(outgoing.len() + incoming.len(), |scope, requests| {
            for (rank, buffer) in incoming {
                for piece in pieces_mut(buffer, length) {
                    requests.add(peer(*rank).immediate_receive_into_with_tag(scope, piece, tag));
                }
            }
            for (rank, buffer) in outgoing {
                for piece in pieces(buffer, length) {
                    requests.add(peer(*rank).immediate_send_with_tag(scope, piece, tag));
                }
            }
            meanwhile();
            let bytes = outgoing.iter().map(|(_, buffer)| size_of_val(&buffer[..])).sum();
            self.messages(outgoing.len(), bytes, || requests.wait_all(&mut Vec::new()));
        });
    }

    /// Swaps one value with each of some ranks, which must list this one in turn.
    pub fn swap<T: Serialize + DeserializeOwned>(&self, outgoing: Vec<(usize, T)>) -> Vec<(usize, T)> {
        let Some(mpi) = &self.mpi else { return outgoing };
        let (peer, tag) = (|rank: usize| mpi.process_at_rank(rank as i32), Tag::Values as i32);
        let receive = |rank: usize| {
            let mut bytes = peer(rank).receive_vec_with_tag::<u8>(tag).0;
            let mut last_length = bytes.len();
            while last_length == self.piece {
                let piece = peer(rank).receive_vec_with_tag::<u8>(tag).0;
                last_length = piece.len();
                bytes.extend(piece);
            }
            decode(&bytes)
        };
        let remote = outgoing.iter().filter(|(rank, _)| *rank != self.rank());
        let encoded: Vec<_> = remote.map(|(rank, value)| (*rank, encode(value))).collect();
        self.messages(encoded.len(), encoded.iter().map(|(_, bytes)| bytes.len()).sum(), || {
            mpi::request::multiple_scope(encoded.len(), |scope, requests| {
                for (rank, bytes) in &encoded {
                    for piece in pieces(bytes, self.piece) {
                        requests.add(peer(*rank).immediate_send_with_tag(scope, piece, tag));
                    }
                }
                let answer = |(rank, own)| (rank, if rank == self.rank() { own } else { receive(rank) });
                let incoming = outgoing.into_iter().map(answer).collect();
                requests.wait_all(&mut Vec::new());
                incoming
            })
        })
    }

    /// Returns only when the other rank takes the value, so that values never pile up there.
    pub fn send(&self, to: usize, value: &impl Serialize) {
        let (peer, bytes) = (self.mpi.as_ref().expect("another rank exists").process_at_rank(to as i32), encode(value));
        self.messages(1, bytes.len(), || {
            peer.synchronous_send_with_tag(&(bytes.len() as u64), Tag::Stream as i32);
            for piece in bytes.chunks(self.piece) {
                peer.send_with_tag(piece, Tag::Stream as i32);
            }
        });
    }

    pub fn receive<T: DeserializeOwned>(&self, from: usize) -> T {
        let peer = self.mpi.as_ref().expect("another rank exists").process_at_rank(from as i32);
        decode(&self.messages(0, 0, || {
            let mut bytes = vec![0_u8; peer.receive_with_tag::<u64>(Tag::Stream as i32).0 as usize];
            for piece in bytes.chunks_mut(self.piece) {
                peer.receive_into_with_tag(piece, Tag::Stream as i32);
            }
            bytes
        }))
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

    /// For parallel HDF5.
    #[cfg(feature = "parallel-hdf5")]
    pub fn raw(&self) -> Option<mpi::ffi::MPI_Comm> {
        self.mpi.as_ref().map(mpi::raw::AsRaw::as_raw)
    }
}
