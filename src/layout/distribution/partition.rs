//! Assigns patches to ranks: equal work, with neighbours together.

use crate::base::vector::{Point, distance, sort_along_longest_axis};
use crate::parallel::comm::Comm;
use std::ops::Range;

/// A partition assigns each patch to a rank by recursive coordinate bisection. All ranks hold the same one.
pub struct Partition {
    /// The rank of each patch.
    pub ranks: Vec<u32>,
    pub load: LoadBalance,
}

/// This says how evenly a partition spreads the estimated work, and whether a single patch is to blame.
#[derive(Clone, Copy)]
pub struct LoadBalance {
    /// The work of the busiest rank over the mean.
    pub imbalance: f64,
    /// The patch that is most work, and that work over a rank's mean.
    pub heaviest: usize,
    pub excess: f64,
}

impl Partition {
    /// Collective. Each rank weighs an equal share of the patches, and then follows its own branch of the bisection.
    /// `weigh` gives the centres and the costs of some patches.
    pub fn new(comm: &Comm, patches: usize, weigh: impl FnOnce(Range<usize>) -> Vec<(Point, f64)>) -> Self {
        let share = patches * comm.rank() / comm.size()..patches * (comm.rank() + 1) / comm.size();
        let (centres, costs): (Vec<Point>, Vec<f64>) = comm.all_gather(weigh(share)).into_iter().flatten().unzip();
        let mut members = comm.all_gather(bisect(comm.rank(), comm.size().min(patches), &centres, &costs));
        members.truncate(patches);
        let loads = relieve(&mut members, &centres, &costs);
        let mut ranks = vec![0; patches];
        for (rank, members) in members.iter().enumerate() {
            for &patch in members {
                ranks[patch] = rank as u32;
            }
        }
        let mean = costs.iter().sum::<f64>() / comm.size() as f64;
        let heaviest = (0..patches).rev().max_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
        let imbalance = loads.into_iter().fold(0.0, f64::max) / mean;
        Self { ranks, load: LoadBalance { imbalance, heaviest, excess: costs[heaviest] / mean } }
    }
}

/// The patches of one rank, in increasing order. Each cut runs across the longest direction, where the work divides
/// as the ranks do. Each of the `ranks` gets a patch at least.
fn bisect(rank: usize, ranks: usize, centres: &[Point], costs: &[f64]) -> Vec<usize> {
    if rank >= ranks {
        return Vec::new();
    }
    let (mut patches, mut ranks) = (Vec::from_iter(0..costs.len()), 0..ranks);
    while ranks.len() > 1 {
        sort_along_longest_axis(&mut patches, centres);
        let (lower, upper) = (ranks.len() / 2, ranks.len().div_ceil(2));
        let mut sums = vec![0.0];
        for (position, &patch) in patches.iter().enumerate() {
            sums.push(sums[position] + costs[patch]);
        }
        let busiest = |&cut: &usize| (sums[cut] / lower as f64).max((sums[patches.len()] - sums[cut]) / upper as f64);
        let cut = (lower..=patches.len() - upper).min_by(|a, b| busiest(a).total_cmp(&busiest(b))).unwrap_or(lower);
        if rank < ranks.start + lower {
            patches.truncate(cut);
            ranks.end = ranks.start + lower;
        } else {
            patches.drain(..cut);
            ranks.start += lower;
        }
    }
    patches.sort_unstable();
    patches
}

/// With few patches of unequal cost, straight cuts can balance badly. The busiest rank then hands a patch to
/// the idlest, or trades one, for as long as that gains a twentieth. Returns each rank's work.
fn relieve(members: &mut [Vec<usize>], centres: &[Point], costs: &[f64]) -> Vec<f64> {
    let load = |patches: &Vec<usize>| patches.iter().map(|&patch| costs[patch]).sum::<f64>();
    let (ranks, mut loads) = (members.len(), Vec::from_iter(members.iter().map(load)));
    for _ in 0..ranks.min(200) * 4 {
        let by_load = |a: &usize, b: &usize| loads[*a].total_cmp(&loads[*b]);
        let (busy, idle) = ((0..ranks).max_by(by_load).unwrap_or(0), (0..ranks).min_by(by_load).unwrap_or(0));
        let (given, taken) = (&members[busy], &members[idle]);
        if given.len().saturating_mul(taken.len()) > 10_000 || loads[busy] + loads[idle] >= 1.9 * loads[busy] {
            break;
        }
        let trades =
            given.iter().flat_map(|&give| taken.iter().copied().map(Some).chain([None]).map(move |take| (give, take)));
        let outcome = |&(give, take): &(usize, Option<usize>)| {
            let moved = costs[give] - take.map_or(0.0, |take| costs[take]);
            ((loads[busy] - moved).max(loads[idle] + moved), distance(centres[give], centres[taken[0]]))
        };
        let best = trades.min_by(|a, b| outcome(a).partial_cmp(&outcome(b)).unwrap_or(std::cmp::Ordering::Equal));
        let Some((give, take)) = best.filter(|trade| outcome(trade).0 < 0.95 * loads[busy]) else { break };
        for (rank, lost, gained) in [(busy, Some(give), take), (idle, take, Some(give))] {
            members[rank].retain(|&patch| Some(patch) != lost);
            members[rank].extend(gained);
            members[rank].sort_unstable();
            loads[rank] = load(&members[rank]);
        }
    }
    loads
}
