//! Elements whose lengths grow by a constant factor.

use super::Knots;
use super::knots::parts;

/// A grading says how the lengths of the elements vary along one direction: not at all, or in geometric progression.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grading {
    Even,
    /// The last element's length over the first's.
    Along(f64),
    /// The middle element's length over each end's.
    Ends(f64),
}

impl Grading {
    /// The borders of so many elements on [0, 1].
    fn borders(self, elements: usize) -> Vec<f64> {
        let last = elements - 1;
        let length = |index: usize| match self {
            Self::Even => 1.0,
            Self::Along(ratio) => ratio.powf(index as f64 / last.max(1) as f64),
            Self::Ends(ratio) => ratio.powf(index.min(last - index) as f64 / (last / 2).max(1) as f64),
        };
        let mut borders = vec![0.0];
        for index in 0..elements {
            borders.push(borders[index] + length(index));
        }
        borders.iter().map(|border| border / borders[elements]).collect()
    }
}

impl Knots {
    /// Like `subdivided`, with lengths measured in the elements that a grading makes of [0, 1].
    pub fn graded(&self, elements: usize, grading: Grading) -> Self {
        if grading == Grading::Even {
            return self.subdivided(elements);
        }
        let borders = grading.borders(elements);
        let position = |t: f64| {
            let index = borders[1..elements].partition_point(|&border| border <= t);
            index as f64 + (t - borders[index]) / (borders[index + 1] - borders[index])
        };
        let parameter = |position: f64| {
            let index = (position as usize).min(elements - 1);
            borders[index] + (position - index as f64) * (borders[index + 1] - borders[index])
        };
        let mut added = Vec::new();
        for [start, end] in self.elements().map(|ends| ends.map(position)) {
            let parts = parts(elements, (end - start) / elements as f64);
            added.extend((1..parts).map(|part| parameter(start + (end - start) * part as f64 / parts as f64)));
        }
        self.with_knots(added)
    }
}
