//! Quadrature on a cell through which nearly plane switches run.
//!
//! The integral is taken one direction at a time. The innermost lines are divided at the roots of the switches. Each
//! outer direction is divided where the inner integral has a kink: where a switch passes an edge of the cell, touches
//! a face, or meets other switches. Gauss rules between these breaks then see only smooth functions. This is dimension
//! reduction by height functions.

use super::pullback::{Pullback, moved, within};
use super::roots;
use crate::base::vector::{Point, indices};
use crate::formula::Switch;
use crate::spline::{Rule, Window};

/// A switch counts as a plane if its slopes vary by no more than this share of the steepest.
const PLANE: f64 = 0.02;
/// A switch is parallel to a direction if its slope along that is below this share of the steepest.
const PARALLEL: f64 = 1e-7;
/// A stretch between two breaks gets no points if it is shorter than this share of the cell.
const SHORTEST_STRETCH: f64 = 1e-10;

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// This is a quadrature point, with its weight in the measure of the parameters.
#[derive(Clone, Copy)]
pub struct CellPoint {
    pub parameter: Point,
    pub weight: f64,
}

/// A cut cell is a window with the switches that may cross it. There may be none.
pub struct CutCell {
    pub window: Window,
    pub switches: Vec<Switch>,
    /// The directions of the geometry, from the innermost to the outermost.
    order: Vec<usize>,
}

fn steepest(switch: &Switch) -> f64 {
    switch.enclosure.slopes.iter().map(|slope| slope.magnitude()).fold(0.0, f64::max)
}

/// How much the slopes of a switch vary in its cell.
pub fn bend(switch: &Switch) -> f64 {
    switch.enclosure.slopes.iter().map(|slope| slope.width()).fold(0.0, f64::max)
}

fn depends_on(switch: &Switch, axis: usize) -> bool {
    switch.enclosure.slopes[axis].magnitude() > PARALLEL * steepest(switch)
}

/// The least slopes of a switch along the directions on which it depends, from the innermost on.
fn least_slopes(switch: &Switch, order: &[usize]) -> impl Iterator<Item = f64> {
    order.iter().filter(|&&axis| depends_on(switch, axis)).map(|&axis| switch.enclosure.slopes[axis].mignitude())
}

/// Whether the root of a switch on the innermost lines that cross it moves smoothly from line to line.
fn is_graph(switch: &Switch, order: &[usize]) -> bool {
    let least = least_slopes(switch, order).next().unwrap_or(0.0);
    bend(switch).is_finite() && bend(switch) <= least.max(PLANE * steepest(switch))
}

/// An order is the better, the more squarely its inner directions cross the switches.
fn merit(switches: &[Switch], order: &[usize]) -> f64 {
    let of = |switch: &Switch| {
        let slopes: f64 = least_slopes(switch, order).zip([1.0, 0.25]).map(|(slope, weight)| slope * weight).sum();
        slopes / (bend(switch) + PLANE * steepest(switch))
    };
    switches.iter().map(of).fold(f64::INFINITY, f64::min)
}

impl CutCell {
    /// A cell that takes no notice of switches.
    pub fn whole(window: Window, dimension: usize) -> Self {
        Self { window, switches: Vec::new(), order: (0..dimension).collect() }
    }

    /// Gives the switches back if they bend too much for any order of the directions.
    pub fn new(window: Window, dimension: usize, switches: Vec<Switch>) -> Result<Self, Vec<Switch>> {
        let orders = ORDERS.iter().rev().map(|order| &order[..dimension]);
        let fits = |order: &&[usize]| {
            order.iter().all(|&axis| axis < dimension) && switches.iter().all(|switch| is_graph(switch, order))
        };
        match orders.filter(fits).max_by(|a, b| merit(&switches, a).total_cmp(&merit(&switches, b))) {
            Some(order) => Ok(Self { window, switches, order: order.to_vec() }),
            None => Err(switches),
        }
    }

