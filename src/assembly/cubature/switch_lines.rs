//! Finds the parameter lines along which a formula switches, and the jumps that it has elsewhere.

use super::pullback::{Pullback, SCATTERED, moved, within};
use super::roots;
use crate::base::vector::{Point, grid, indices};
use crate::formula::{Formula, Switch, TIME};
use crate::geometry::KnotLine;
use crate::spline::{Rule, WHOLE, Window};
use std::collections::VecDeque;

/// A formula that has more switches than this on a patch is not searched for lines.
const MOST_SWITCHES: usize = 400;
/// The most windows that one search examines.
const MOST_WINDOWS: usize = 4000;
/// Roots that are nearer to each other than this, in the parameter, are not told apart.
const RESOLUTION: f64 = 1e-10;
/// The two sides of a switch are looked at from this distance, in the parameter.
const BESIDE: f64 = 1e-8;
/// A formula jumps where its two sides differ by more than this share.
const LEAST_JUMP: f64 = 1e-3;

impl Pullback<'_> {
    /// The parameter lines along which a formula switches, and which do not move in time. In a volume they are surfaces.
    pub fn switch_lines(&self, formula: &Formula) -> Vec<KnotLine> {
        let mut lines = Vec::new();
        for switch in self.fixed_switches(formula, WHOLE) {
            for axis in 0..self.geometry.dimension() {
                let candidates = self.roots_along(&switch.function, axis).into_iter().map(|at| KnotLine { axis, at });
                lines.extend(candidates.filter(|&line| self.follows(&switch, line) && self.switches_on(formula, line)));
            }
        }
        lines.sort_by(|a, b| a.axis.cmp(&b.axis).then(a.at.total_cmp(&b.at)));
        lines.dedup_by(|a, b| a.axis == b.axis && (a.at - b.at).abs() <= RESOLUTION);
        lines
    }

    fn fixed_switches(&self, formula: &Formula, window: Window) -> Vec<Switch> {
        if !formula.has_switches() {
            return Vec::new();
        }
        let mut switches = formula.enclose(&self.variables(window)).switches(MOST_SWITCHES).unwrap_or_default();
        switches.retain(|switch| !switch.function.uses(TIME));
        switches
    }

    /// The roots of a smooth function on one line across the patch, by bisection until it is monotone.
    fn roots_along(&self, function: &Formula, axis: usize) -> Vec<f64> {
        let (mut pending, mut found) = (VecDeque::from([[0.0, 1.0]]), Vec::new());
        let value = |at: f64| self.value(function, moved(SCATTERED[0], axis, at));
        // A side may lie within a switch, so that round-off would give roots everywhere.
        if self.vanishes_on(function, 0.0, SCATTERED.iter().map(|own| moved(SCATTERED[0], axis, own[0]))) {
            return found;
        }
        for _ in 0..MOST_WINDOWS {
            let Some([start, end]) = pending.pop_front() else { break };
            let mut window = SCATTERED[0].map(|at| [at; 2]);
            window[axis] = [start, end];
            let enclosure = function.enclose(&self.variables(window)).value();
            if !enclosure.range.contains(0.0) {
                continue;
            } else if !enclosure.slopes[axis].straddles(0.0) || end - start < RESOLUTION {
                found.extend(roots::bracketed(&value, [start, end]));
            } else {
                pending.extend([[start, 0.5 * (start + end)], [0.5 * (start + end), end]]);
            }
        }
        found
    }

    fn follows(&self, switch: &Switch, line: KnotLine) -> bool {
        let mut axes = self.geometry.knots.each_ref().map(|knots| Rule::gauss(knots, 2 * knots.degree + 2).points);
        axes[line.axis] = vec![line.at];
        let [below, above] = [-BESIDE, BESIDE]
            .map(|shift| self.value(&switch.function, moved(SCATTERED[0], line.axis, line.at + shift)));
        self.vanishes_on(&switch.function, (above - below).abs() / (2.0 * BESIDE), grid(&axes))
    }

    /// Whether a switch still matters right beside its line. That of `x < 1` does not in `x < 1 or x < 2`.
    fn switches_on(&self, formula: &Formula, line: KnotLine) -> bool {
        let mut slab = WHOLE;
        slab[line.axis] = [(line.at - BESIDE).max(0.0), (line.at + BESIDE).min(1.0)];
        self.fixed_switches(formula, slab).iter().any(|switch| self.follows(switch, line))
    }

    /// A parameter inside a window at which a formula jumps, if the search finds one.
    pub fn find_jump(&self, formula: &Formula, window: Window) -> Option<Point> {
        const SWITCHES_AT_ONCE: usize = 16;
        let (dimension, mut pending) = (self.geometry.dimension(), VecDeque::from([(window, 0)]));
        for _ in 0..MOST_WINDOWS {
            let (window, depth) = pending.pop_front().filter(|_| formula.has_switches())?;
            let variables = self.variables(window);
            if let Some(mut switches) = formula.enclose(&variables).switches(SWITCHES_AT_ONCE) {
                switches.retain(|switch| switch.is_jump && !self.is_idle(switch, window, &variables));
                if let Some(found) = switches.iter().find_map(|switch| self.jump_across(formula, switch, window)) {
                    return Some(found);
                } else if switches.is_empty() {
                    continue;
                }
            }
            let (axis, mut lower, mut upper) = (depth % dimension, window, window);
            lower[axis][1] = 0.5 * (window[axis][0] + window[axis][1]);
            upper[axis][0] = lower[axis][1];
            pending.extend([(lower, depth + 1), (upper, depth + 1)]);
        }
        None
    }

    /// Looks for a jump where a switch crosses the lines from within a window to its corners.
    fn jump_across(&self, formula: &Formula, switch: &Switch, window: Window) -> Option<Point> {
        let (start, dimension) = (within(window, SCATTERED[0]), self.geometry.dimension());
        indices([0, 1, 2].map(|axis| 1 + usize::from(axis < dimension))).find_map(|corner| {
            let end = [0, 1, 2].map(|axis| window[axis][corner[axis]]);
            let on_line = |share: f64| [0, 1, 2].map(|axis| start[axis] + share * (end[axis] - start[axis]));
            let root =
                roots::bracketed(&|share| self.value(&switch.function, on_line(share)), [0.0, 1.0 - 2.0 * BESIDE])?;
            let [before, after] = [-BESIDE, BESIDE].map(|shift| self.value(formula, on_line(root + shift)));
            // A kink at which the formula passes through zero differs as much, but that shrinks with the distance.
            let [far_before, far_after] =
                [-BESIDE, BESIDE].map(|shift| self.value(formula, on_line(root + 9.0 * shift)));
            let least = (LEAST_JUMP * before.abs().max(after.abs())).max(0.5 * (far_after - far_before).abs());
            ((after - before).abs() > least).then(|| on_line(root))
        })
    }
}
