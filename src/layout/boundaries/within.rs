//! Finds which `[[boundary]]` entries are left on the side of a piece, where some apply only `within` a part of it.
//!
//! Samples alone would miss a narrow part. So the search halves the side, and drops only those cells on which interval
//! arithmetic shows the formula to be false.

use super::bare_parts::is_bare_at;
use crate::base::error::Result;
use crate::base::vector::{self, Point, norm};
use crate::formula::{Enclosure, Formula, Interval, Switch, Variables};
use crate::geometry::SideId;
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use crate::physics::Coefficient;
use crate::spline::{Patch, WHOLE, Window};
use std::collections::VecDeque;

/// The search takes a formula for false after so many cells. Along the common border of two parts it would never end.
const MOST_CELLS: usize = 4096;
/// A cell is not halved once it is this narrow in the parent's parameter.
const NARROWEST_CELL: f64 = 1e-10;
/// The search keeps this far from the rim in the parent's parameter, since a cut follows a border only up to round-off.
const RIM_NOISE: f64 = 1e-8;
/// A cut may have given way to another that is this many gap tolerances away.
const RIM_IN_GAPS: f64 = 3.0;
/// A cell with more switches than this is halved along its longer direction.
const MOST_SWITCHES: usize = 16;
/// The multiples of these numbers spread evenly over the unit square. Unlike the middles of the cells, such points do
/// not all miss an oblique strip.
const SPREAD: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];

/// This says how near the rim of a side a part still counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Rim {
    Exact,
    /// A part that lies within a few gap tolerances of the rim is left out, since no cut could isolate it.
    Tolerant,
}

/// This is a rule that no later one replaces on all of a side.
pub struct Remaining {
    pub rule: Option<usize>,
    /// The part of the side that is left to it, and the parameter of a point there.
    pub region: Formula,
    pub witness: Point,
}

/// This searches the bare part of one side for points at which formulas hold.
pub struct SideSearch<'a> {
    placement: &'a Placement,
    adjacency: &'a Adjacency,
    id: SideId,
    /// The side of the parent, on whose own points a formula such as `y == 1` holds exactly.
    face: &'a Patch,
    window: Window,
}

impl<'a> SideSearch<'a> {
    pub fn new(placement: &'a Placement, adjacency: &'a Adjacency, id: SideId, rim: Rim) -> Self {
        let model = placement.model();
        let (face, mut window) = (&model.parents.face(model.on_parent(id)).projector.patch, WHOLE);
        for (own, axis) in id.side.along().into_iter().enumerate().take(face.dimension()) {
            window[own] = model.window(id.patch)[axis];
        }
        let middle = window.map(|[start, end]| 0.5 * (start + end));
        for (own, [start, end]) in window.iter_mut().enumerate().take(face.dimension()) {
            let inset = |at: f64| {
                let mut on_rim = middle;
                on_rim[own] = at;
                let tolerance = if rim == Rim::Exact { 0.0 } else { RIM_IN_GAPS * placement.gap() };
                (tolerance / norm(face.locate(on_rim).tangents[own])).max(RIM_NOISE).min(0.25 * (*end - *start))
            };
            (*start, *end) = (*start + inset(*start), *end - inset(*end));
        }
        Self { placement, adjacency, id, face, window }
    }

    /// The parameter on the parent's side of a bare point at which a formula holds. `blamed` answers for it.
    fn witness(&self, formula: &Formula, blamed: &Coefficient) -> Result<Option<Point>> {
        let mut cells = VecDeque::from([self.window]);
        for count in 0..MOST_CELLS {
            let Some(cell) = cells.pop_front() else { break };
            let share = |axis: usize| (0.5 + count as f64 * SPREAD[axis % 2]).fract();
            let parameter = [0, 1, 2].map(|axis| cell[axis][0] + share(axis) * (cell[axis][1] - cell[axis][0]));
            let point = self.face.point(parameter);
            let value = formula.evaluate(point);
            if value != 0.0 && is_bare_at(self.placement, self.adjacency, self.id, point) {
                if value.is_nan() {
                    let point = vector::show(point, self.placement.model().space_dimension);
                    return Err(blamed.place.error(format!("this is undefined at {point}")));
                }
                return Ok(Some(parameter));
            }
            let enclosed =
                formula.enclose(&Variables { point: self.face.enclose(cell), time: Enclosure::constant(0.0) });
            if enclosed.value().range != Interval::ZERO {
                cells.extend(
                    self.halves(cell, &enclosed.switches(MOST_SWITCHES).unwrap_or_default()).into_iter().flatten(),
                );
            }
        }
        Ok(None)
    }

    /// Halves a cell along the direction in which its switches change most.
    fn halves(&self, cell: Window, switches: &[Switch]) -> Option<[Window; 2]> {
        let width = |axis: usize| cell[axis][1] - cell[axis][0];
        let change = |axis: usize| {
            let shares =
                switches.iter().map(|own| own.enclosure.slopes[axis].magnitude() / own.enclosure.range.width());
            // An unbounded slope tells nothing of the direction.
            shares.map(|share| share.min(1.0)).sum::<f64>()
        };
        let axes = 0..self.face.dimension();
        let axis = axes.max_by(|&a, &b| change(a).total_cmp(&change(b)).then(width(a).total_cmp(&width(b))))?;
        let (mut halves, middle) = ([cell; 2], 0.5 * (cell[axis][0] + cell[axis][1]));
        (halves[0][axis][1], halves[1][axis][0]) = (middle, middle);
        (width(axis) > NARROWEST_CELL).then_some(halves)
    }

    /// Those of some rules that apply somewhere on this side.
    pub fn applied(&self, rules: &[usize]) -> Result<Vec<usize>> {
        let mut applied = Vec::new();
        for &rule in rules {
            match &self.placement.problem.boundaries[rule].within {
                Some(within) if self.witness(&within.formula, within)?.is_none() => {}
                _ => applied.push(rule),
            }
        }
        Ok(applied)
    }

    /// What is left of the default, and of some rules in the config's order.
    pub fn remaining(&self, rules: &[usize]) -> Result<Vec<Remaining>> {
        let (problem, never) = (&self.placement.problem, Formula::constant(0.0));
        let (mut remaining, mut rest, mut blamed) = (Vec::new(), Formula::constant(1.0), Coefficient::zero());
        for rule in rules.iter().rev().map(|&rule| Some(rule)).chain([None]) {
            let within = problem.within(rule);
            blamed = within.unwrap_or(blamed);
            let region = within.map_or_else(|| rest.clone(), |within| within.formula.select(&rest, &never));
            let Some(witness) = self.witness(&region, blamed)? else { continue };
            remaining.push(Remaining { rule, region, witness });
            rest = within.map_or_else(|| never.clone(), |within| within.formula.select(&never, &rest));
        }
        if remaining.is_empty() {
            // The bare part is too narrow to hold a witness, so it takes the last rule that has no `within`.
            let rule = rules.iter().copied().rfind(|&rule| problem.boundaries[rule].within.is_none());
            remaining.push(Remaining { rule, region: rest, witness: [0.5; 3] });
        }
        remaining.reverse();
        Ok(remaining)
    }

    /// Whether a region also holds its witness a hair inside the patch, which is where the data of a side are read.
    pub fn holds_inside(&self, Remaining { region, witness, .. }: &Remaining) -> bool {
        let model = self.placement.model();
        region.evaluate(model.parents.piece(model.parent(self.id.patch)).just_inside(self.id.side, *witness)) != 0.0
    }
}
