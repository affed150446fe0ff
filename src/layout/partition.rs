//! Assigns patches to ranks: equal work, with neighbours together.

use crate::geometry::Model;
use crate::vector::{Point, distance, sort_along_longest_axis};

/// The rank of each patch.
pub fn assign(model: &Model, costs: &[f64], ranks: usize) -> Vec<usize> {
    let centres: Vec<Point> = (0..costs.len()).map(|patch| model.centre(patch)).collect();
    let (mut owners, ranks) = (vec![0; costs.len()], ranks.min(costs.len()));
    bisect(&mut (0..costs.len()).collect::<Vec<_>>(), 0..ranks, &centres, costs, &mut owners);
    relieve(&mut owners, ranks, &centres, costs);
    owners
}

fn loads(owners: &[usize], costs: &[f64], ranks: usize) -> Vec<f64> {
    let mut loads = vec![0.0; ranks];
    owners.iter().zip(costs).for_each(|(&rank, cost)| loads[rank] += cost);
    loads
}

pub fn imbalance(owners: &[usize], costs: &[f64], ranks: usize) -> f64 {
    loads(owners, costs, ranks).into_iter().fold(0.0, f64::max) * ranks as f64 / costs.iter().sum::<f64>()
}

/// Cuts across the longest direction where the work divides as the ranks do. Each rank gets a patch at least.
fn bisect(
    patches: &mut [usize],
    ranks: std::ops::Range<usize>,
    centres: &[Point],
    costs: &[f64],
    owners: &mut [usize],
) {
    if ranks.len() == 1 {
        return patches.iter().for_each(|&patch| owners[patch] = ranks.start);
    }
    sort_along_longest_axis(patches, centres);
    let (lower, upper) = (ranks.len() / 2, ranks.len().div_ceil(2));
    let sums: Vec<f64> = patches
        .iter()
        .scan(0.0, |sum, &patch| {
            *sum += costs[patch];
            Some(*sum)
        })
        .collect();
    let busiest =
        |cut: &usize| (sums[cut - 1] / lower as f64).max((sums[sums.len() - 1] - sums[cut - 1]) / upper as f64);
    let cut = (lower..=patches.len() - upper).min_by(|a, b| busiest(a).total_cmp(&busiest(b))).unwrap_or(lower);
    let (first, second) = patches.split_at_mut(cut);
    bisect(first, ranks.start..ranks.start + lower, centres, costs, owners);
    bisect(second, ranks.start + lower..ranks.end, centres, costs, owners);
}

/// With few patches of unequal cost, straight cuts can balance badly. The busiest rank then hands a patch to
/// the idlest, or trades one, for as long as that gains a twentieth.
fn relieve(owners: &mut [usize], ranks: usize, centres: &[Point], costs: &[f64]) {
    for _ in 0..ranks.min(200) * 4 {
        let loads = loads(owners, costs, ranks);
        let by_load = |a: &usize, b: &usize| loads[*a].total_cmp(&loads[*b]);
        let (busy, idle) = ((0..ranks).max_by(by_load).unwrap_or(0), (0..ranks).min_by(by_load).unwrap_or(0));
        let [given, taken] =
            [busy, idle].map(|rank| (0..owners.len()).filter(|&patch| owners[patch] == rank).collect::<Vec<_>>());
        if given.len().saturating_mul(taken.len()) > 10_000 {
            return;
        }
        let trades =
            given.iter().flat_map(|&give| taken.iter().copied().map(Some).chain([None]).map(move |take| (give, take)));
        let outcome = |&(give, take): &(usize, Option<usize>)| {
            let moved = costs[give] - take.map_or(0.0, |take| costs[take]);
            ((loads[busy] - moved).max(loads[idle] + moved), distance(centres[give], centres[taken[0]]))
        };
        let best = trades.min_by(|a, b| outcome(a).partial_cmp(&outcome(b)).unwrap_or(std::cmp::Ordering::Equal));
        let Some((give, take)) = best.filter(|trade| outcome(trade).0 < 0.95 * loads[busy]) else { return };
        owners[give] = idle;
        take.into_iter().for_each(|take| owners[take] = busy);
    }
}
