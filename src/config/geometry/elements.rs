//! The keys `elements` and `size`, and the first mesh of a run that refines its own.

use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{grid, norm};
use crate::config::document::entry::Entry;
use crate::config::document::numbers::{Counts, Scope};
use crate::spline::{Patch, Rule};

const DEFAULT_ELEMENTS: usize = 8;
/// In the first mesh for `mesh.accuracy`, a direction gets so many elements if it has at least this share of the
/// patch's longest. Any other is a thin wall, and gets one.
const FIRST_MESH: [(usize, f64); 2] = [(3, 0.55), (2, 0.12)];
/// A count that is whole but for this much round-off is not rounded up.
const COUNT_SLACK: f64 = 1e-9;

enum Choice<'a> {
    Counted,
    Size(f64, Entry<'a>),
    ByShape,
}

/// This says how the patches of one shape get their numbers of elements.
pub struct Elements<'a> {
    /// The key `elements`, or its default. A `mapping` has as many spans unless it says otherwise.
    pub counts: Counts<'a>,
    choice: Choice<'a>,
}

/// For each direction, the length that a patch would have if its parameter ran everywhere as fast as it does at most.
fn lengths(patch: &Patch) -> [f64; 3] {
    let mut lengths = [0.0_f64; 3];
    for (axis, length) in lengths.iter_mut().enumerate().take(patch.dimension()) {
        let mut axes =
            patch.knots.each_ref().map(|knots| if knots.degree == 0 { vec![0.5] } else { vec![0.0, 0.5, 1.0] });
        axes[axis] = Rule::gauss(&patch.knots[axis], 3).points;
        *length = grid(&axes).map(|t| norm(patch.locate(t).tangents[axis])).fold(0.0, f64::max);
    }
    lengths
}

impl<'a> Elements<'a> {
    /// `own` is the shape's `[[patch]]`. Either key there replaces both keys of `[mesh]`. A drawn shape with neither
    /// is refined to an accuracy, asked or not.
    pub fn new(
        scope: &Scope,
        root: &Entry<'a>,
        own: Option<&Entry<'a>>,
        dimension: usize,
        is_drawn: bool,
    ) -> Result<Self> {
        let mesh = root.get("mesh");
        let tables = || own.into_iter().chain(&mesh);
        let chosen =
            tables().map(|table| table.one_of(&["elements", "size"])).find_map(Result::transpose).transpose()?;
        let is_graded = tables().any(|table| table.get("grading").is_some());
        let is_refined = is_drawn || mesh.as_ref().is_some_and(|mesh| mesh.get("accuracy").is_some());
        let (counts, choice) = match chosen {
            Some(("size", entry)) => (None, Choice::Size(scope.checked(&entry, "positive", |size| size > 0.0)?, entry)),
            Some((_, entry)) => (Some(entry), Choice::Counted),
            None if !is_graded && is_refined => (None, Choice::ByShape),
            None => (None, Choice::Counted),
        };
        Ok(Self { counts: Counts::new(scope, counts, dimension, (DEFAULT_ELEMENTS, limits::ELEMENTS, true))?, choice })
    }

    /// Whether the program chooses the mesh, and so may as well take another.
    pub fn is_by_shape(&self) -> bool {
        matches!(self.choice, Choice::ByShape)
    }

    /// The counts of all patches that `split` makes of a shape, if they follow from its geometry.
    pub fn by_geometry(&self, shape: &Patch, split: [usize; 3]) -> Result<Option<[usize; 3]>> {
        let lengths = || {
            let whole = lengths(shape);
            [0, 1, 2].map(|axis| whole[axis] / split[axis] as f64)
        };
        match &self.choice {
            Choice::Counted => Ok(None),
            Choice::Size(size, entry) => {
                let counts = lengths().map(|length| (length / size * (1.0 - COUNT_SLACK)).ceil().max(1.0));
                match counts.into_iter().find(|&count| count > limits::ELEMENTS as f64) {
                    Some(count) => Err(entry.error(format!(
                        "this makes {count:.3e} elements along one patch, more than the limit of {}",
                        limits::ELEMENTS
                    ))),
                    None => Ok(Some(counts.map(|count| count as usize))),
                }
            }
            Choice::ByShape => {
                let lengths = lengths();
                let longest = lengths.into_iter().fold(0.0, f64::max);
                let count = |length: f64| {
                    FIRST_MESH.iter().find(|(_, share)| length >= share * longest).map_or(1, |found| found.0)
                };
                Ok(Some(lengths.map(count)))
            }
        }
    }
}
