//! Splits a flat region into Coons patches by straight cuts.
//!
//! A cut may end anywhere on another edge, since the patches need not match. So the two cells that it leaves are split
//! independently. Every side of a patch is a part of one drawn edge or of one cut, and so has one name and one
//! condition. The patches have the region's border between them and positive Jacobians, so they cover it exactly once.

mod candidates;
mod cell;
mod collar;
mod cost;
mod filling;

pub use cell::Segment;
pub use filling::Filling;

use crate::base::{limits, vector};
use cell::{Cell, Cut};

/// In a cell with at most so many segments, the best few cuts are tried out before one is chosen.
const SMALL_CELL: usize = 12;
const TRIALS: usize = 5;
/// Each patch costs at least 1, so no cut can improve on a patch of this cost.
const COST_OF_TWO: f64 = 2.0;
/// A later trial must cost this much less to win, so that round-off does not choose between equal ones.
const LEAST_GAIN: f64 = 1e-3;
/// The splitting has gone astray if it makes more than so many cells for each segment of the region.
const CELLS_PER_SEGMENT: usize = 12;

/// An allowance bounds the search for cuts, which a damaged spline can make very long. Each search in a cell spends as
/// much as the curves of that cell have samples.
pub struct Allowance(pub usize);

impl Allowance {
    fn best_cuts(&mut self, cell: &mut Cell, count: usize) -> Vec<Cut> {
        self.0 = self.0.saturating_sub(cell.segments().map(|(_, segment)| segment.curve.samples.len()).sum());
        if self.0 == 0 { Vec::new() } else { candidates::best_cuts(cell, count) }
    }
}

/// Splits the region that lies to the left of all `loops`, of which the first is its rim.
pub fn split(loops: Vec<Vec<Segment>>, most_patches: usize, allowance: &mut Allowance) -> Result<Vec<Filling>, String> {
    let mut region = Cell::new(loops);
    collar::choose_holes(&mut region);
    let bending: f64 = region.segments().map(|(_, segment)| segment.curve.bending).sum();
    let most_cells = CELLS_PER_SEGMENT * (region.size() + bending as usize);
    let (mut pending, mut patches) = (vec![region], Vec::new());
    while let Some(mut cell) = pending.pop() {
        match next_step(&mut cell, allowance) {
            Some(Step::Fill(filling)) => patches.push(filling.graded(&cell)),
            Some(Step::Divide(cells)) if patches.len() + pending.len() < most_cells => pending.extend(cells),
            _ => {
                let point = vector::show(cell.loops[0][0].curve.start().point, 2);
                return Err(format!("it cannot be split into patches near {point}; mend or simplify its curves there"));
            }
        }
        if patches.len() + pending.len() > most_patches {
            return Err(format!("the drawings need more than the limit of {} patches", limits::GENERATED_PATCHES));
        }
    }
    Ok(patches)
}

enum Step {
    Fill(Box<Filling>),
    Divide(Vec<Cell>),
}

fn next_step(cell: &mut Cell, allowance: &mut Allowance) -> Option<Step> {
    if let Some(cells) = collar::around_core(cell) {
        return Some(Step::Divide(cells));
    }
    let whole = Filling::new(cell);
    let mut least = whole.as_ref().map_or(f64::INFINITY, |filling| filling.cost);
    let mut best = whole.map(Box::new).map(Step::Fill);
    if least <= COST_OF_TWO {
        return best;
    }
    // The cuts of a plain collar are known to be good, and a perforated plate has many such cells.
    let is_plain_collar =
        collar::is_unfinished(cell) && !cell.segments().any(|(id, _)| candidates::is_too_wide(cell, id));
    let trials = if cell.size() <= SMALL_CELL && !is_plain_collar { TRIALS } else { 1 };
    for cut in allowance.best_cuts(cell, trials) {
        let cells = cell.divided(&cut);
        let bound = least.min((4 * cell.size() + 12) as f64);
        let cost = if trials > 1 { greedy_cost(cells.clone(), bound, allowance) } else { f64::INFINITY };
        if best.is_none() || cost < least - LEAST_GAIN {
            (best, least) = (Some(Step::Divide(cells)), cost);
        }
    }
    best
}

/// What the patches of some cells cost if each is filled as soon as it can be, and else takes its cheapest cut. The
/// result is infinite if that exceeds the `bound`.
fn greedy_cost(mut pending: Vec<Cell>, bound: f64, allowance: &mut Allowance) -> f64 {
    let (mut cost, mut steps) = (0.0, 0.0);
    while let Some(mut cell) = pending.pop() {
        steps += 1.0;
        if let Some(filling) = Filling::new(&cell) {
            cost += filling.cost;
        } else if let Some(cut) = allowance.best_cuts(&mut cell, 1).first() {
            pending.extend(cell.divided(cut));
        } else {
            return f64::INFINITY;
        }
        if cost + pending.len() as f64 > bound || steps > 3.0 * bound {
            return f64::INFINITY;
        }
    }
    cost
}
