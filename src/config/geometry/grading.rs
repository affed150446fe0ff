//! The key `grading`.

use crate::base::error::Result;
use crate::base::limits;
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Scope;
use crate::formula::Formula;
use crate::spline::Grading;

struct DirectionGrading<'a> {
    entry: Entry<'a>,
    /// The ratio may depend on the patch's index `k`.
    ratio: Formula,
    kind: fn(f64) -> Grading,
}

/// This holds the key `grading` of one shape, with an entry per direction. It is empty if the key is not set.
pub struct Gradings<'a>(Vec<DirectionGrading<'a>>);

impl<'a> Gradings<'a> {
    pub fn new(scope: &Scope, entry: Option<Entry<'a>>, dimension: usize) -> Result<Self> {
        let mut directions = Vec::new();
        for mut entry in entry.map_or(Ok(Vec::new()), |entry| entry.per_direction(dimension))? {
            let mut kind: fn(f64) -> Grading = Grading::Along;
            if entry.item.is_table_like() {
                if let Some((_, other)) = entry.members()?.into_iter().find(|(key, _)| *key != "ends") {
                    return Err(other.error("unknown key; the only key here is ends"));
                }
                (entry, kind) = (entry.require("ends")?, Grading::Ends);
            }
            directions.push(DirectionGrading { ratio: scope.formula(&entry, &["k"])?, entry, kind });
        }
        Ok(Self(directions))
    }

    pub fn at(&self, k: usize) -> Result<[Grading; 3]> {
        let mut gradings = [Grading::Even; 3];
        for (grading, DirectionGrading { entry, ratio, kind }) in gradings.iter_mut().zip(&self.0) {
            let (ratio, most) = (ratio.evaluate([k as f64, 0.0, 0.0]), limits::GRADING);
            if !(1.0 / most..=most).contains(&ratio) {
                return Err(entry
                    .error(format!("this must be from {:e} to the limit of {most:e}, but is {ratio:?}", 1.0 / most)));
            } else if ratio != 1.0 {
                *grading = kind(ratio);
            }
        }
        Ok(gradings)
    }
}
