//! A small sparse system that all ranks contribute to, factorized and solved on the root.

use crate::comm::Comm;
use crate::error::{Error, Result};
use crate::geometry::{DofKey, SideId};
use crate::linalg::SparseLu;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Unknown {
    /// Of one moment on a slave side.
    Multiplier(SideId, usize),
    /// The value at a shared vertex.
    Vertex(DofKey),
    /// Of a patch.
    Constant(usize),
}

/// The size of the coarse system and the root's seconds on it, during which all other ranks wait.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CoarseCost {
    pub dofs: usize,
    pub factorization: f64,
    pub solves: f64,
}

pub struct Coarse {
    pub cost: CoarseCost,
    counts: Vec<i32>,
    /// The unknown behind each number that the ranks send.
    targets: Vec<usize>,
    scales: Vec<f64>,
    factor: SparseLu,
}

impl Coarse {
    /// Collective. `entries` refer to positions in this rank's `unknowns`. Each unknown comes with its share of
    /// the size that its row and column are scaled by, since jumps of ν spread them over many orders of magnitude.
    pub fn new(comm: &Comm, unknowns: Vec<(Unknown, f64)>, entries: Vec<(usize, usize, f64)>) -> Result<Self> {
        let parts = comm.gather((unknowns, entries));
        let start = Instant::now();
        let all: BTreeSet<Unknown> = parts.iter().flat_map(|(unknowns, _)| unknowns).map(|entry| entry.0).collect();
        let numbers: BTreeMap<Unknown, usize> = all.into_iter().zip(0..).collect();
        let (mut targets, mut matrix, mut sizes) = (Vec::new(), Vec::new(), vec![0.0; numbers.len()]);
        let counts = parts.iter().map(|(unknowns, _)| unknowns.len() as i32).collect();
        for (unknowns, entries) in parts {
            let own: Vec<usize> = unknowns.iter().map(|entry| numbers[&entry.0]).collect();
            own.iter().zip(unknowns).for_each(|(&number, (_, size))| sizes[number] += size);
            matrix.extend(entries.into_iter().map(|(row, column, value)| (own[row], own[column], value)));
            targets.extend(own);
        }
        let scales: Vec<f64> =
            sizes.iter().map(|&size: &f64| if size > 0.0 { size.sqrt().recip() } else { 0.0 }).collect();
        matrix.iter_mut().for_each(|(row, column, value)| *value *= scales[*row] * scales[*column]);
        // A side with fewer free dofs than moments repeats a constraint; the shift keeps its multipliers finite.
        let shift = |(unknown, &number): (&Unknown, &usize)| match unknown {
            _ if scales[number] == 0.0 => Some((number, number, 1.0)),
            Unknown::Multiplier(..) => Some((number, number, 1e-10)),
            _ => None,
        };
        matrix.extend(numbers.iter().filter_map(shift));
        let factor = SparseLu::new(scales.len(), matrix)
            .map_err(|_| Error::system("the coarse system is singular; try `solver.preconditioner = \"none\"`"));
        let cost = CoarseCost { dofs: scales.len(), factorization: start.elapsed().as_secs_f64(), solves: 0.0 };
        Ok(Self { cost, counts, targets, scales, factor: comm.agree(factor)? })
    }

    /// Collective. Turns this rank's share of the right-hand side into the solution at its unknowns.
    pub fn solve(&mut self, comm: &Comm, values: &mut [f64]) {
        comm.through_root(values, &self.counts, |all| {
            let (start, mut sums) = (Instant::now(), vec![0.0; self.scales.len()]);
            self.targets.iter().zip(&*all).for_each(|(&target, value)| sums[target] += self.scales[target] * value);
            self.factor.solve(&mut sums);
            self.targets.iter().zip(all).for_each(|(&target, value)| *value = self.scales[target] * sums[target]);
            self.cost.solves += start.elapsed().as_secs_f64();
        });
    }
}