    /// Its points, with the `gauss` rule of the unit interval on each smooth stretch.
    pub fn points(&self, pullback: Pullback<'_>, gauss: &Rule) -> Vec<CellPoint> {
        let mut points = vec![CellPoint { parameter: within(self.window, [0.5; 3]), weight: 1.0 }];
        for (level, &axis) in self.order.iter().enumerate().rev() {
            let ([start, end], mut inner) = (self.window[axis], Vec::new());
            for outer in points {
                let mut breaks = self.breaks(pullback, level, outer.parameter);
                breaks.retain(|&at| start < at && at < end);
                breaks.extend([start, end]);
                breaks.sort_by(f64::total_cmp);
                for ends in breaks.windows(2).filter(|ends| ends[1] - ends[0] > SHORTEST_STRETCH * (end - start)) {
                    let length = ends[1] - ends[0];
                    inner.extend(gauss.points.iter().zip(&gauss.weights).map(|(share, weight)| CellPoint {
                        parameter: moved(outer.parameter, axis, ends[0] + share * length),
                        weight: outer.weight * weight * length,
                    }));
                }
            }
            points = inner;
        }
        points
    }

    /// The breaks along the direction at a `level` of the order, where the outer directions are those of `outer`.
    fn breaks(&self, pullback: Pullback<'_>, level: usize, outer: Point) -> Vec<f64> {
        let (axis, inner, mut breaks) = (self.order[level], &self.order[..level], Vec::new());
        let ends = self.window[axis];
        for switch in self.switches.iter().filter(|switch| depends_on(switch, axis)) {
            let value = |parameter: Point| pullback.value(&switch.function, parameter);
            let may_turn = |axis: usize| switch.enclosure.slopes[axis].contains(0.0);
            let crossed: Vec<usize> = inner.iter().copied().filter(|&axis| depends_on(switch, axis)).collect();
            for edge in self.corners(outer, &crossed) {
                let along = |at: f64| value(moved(edge, axis, at));
                match may_turn(axis) {
                    true => breaks.extend(roots::around_turn(&along, ends)),
                    false => breaks.extend(roots::bracketed(&along, ends)),
                }
            }
            // On a face, the switch is a curve, which may turn back between the edges.
            if let [height, middle] = crossed[..]
                && may_turn(middle)
            {
                for face in self.corners(outer, &[height]) {
                    let extreme = |at: f64| {
                        let across = |other: f64| value(moved(moved(face, axis, at), middle, other));
                        across(roots::turning_point(&across, self.window[middle]))
                    };
                    breaks.extend(roots::around_turn(&extreme, ends));
                }
            }
        }
        if level > 0 {
            self.add_meetings(pullback, level, outer, &mut breaks);
        }
        breaks
    }

    /// Moves a parameter to both ends of each of some directions.
    fn corners(&self, parameter: Point, axes: &[usize]) -> impl Iterator<Item = Point> + use<> {
        let (window, counts) = (self.window, [0, 1, 2].map(|axis| 1 + usize::from(axes.contains(&axis))));
        indices(counts).map(move |ends| {
            [0, 1, 2].map(|axis| if counts[axis] == 2 { window[axis][ends[axis]] } else { parameter[axis] })
        })
    }

    /// Adds the breaks at which two switches meet in a plane of the cell, or three meet inside it.
    fn add_meetings(&self, pullback: Pullback<'_>, level: usize, outer: Point, breaks: &mut Vec<f64>) {
        let (axis, order) = (self.order[level], &self.order);
        for (first, a) in self.switches.iter().enumerate() {
            for (second, b) in self.switches.iter().enumerate().skip(first + 1) {
                if level == 1 {
                    breaks.extend(self.meeting(pullback, &[a, b], &[axis, order[0]], outer));
                    continue;
                }
                for [free, held] in [[order[0], order[1]], [order[1], order[0]]] {
                    for face in self.corners(outer, &[held]) {
                        breaks.extend(self.meeting(pullback, &[a, b], &[axis, free], face));
                    }
                }
                for c in &self.switches[second + 1..] {
                    breaks.extend(self.meeting(pullback, &[a, b, c], &[axis, order[0], order[1]], outer));
                }
            }
        }
    }

    /// Where some switches meet, as the first of as many `free` directions. The others are those of `held`.
    fn meeting(&self, pullback: Pullback<'_>, switches: &[&Switch], free: &[usize], held: Point) -> Option<f64> {
        let parameter = |shares: Point| {
            let mut parameter = held;
            for (&axis, share) in free.iter().zip(shares) {
                parameter[axis] = within(self.window, [share; 3])[axis];
            }
            parameter
        };
        let values = |shares: Point| {
            let value = |switch: &&Switch| pullback.value(&switch.function, parameter(shares));
            [0, 1, 2].map(|row| switches.get(row).map_or(shares[row] - 0.5, value))
        };
        roots::common_zero(&values).map(|shares| parameter(shares)[free[0]])
    }
}
