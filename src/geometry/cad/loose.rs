//! Finds the volumes that loose faces enclose.

use super::face::BodyFace;
use super::sampling::Finder;
use super::sweep::{self, Skin};
use crate::base::vector::Point;
use crate::geometry::DisjointSets;
use std::cell::OnceCell;
use std::collections::BTreeMap;

/// The positions of the faces of each closed shell, or else a point of an edge that meets no other.
pub fn shells(faces: &[&BodyFace], tolerance: f64) -> Result<Vec<Vec<usize>>, Point> {
    let owners: Vec<usize> = faces.iter().enumerate().flat_map(|(face, own)| vec![face; own.edges.len()]).collect();
    let edges = Finder::new(faces.iter().flat_map(|face| face.edges.iter().cloned()).collect());
    let mut sets = DisjointSets::new(faces.len());
    for (edge, own) in edges.projectors.iter().enumerate() {
        for point in [0.13, 0.47, 0.89].map(|t| own.patch.point([t, 0.5, 0.5])) {
            let mut others = edges.near(point, tolerance);
            others.retain(|&(other, _)| other != edge);
            others.first().ok_or(point)?;
            others.iter().for_each(|&(other, _)| sets.join(owners[edge], owners[other]));
        }
    }
    let mut shells = BTreeMap::<usize, Vec<usize>>::new();
    for face in 0..faces.len() {
        shells.entry(sets.first(face)).or_default().push(face);
    }
    Ok(shells.into_values().collect())
}

/// Makes one solid of each of the `shells` that lies inside no other, together with those inside it, which are cavities.
pub fn solids(faces: &[&BodyFace], shells: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let skin = |shell: &Vec<usize>| Skin::new(shell.iter().map(|&face| (face + 1, faces[face].clone())).collect());
    let mut shells: Vec<(Skin, Vec<usize>)> = shells.into_iter().map(|shell| (skin(&shell), shell)).collect();
    shells.sort_by(|a, b| b.0.bounds.diagonal().total_cmp(&a.0.bounds.diagonal()));
    let mut solids = Vec::<Solid>::new();
    for (skin, faces) in shells {
        match solids.iter_mut().find(|outer| outer.holds(&skin)) {
            Some(outer) => outer.faces.extend(faces),
            None => solids.push(Solid { skin, faces, volume: OnceCell::new() }),
        }
    }
    solids.sort_by_key(|solid| solid.faces[0]);
    solids.into_iter().map(|solid| solid.faces).collect()
}

struct Solid {
    /// Its outer shell.
    skin: Skin,
    faces: Vec<usize>,
    /// The patches that fill that shell. There are none if it is no sweep, and then it is refused later.
    volume: OnceCell<Finder>,
}

impl Solid {
    fn holds(&self, inner: &Skin) -> bool {
        let filled = || {
            let solids = sweep::fill(std::slice::from_ref(&self.skin)).unwrap_or_default();
            Finder::new(solids.into_iter().flat_map(|solid| solid.region.patches).map(|own| own.patch).collect())
        };
        let is_inside = |point: Point| self.volume.get_or_init(filled).nearest(point, self.skin.tolerance).is_some();
        [inner.bounds.min, inner.bounds.max].iter().all(|&corner| self.skin.bounds.distance_to(corner) == 0.0)
            && inner.faces.iter().all(|face| is_inside(face.samples[0].point))
    }
}
