//! Finds the elements on which a formula needs more than their Gauss points, and divides them into cells.
//!
//! It descends from the whole patch, so smooth data cost one evaluation in interval arithmetic. Each region has an
//! estimate of its error, and those with the largest are divided until the sum is small.

use super::cut_cell::{CellPoint, CutCell, bend};
use super::pullback::{Pullback, SCATTERED, lengths, within};
use crate::base::vector::{Point, size};
use crate::formula::{Formula, Interval, Switch};
use crate::spline::{Knots, Patch, Rule, Window};
use std::collections::BTreeMap;
use std::ops::Range;

/// The estimated errors may add up to this share of the integral of the formula's size.
const TOLERANCE: f64 = 2e-5;
/// The integral falls short if they still exceed this share when the work ends.
const PROMISED: f64 = 1e-4;
/// A rule that has at most this relative error on a region serves there, however much the enclosure overestimates.
const RESOLVED: f64 = 5e-6;
/// The rule of a cell misses a cusp, such as that of a square root, by no more than this share.
const ERROR_AT_CUSPS: f64 = 1e-3;
/// A cell has at least so many Gauss points per direction and smooth stretch.
const CELL_POINTS: usize = 6;
/// The most switches that may cross one cell.
const MOST_SWITCHES: usize = 12;
/// A cell is not halved below this length in the parameters. That ends the descent into a singularity.
const SHORTEST_CELL: f64 = 1e-9;
/// A round divides the regions whose errors are at least this share of the largest.
const SHARE_OF_LARGEST: f64 = 0.03;
/// Directions whose needs are at least this share of the greatest count as equally needy.
const SHARE_OF_NEED: f64 = 0.3;

/// A subdivision replaces the Gauss points of some elements by those of cells.
pub struct Subdivision {
    geometry: Patch,
    time: f64,
    /// The number of elements in each direction.
    pub elements: [usize; 3],
    /// The replaced elements: their first indices, for each pair of the second and the third.
    pub replaced: BTreeMap<[usize; 2], Vec<usize>>,
    pub cells: Vec<CutCell>,
    gauss: Rule,
    /// If the work ended before the integral was accurate, the point around which most of the error is.
    pub shortfall: Option<Point>,
}

enum Extent {
    /// These elements keep their own points.
    Elements([Range<usize>; 3]),
    Cell(CutCell),
}

struct Region {
    extent: Extent,
    window: Window,
    error: f64,
    /// The direction in which halving it helps most.
    axis: usize,
    /// Estimates of the integrals of the formula's size, and of its distance from the background.
    sizes: [f64; 2],
}

impl Region {
    fn is_divisible(&self) -> bool {
        let [start, end] = self.window[self.axis];
        matches!(self.extent, Extent::Elements(_)) || end - start > SHORTEST_CELL
    }
}

struct Descent<'a> {
    pullback: Pullback<'a>,
    formula: &'a Formula,
    /// The borders of the elements in each direction.
    borders: [Vec<f64>; 3],
    /// The Gauss points per direction of an element, and of a cell.
    element_points: usize,
    cell_points: usize,
    /// The value that the formula has in most places. Errors are measured against the distance from it, or a
    /// temperature in kelvin would make a hot spot look small.
    background: f64,
    /// The rule that estimates the size of the formula between switches.
    coarse: Rule,
}

/// The relative error of the Gauss rule with so many points, for `exp(rate x)` from 0 to 1.
fn gauss_error(points: usize, rate: f64) -> f64 {
    let factorial = |n: usize| (1..=n).map(|factor| factor as f64).product::<f64>();
    let constant = factorial(points).powi(4) / (factorial(2 * points).powi(3) * (2 * points + 1) as f64);
    (constant * rate.powi(2 * points as i32)).min(1.0)
}

/// Among the `open` directions that need halving about as much as any, the longest.
fn direction_to_halve(needs: Point, lengths: Point, open: impl Fn(usize) -> bool) -> usize {
    let greatest = (0..3).filter(|&axis| open(axis)).map(|axis| needs[axis]).fold(0.0, f64::max);
    let needy = (0..3).filter(|&axis| open(axis) && needs[axis] >= SHARE_OF_NEED * greatest);
    needy.max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0)
}

