//! What one rank keeps of one node of the tree, and its part in the sweeps of a solve.

use super::shared_front::SharedFront;
use crate::linalg::direct::block_front::Fronts;
use crate::parallel::comm::Comm;

/// A link leads to the host of a child or of the parent. It has the slots of the unknowns that pass between the two.
pub struct Link {
    pub rank: usize,
    pub slots: Vec<usize>,
}

/// A stage eliminates this rank's own patches, or takes part in a node above them. Only a host has slots and links.
#[derive(Default)]
pub struct TreeStage {
    /// The fronts that this rank has alone. Their costs include its part of the `shared` one.
    pub fronts: Fronts,
    pub shared: Option<SharedFront>,
    pub slots: usize,
    pub parent: Option<Link>,
    pub children: Vec<Link>,
    /// The operations on the longest path from a leaf to its end.
    pub path: f64,
    pub has_numbers: bool,
}

/// These buffers are kept between solves, since every rank waits for each step of a solve's path.
#[derive(Default)]
pub struct Buffers {
    /// This also carries values from one of this rank's stages to the next.
    message: Vec<f64>,
    scratch: Vec<f64>,
}

impl Buffers {
    fn send(&mut self, comm: &Comm, Link { rank, slots }: &Link, values: &[f64]) {
        self.message.clear();
        self.message.extend(slots.iter().map(|&slot| values[slot]));
        if *rank != comm.rank() {
            comm.send_numbers(*rank, &self.message);
        }
    }

    fn receive(&mut self, comm: &Comm, Link { rank, slots }: &Link) -> &[f64] {
        if *rank == comm.rank() {
            return &self.message;
        }
        self.scratch.resize(slots.len(), 0.0);
        comm.receive_numbers(*rank, &mut self.scratch);
        &self.scratch
    }
}

impl TreeStage {
    pub fn up(&mut self, comm: &Comm, buffers: &mut Buffers, values: &mut [f64]) {
        for child in &self.children {
            for (&slot, load) in child.slots.iter().zip(buffers.receive(comm, child)) {
                values[slot] += load;
            }
        }
        match &mut self.shared {
            Some(shared) => shared.forward(comm, values),
            None => self.fronts.forward(values, &mut buffers.scratch),
        }
        if let Some(parent) = &self.parent {
            buffers.send(comm, parent, values);
        }
    }

    pub fn down(&mut self, comm: &Comm, buffers: &mut Buffers, values: &mut [f64]) {
        if let Some(parent) = &self.parent {
            for (&slot, &value) in parent.slots.iter().zip(buffers.receive(comm, parent)) {
                values[slot] = value;
            }
        }
        match &mut self.shared {
            Some(shared) => shared.backward(comm, values),
            None => self.fronts.backward(values, &mut buffers.scratch),
        }
        // A host can be its own child only as the upper one, so what it sends itself comes last and stays in the buffer.
        for child in &self.children {
            buffers.send(comm, child, values);
        }
    }
}
