//! Fills the solids that are sweeps of a flat section. The faces decide that by their geometry alone, since files often
//! store cylinders and extrusions as B-splines.

mod extrusion;
mod filling;
mod revolution;
mod section;
mod skin;

pub use filling::SweptSolid;
pub use section::Failure;
pub use skin::Skin;

use crate::base::vector::{self, Point};
use crate::geometry::DisjointSets;
use crate::geometry::drawing::BoxTree;
use revolution::Axis;
use skin::SkinFace;
use std::collections::BTreeMap;

/// This says why a solid cannot be filled.
pub enum Obstacle {
    /// The number of a face that fits no sweep, and the sweep that most of the skin fits.
    Face { number: usize, sweep: String },
    /// All faces fit this sweep, but it does not fill the solid.
    Unfilled { sweep: String, failure: Failure },
}

#[derive(Clone, Copy)]
enum Sweep {
    Along(Point),
    About(Axis),
}

impl Sweep {
    fn misfits(self, skin: &Skin) -> impl Iterator<Item = &SkinFace> {
        skin.faces.iter().filter(move |face| match self {
            Self::Along(direction) => !extrusion::fits(face, direction),
            Self::About(axis) => !axis.fits(face, skin.tolerance),
        })
    }

    fn describe(self) -> String {
        match self {
            Self::Along(direction) => format!("an extrusion along {}", vector::show(direction, 3)),
            Self::About(Axis { origin, direction }) => {
                format!(
                    "a revolution about the axis along {} through {}",
                    vector::show(direction, 3),
                    vector::show(origin, 3)
                )
            }
        }
    }
}

/// The patches of each solid, or else the position of one that has none, with the cause.
pub fn fill(skins: &[Skin]) -> Result<Vec<SweptSolid>, (usize, Obstacle)> {
    let mut filled = BTreeMap::new();
    for members in touching(skins) {
        let group: Vec<&Skin> = members.iter().map(|&member| &skins[member]).collect();
        match together(&group) {
            Some(solids) => filled.extend(members.into_iter().zip(solids)),
            None => {
                for member in members {
                    filled.insert(member, alone(&skins[member]).map_err(|obstacle| (member, obstacle))?);
                }
            }
        }
    }
    Ok(filled.into_values().collect())
}

/// The sets of solids whose boxes touch.
fn touching(skins: &[Skin]) -> Vec<Vec<usize>> {
    let (tree, mut sets) = (BoxTree::new(skins.iter().map(|skin| skin.bounds)), DisjointSets::new(skins.len()));
    for (position, skin) in skins.iter().enumerate() {
        let reach = skin.bounds.grown(10.0 * skin.tolerance);
        for other in tree.overlapping(reach).into_iter().filter(|&other| skins[other].bounds.distance(&reach) == 0.0) {
            sets.join(position, other);
        }
    }
    let mut groups = BTreeMap::<usize, Vec<usize>>::new();
    for position in 0..skins.len() {
        groups.entry(sets.first(position)).or_default().push(position);
    }
    groups.into_values().collect()
}

/// Extrudes several solids from one drawing, if they share a direction. Their patches then meet side to side.
fn together(group: &[&Skin]) -> Option<Vec<SweptSolid>> {
    let is_shared =
        |direction: &Point| group.iter().all(|skin| Sweep::Along(*direction).misfits(skin).next().is_none());
    let mut directions = extrusion::directions(group.get(1)?).into_iter().filter(is_shared);
    directions.find_map(|direction| filling::solids(&extrusion::section(group, direction).ok()?, group).ok())
}

fn alone(skin: &Skin) -> Result<SweptSolid, Obstacle> {
    let extrusions = extrusion::directions(skin).into_iter().map(Sweep::Along);
    let sweeps: Vec<Sweep> = extrusions.chain(revolution::axes(skin).into_iter().map(Sweep::About)).collect();
    let mut first = None;
    for &sweep in sweeps.iter().filter(|sweep| sweep.misfits(skin).next().is_none()) {
        let section = match sweep {
            Sweep::Along(direction) => extrusion::section(&[skin], direction),
            Sweep::About(axis) => revolution::section(skin, axis),
        };
        match section.and_then(|section| filling::solids(&section, &[skin])) {
            Ok(mut solids) => return Ok(solids.remove(0)),
            Err(failure) => first = first.or(Some(Obstacle::Unfilled { sweep: sweep.describe(), failure })),
        }
    }
    let misfit = |sweep: &&Sweep| sweep.misfits(skin).map(|face| face.area).sum::<f64>();
    let nearest = sweeps.iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
    let number = nearest.and_then(|sweep| sweep.misfits(skin).next()).unwrap_or(&skin.faces[0]).number;
    let sweep = nearest.map_or("any sweep".into(), |sweep| sweep.describe());
    Err(first.unwrap_or(Obstacle::Face { number, sweep }))
}