impl Descent<'_> {
    fn of_elements(&self, ranges: [Range<usize>; 3]) -> Region {
        let window = [0, 1, 2].map(|axis| [ranges[axis].start, ranges[axis].end].map(|end| self.borders[axis][end]));
        self.examine(window, Some(ranges))
    }

    /// The largest share of a window that one of its elements has, in each direction.
    fn shares(&self, window: Window, ranges: &[Range<usize>; 3]) -> Point {
        [0, 1, 2].map(|axis| {
            let widths = ranges[axis].clone().map(|index| self.borders[axis][index + 1] - self.borders[axis][index]);
            widths.fold(0.0, f64::max) / (window[axis][1] - window[axis][0])
        })
    }

    /// Examines some `elements` with their own points, or else a cell.
    fn examine(&self, window: Window, elements: Option<[Range<usize>; 3]>) -> Region {
        let (variables, dimension) = (self.pullback.variables(window), self.pullback.geometry.dimension());
        let enclosed = self.formula.enclose(&variables);
        let measure: f64 = lengths(&variables, |_| true)[..dimension].iter().product();
        let lengths = lengths(&variables, |coordinate| self.formula.uses(coordinate));

        let steepness = enclosed.steepness(elements.as_ref().map_or([1.0; 3], |ranges| self.shares(window, ranges)));
        let (points, at_cusps) = match elements {
            Some(_) => (self.element_points, 1.0),
            None => (self.cell_points, ERROR_AT_CUSPS),
        };
        let (peaks, cusps) = (gauss_error(points, steepness.peaks.size), gauss_error(points, steepness.cusps.size));
        let (mut share, mut needs) = match peaks >= cusps.min(at_cusps) {
            true => (peaks, steepness.peaks.by_direction),
            false => (cusps.min(at_cusps), steepness.cusps.by_direction),
        };

        let mut switches = enclosed.switches(MOST_SWITCHES);
        if let Some(switches) = &mut switches {
            switches.retain(|switch| !self.pullback.is_idle(switch, window, &variables));
        }
        let fitted = match switches {
            Some(switches) if elements.is_none() || switches.is_empty() => CutCell::new(window, dimension, switches),
            other => Err(other.unwrap_or_default()),
        };
        let cell = fitted.unwrap_or_else(|switches| {
            (share, needs) = (1.0, needs_of_switches(&switches, elements.is_some()).unwrap_or(lengths));
            CutCell::whole(window, dimension)
        });

        let is_open = |axis: usize| axis < dimension && elements.as_ref().is_none_or(|ranges| ranges[axis].len() > 1);
        // The error is NaN where the formula is undefined, which the points will report.
        let error = if share <= RESOLVED { 0.0 } else { (share * enclosed.value().range.width() * measure).max(0.0) };
        let (axis, sizes) = (direction_to_halve(needs, lengths, is_open), self.sizes(&cell, measure));
        Region { extent: elements.map_or(Extent::Cell(cell), Extent::Elements), window, error, axis, sizes }
    }

    fn sizes(&self, cell: &CutCell, measure: f64) -> [f64; 2] {
        let points = match cell.switches.is_empty() {
            true => vec![CellPoint { parameter: within(cell.window, SCATTERED[0]), weight: 1.0 }],
            false => cell.points(self.pullback, &self.coarse),
        };
        let (scale, mut sizes) = (measure / points.iter().map(|point| point.weight).sum::<f64>(), [0.0; 2]);
        for point in points {
            let value = self.pullback.value(self.formula, point.parameter);
            if value.is_finite() {
                sizes[0] += scale * point.weight * value.abs();
                sizes[1] += scale * point.weight * (value - self.background).abs();
            }
        }
        sizes
    }

    /// Halves a region, or turns a single element into a cell, which is then listed as `replaced`.
    fn divide(&self, region: Region, replaced: &mut BTreeMap<[usize; 2], Vec<usize>>) -> Vec<Region> {
        let Region { extent, window, axis, .. } = region;
        match extent {
            Extent::Elements(ranges) if size(ranges.each_ref().map(Range::len)) == 1 => {
                replaced.entry([ranges[1].start, ranges[2].start]).or_default().push(ranges[0].start);
                vec![self.examine(window, None)]
            }
            Extent::Elements(ranges) => {
                let (mut lower, mut upper) = (ranges.clone(), ranges);
                lower[axis].end = lower[axis].start + lower[axis].len() / 2;
                upper[axis].start = lower[axis].end;
                vec![self.of_elements(lower), self.of_elements(upper)]
            }
            Extent::Cell(_) => {
                let (mut lower, mut upper) = (window, window);
                lower[axis][1] = 0.5 * (window[axis][0] + window[axis][1]);
                upper[axis][0] = lower[axis][1];
                vec![self.examine(lower, None), self.examine(upper, None)]
            }
        }
    }
}

