//! Narrows down the `where` entries that may hold at some points, so that thousands of them need not each be tried on
//! thousands of sides.
//!
//! Space is divided into cubes, and each cube into eight smaller ones. A cube keeps those of its parent's entries that
//! interval arithmetic cannot rule out. It reaches to twice its edge, so that any box of its size lies within one.

use crate::base::vector::Bounds;
use crate::formula::Formula;
use crate::problem::{Problem, Selector};
use std::collections::HashMap;

/// So few entries are tried without more ado.
const FEW: usize = 8;
/// The smallest cubes have halved the model's diagonal so often.
const LEVELS: i32 = 24;

/// A cube is named by its level, and by its position in multiples of that level's edge.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cube {
    level: i32,
    position: [i64; 3],
}

/// This is a `where` entry, with its number among all `[[boundary]]` entries.
#[derive(Clone, Copy)]
struct Test<'a> {
    rule: usize,
    formula: &'a Formula,
}

/// The candidates are the entries that have to be tried on a part of the boundary.
pub struct Candidates<'a> {
    model: Bounds,
    /// The entries that name their sides, or pick them by points.
    named: Vec<usize>,
    tests: Vec<Test<'a>>,
    cubes: HashMap<Cube, Vec<Test<'a>>>,
}

impl<'a> Candidates<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (mut named, mut tests) = (Vec::new(), Vec::new());
        for (rule, boundary) in problem.boundaries.iter().enumerate() {
            match &boundary.selector {
                Selector::Named(_) | Selector::Near(_) => named.push(rule),
                Selector::Where(test) => tests.push(Test { rule, formula: &test.formula }),
            }
        }
        Self { model: problem.model.bounds, named, tests, cubes: HashMap::new() }
    }

    /// In the config's order, all entries but for a `where` that is false throughout some `bounds`. Those are asked for
    /// only if they may help.
    pub fn within(&mut self, bounds: impl FnOnce() -> Bounds) -> Vec<usize> {
        let cube = if self.tests.len() > FEW { self.smallest_cube(bounds()) } else { None };
        let tests = cube.map_or(&self.tests, |cube| &self.cubes[&cube]);
        let mut rules: Vec<usize> = tests.iter().map(|test| test.rule).chain(self.named.iter().copied()).collect();
        rules.sort_unstable();
        rules
    }

    /// Descends through the cubes that hold some `bounds`, and finds the entries of each that is new.
    fn smallest_cube(&mut self, bounds: Bounds) -> Option<Cube> {
        let mut parent = None;
        for level in 0..LEVELS {
            let edge = self.model.diagonal() * 0.5_f64.powi(level);
            let inherited = parent.map_or(&self.tests, |parent| &self.cubes[&parent]);
            if inherited.len() <= FEW || edge < bounds.diagonal() {
                break;
            }
            let steps = [0, 1, 2].map(|axis| ((bounds.min[axis] - self.model.min[axis]) / edge).floor());
            let cube = Cube { level, position: steps.map(|steps| steps as i64) };
            if !self.cubes.contains_key(&cube) {
                let corner = |more: f64| [0, 1, 2].map(|axis| self.model.min[axis] + (steps[axis] + more) * edge);
                let reach = Bounds::of([corner(0.0), corner(2.0)]).grown(self.model.round_off());
                let kept = inherited.iter().filter(|test| !test.formula.is_false_throughout(reach));
                self.cubes.insert(cube, kept.copied().collect());
            }
            parent = Some(cube);
        }
        parent
    }
}
