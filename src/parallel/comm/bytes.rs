//! Moves encoded values. None of this is generic, so it is compiled once and not for each type of message.

use super::{Comm, Tag, pieces};
use mpi::datatype::PartitionMut;
use mpi::request::scope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

/// A gather begins with a header from each rank: the length of its value, and the value too if that fits. Most values
/// are short, and then need no second collective.
const HEADER: usize = 32;
const LENGTH: usize = size_of::<u64>();

impl Comm {
    fn with_others(&self) -> &SimpleCommunicator {
        self.mpi.as_ref().expect("another rank exists")
    }

    /// Collective.
    fn broadcast_into(&self, from: usize, bytes: &mut [u8]) {
        let source = self.with_others().process_at_rank(from as i32);
        for piece in bytes.chunks_mut(self.piece) {
            match self.is_crowded {
                true => scope(|scope| self.wait(source.immediate_broadcast_into(scope, piece))),
                false => source.broadcast_into(piece),
            }
        }
    }

    /// Collective. Everyone gets the `bytes` of the rank `from`.
    pub(super) fn broadcast_bytes(&self, from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        self.collective(bytes.len(), || {
            let mut length = bytes.len().to_le_bytes();
            self.broadcast_into(from, &mut length);
            bytes.resize(usize::from_le_bytes(length), 0);
            self.broadcast_into(from, &mut bytes);
        });
        bytes
    }

    /// Collective. Everyone takes each rank's bytes, in the order of the ranks.
    pub(super) fn all_gather_bytes(&self, mut own: Vec<u8>, take: &mut dyn FnMut(&[u8])) {
        let (mpi, mut header, mut headers) = (self.with_others(), [0_u8; HEADER], vec![0_u8; HEADER * self.size()]);
        header[..LENGTH].copy_from_slice(&(own.len() as u64).to_le_bytes());
        if let Some(room) = header[LENGTH..].get_mut(..own.len()) {
            room.copy_from_slice(&own);
        }
        self.collective(own.len(), || {
            match self.is_crowded {
                true => scope(|scope| self.wait(mpi.immediate_all_gather_into(scope, &header[..], &mut headers[..]))),
                false => mpi.all_gather_into(&header[..], &mut headers[..]),
            }
            let headers = headers.as_chunks::<HEADER>().0;
            let lengths = Vec::from_iter(headers.iter().map(|header| u64::from_le_bytes(header.as_chunks().0[0])));
            if lengths.iter().all(|&length| length as usize <= HEADER - LENGTH) {
                return headers.iter().for_each(|header| take(&header[LENGTH..]));
            }
            if lengths.iter().sum::<u64>() <= self.piece as u64 {
                return self.gather_at_once(&own, &lengths, take);
            }
            for (rank, &length) in lengths.iter().enumerate() {
                let mut bytes = if rank == self.rank() { std::mem::take(&mut own) } else { vec![0; length as usize] };
                self.broadcast_into(rank, &mut bytes);
                take(&bytes);
            }
        });
    }

    /// Collective. Each rank's bytes, in one call. Together they must fit into a piece.
    fn gather_at_once(&self, own: &[u8], lengths: &[u64], take: &mut dyn FnMut(&[u8])) {
        let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
        let starts: Vec<i32> =
            counts.iter().scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect();
        let (mpi, mut bytes) = (self.with_others(), vec![0_u8; lengths.iter().sum::<u64>() as usize]);
        let mut parts = PartitionMut::new(&mut bytes[..], &counts[..], &starts[..]);
        match self.is_crowded {
            true => scope(|scope| self.wait(mpi.immediate_all_gather_varcount_into(scope, own, &mut parts))),
            false => mpi.all_gather_varcount_into(own, &mut parts),
        }
        for &start in &starts {
            take(&bytes[start as usize..]);
        }
    }

    /// Sends bytes to each of some other ranks, and takes theirs with that rank's index in the list.
    pub(super) fn swap_bytes(&self, outgoing: &[(usize, Vec<u8>)], take: &mut dyn FnMut(usize, &[u8])) {
        let Some(mpi) = &self.mpi else { return };
        let (peer, tag) = (|rank: usize| mpi.process_at_rank(rank as i32), Tag::Values as i32);
        let receive = |rank: usize| {
            self.await_message(&peer(rank), tag);
            let mut bytes = peer(rank).receive_vec_with_tag::<u8>(tag).0;
            let mut last_length = bytes.len();
            while last_length == self.piece {
                let piece = peer(rank).receive_vec_with_tag::<u8>(tag).0;
                last_length = piece.len();
                bytes.extend(piece);
            }
            bytes
        };
        self.messages(outgoing.len(), outgoing.iter().map(|(_, bytes)| bytes.len()).sum(), || {
            scope(|scope| {
                let mut requests = Vec::with_capacity(outgoing.len());
                for (rank, bytes) in outgoing {
                    for piece in pieces(bytes, self.piece) {
                        requests.push(peer(*rank).immediate_send_with_tag(scope, piece, tag));
                    }
                }
                for (index, (rank, _)) in outgoing.iter().enumerate() {
                    take(index, &receive(*rank));
                }
                self.wait_all(requests);
            })
        });
    }

    pub(super) fn send_bytes(&self, to: usize, bytes: &[u8]) {
        let (peer, tag, length) =
            (self.with_others().process_at_rank(to as i32), Tag::Stream as i32, bytes.len() as u64);
        self.messages(1, bytes.len(), || {
            scope(|scope| {
                self.wait(peer.immediate_synchronous_send_with_tag(scope, &length, tag));
                for piece in bytes.chunks(self.piece) {
                    self.wait(peer.immediate_send_with_tag(scope, piece, tag));
                }
            });
        });
    }

    pub(super) fn receive_bytes(&self, from: usize) -> Vec<u8> {
        let (peer, tag, mut length) = (self.with_others().process_at_rank(from as i32), Tag::Stream as i32, 0_u64);
        self.messages(0, 0, || {
            scope(|scope| self.wait(peer.immediate_receive_into_with_tag(scope, &mut length, tag)));
            let mut bytes = vec![0_u8; length as usize];
            for piece in bytes.chunks_mut(self.piece) {
                scope(|scope| self.wait(peer.immediate_receive_into_with_tag(scope, piece, tag)));
            }
            bytes
        })
    }
}
