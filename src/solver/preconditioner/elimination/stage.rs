//! What one rank keeps of one node of the tree, and its part in the sweeps of a solve.

use super::shared_front::SharedFront;
use crate::linalg::direct::block_front::Fronts;
use crate::parallel::comm::Comm;

/// A child has the rank of its host, and the slots of the unknowns that it leaves to this stage.
pub struct Child {
    pub rank: usize,
    pub slots: Vec<usize>,
}

/// A stage eliminates this rank's own patches, or takes part in a node above them. Only a host has slots and relatives.
#[derive(Default)]
pub struct TreeStage {
    /// The fronts that this rank has alone. Their costs include its part of the `shared` one.
    pub fronts: Fronts,
    pub shared: Option<SharedFront>,
    pub slots: usize,
    /// The slots of the unknowns that it leaves to its parent, and the rank of that one's host.
    pub left: Vec<usize>,
    pub parent: Option<usize>,
    pub children: Vec<Child>,
    /// The operations on the longest path from a leaf to its end.
    pub path: f64,
    pub has_numbers: bool,
}

/// These buffers are kept between solves, since every rank waits for each step of a solve's path.
#[derive(Default)]
pub struct Buffers {
    message: Vec<f64>,
    /// This carries values from one of this rank's stages to the next.
    to_self: Vec<f64>,
    scratch: Vec<f64>,
}

impl Buffers {
    fn send(&mut self, comm: &Comm, to: usize, values: &[f64], slots: &[usize]) {
        let buffer = if to == comm.rank() { &mut self.to_self } else { &mut self.message };
        buffer.clear();
        buffer.extend(slots.iter().map(|&slot| values[slot]));
        if to != comm.rank() {
            comm.send_numbers(to, buffer);
        }
    }

    fn receive(&mut self, comm: &Comm, from: usize, count: usize) -> &[f64] {
        if from == comm.rank() {
            return &self.to_self;
        }
        self.message.resize(count, 0.0);
        comm.receive_numbers(from, &mut self.message);
        &self.message
    }
}

impl TreeStage {
    pub fn up(&mut self, comm: &Comm, buffers: &mut Buffers, values: &mut [f64]) {
        for Child { rank, slots } in &self.children {
            for (&slot, load) in slots.iter().zip(buffers.receive(comm, *rank, slots.len())) {
                values[slot] += load;
            }
        }
        match &mut self.shared {
            Some(shared) => shared.forward(comm, values),
            None => self.fronts.forward(values, &mut buffers.scratch),
        }
        if let Some(parent) = self.parent {
            buffers.send(comm, parent, values, &self.left);
        }
    }

    pub fn down(&mut self, comm: &Comm, buffers: &mut Buffers, values: &mut [f64]) {
        if let Some(parent) = self.parent {
            for (&slot, &value) in self.left.iter().zip(buffers.receive(comm, parent, self.left.len())) {
                values[slot] = value;
            }
        }
        match &mut self.shared {
            Some(shared) => shared.backward(comm, values),
            None => self.fronts.backward(values, &mut buffers.scratch),
        }
        for Child { rank, slots } in &self.children {
            buffers.send(comm, *rank, values, slots);
        }
    }
}