/// How much each direction needs halving: to part elements from the switches, or else to flatten these in a cell.
fn needs_of_switches(switches: &[Switch], are_in_elements: bool) -> Option<Point> {
    let relative_bend = |switch: &&Switch| {
        bend(switch)
            / switch.enclosure.slopes.iter().map(|slope| slope.magnitude()).filter(|own| own.is_finite()).sum::<f64>()
    };
    let worst = switches.iter().max_by(|a, b| relative_bend(a).total_cmp(&relative_bend(b)))?;
    Some(worst.enclosure.slopes.map(if are_in_elements { Interval::magnitude } else { Interval::width }))
}

/// The size against which errors are measured.
fn total_size(regions: &[Region]) -> f64 {
    let total = |kind: usize| regions.iter().map(|region| region.sizes[kind]).sum::<f64>();
    total(0).min(total(1))
}

/// The error from which on regions are divided in the next round, unless all is accurate.
fn threshold(regions: &[Region]) -> Option<f64> {
    let errors = || regions.iter().filter(|region| region.is_divisible()).map(|region| region.error);
    let allowed = TOLERANCE * total_size(regions);
    (errors().sum::<f64>() > allowed).then(|| {
        let (largest, count) = (errors().fold(0.0, f64::max), errors().filter(|&error| error > 0.0).count());
        (SHARE_OF_LARGEST * largest).max(allowed / count as f64).max(f64::MIN_POSITIVE).min(largest)
    })
}

/// The parameter of the largest error, if too much is left. A singularity that has been narrowed down to the shortest
/// cells has no useful bound, and is taken to be integrable.
fn worst_left(regions: &[Region]) -> Option<Point> {
    let counted = || regions.iter().filter(|region| region.is_divisible());
    let worst = counted().max_by(|a, b| a.error.total_cmp(&b.error))?;
    let is_short = counted().map(|region| region.error).sum::<f64>() > PROMISED * total_size(regions);
    is_short.then(|| within(worst.window, [0.5; 3]))
}

/// This is a formula to be integrated at one time, with the work that may be spent on it.
pub struct Integrand<'a> {
    pub formula: &'a Formula,
    pub time: f64,
    /// The most cells that it may get beyond the elements, which the mesh pays for.
    pub most_cells: usize,
}

impl Subdivision {
    /// Subdivides the elements of some `knots`, which have so many Gauss `points` per direction. Gives `None` if those
    /// serve everywhere.
    pub fn new(geometry: &Patch, knots: &[Knots; 3], points: usize, integrand: &Integrand<'_>) -> Option<Self> {
        let Integrand { formula, time, most_cells } = *integrand;
        if !formula.varies_in_space() {
            return None;
        }
        let pullback = Pullback { geometry, times: Interval::point(time) };
        let mut values = SCATTERED.map(|parameter| pullback.value(formula, parameter));
        values.sort_by(f64::total_cmp);
        let descent = Descent {
            pullback,
            formula,
            borders: knots.each_ref().map(|knots| knots.cuts(1)),
            element_points: points,
            cell_points: CELL_POINTS.max(points + 1),
            background: values[values.len() / 2],
            coarse: Rule::on_cells(&[0.0, 1.0], 1),
        };
        let elements = descent.borders.each_ref().map(|borders| borders.len() - 1);
        let (mut regions, mut replaced) = (vec![descent.of_elements(elements.map(|count| 0..count))], BTreeMap::new());
        let mut cells_left = most_cells;
        while let Some(threshold) = threshold(&regions).filter(|_| cells_left > 0) {
            let is_due = |region: &mut Region| region.error >= threshold && region.is_divisible();
            for region in regions.extract_if(.., is_due).take(cells_left).collect::<Vec<_>>() {
                cells_left -= usize::from(matches!(region.extent, Extent::Cell(_)));
                regions.extend(descent.divide(region, &mut replaced));
            }
        }
        if replaced.is_empty() {
            return None;
        }
        let shortfall = worst_left(&regions).map(|parameter| geometry.point(parameter));
        let cell = |region: Region| if let Extent::Cell(cell) = region.extent { Some(cell) } else { None };
        let (cells, gauss) = (regions.into_iter().filter_map(cell), Rule::on_cells(&[0.0, 1.0], descent.cell_points));
        Some(Self { geometry: geometry.clone(), time, elements, replaced, cells: cells.collect(), gauss, shortfall })
    }

    /// The points of each cell.
    pub fn points(&self) -> impl Iterator<Item = Vec<CellPoint>> {
        let pullback = Pullback { geometry: &self.geometry, times: Interval::point(self.time) };
        self.cells.iter().map(move |cell| cell.points(pullback, &self.gauss))
    }
}
