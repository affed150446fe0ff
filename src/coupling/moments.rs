//! The weights `q` with which the two-level method asks a slave side to match its masters.

use super::flux_space::reduced_basis;
use crate::geometry::{Side, SideId};
use crate::layout::Layout;
use crate::spline::{Knots, Patch};

/// This key tells a constraint of the two-level method from all others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Constraint {
    pub slave: SideId,
    pub component: usize,
    pub moment: usize,
}

/// A side gets a further piece for each length of this many times its patches' thickness.
const SLENDERNESS: f64 = 3.0;
const MOST_HATS: usize = 64;
/// Beside a sliver, whose thickness is under this share of an element, a side gets all the weights that it can have.
const SLIVER: f64 = 0.2;
const MOST_AT_A_SLIVER: usize = 300;

/// A family says which weights a side has along one direction.
#[derive(Clone, Copy, PartialEq)]
enum WeightFamily {
    /// The weights are hat functions on this many pieces.
    Hats(usize),
    /// The weights are all that the coupling itself asks for.
    All,
}

/// Gives the coefficients of each weight: the constant and the side's parameters, or more where those would be too few.
/// That is so between slender patches, which bend at little cost, and at T-junctions, which have fewer vertices to tie.
/// An elastic face also gets the product of its parameters, by which it twists.
pub fn weights(layout: &Layout, id: SideId) -> Vec<Vec<f64>> {
    let knots = id.side.knots(&layout.mesh.knots(id.patch));
    // Pieces match on the whole of their cut, its rim included.
    let ends = if layout.model().is_cut(id) { Vec::new() } else { layout.loose_ends(id) };
    let loose = id.side.along().map(|axis| [false, true].map(|upper| ends.contains(&Side::new(axis, upper))));
    let mut families = families(layout, id);
    for (own, family) in families.iter_mut().enumerate().take(layout.model().dimension - 1) {
        // More weights than the coupling has would tie the rim to the master, and make the method singular.
        let functions = knots[own].functions() - loose[own].iter().filter(|&&is_loose| is_loose).count();
        if matches!(*family, WeightFamily::Hats(pieces) if pieces >= functions) {
            *family = WeightFamily::All;
        }
    }
    let product =
        |along: &[f64], across: &[f64]| across.iter().flat_map(|b| along.iter().map(move |a| a * b)).collect();
    if families == [WeightFamily::Hats(1); 2] && !layout.problem.equation().null_space().has_rotations() {
        let [along, across] = [0, 1].map(|axis| knots[axis].greville());
        let [ones_along, ones_across] = [&along, &across].map(|nodes| vec![1.0; nodes.len()]);
        let [along, across] = [along, across].map(|nodes| nodes.iter().map(|t| t - 0.5).collect::<Vec<_>>());
        let all = [product(&ones_along, &ones_across), product(&along, &ones_across), product(&ones_along, &across)];
        return all.into_iter().take(layout.model().dimension).collect();
    }
    let [along, across] = [0, 1].map(|own| match families[own] {
        _ if knots[own].degree == 0 => vec![vec![1.0]],
        WeightFamily::Hats(pieces) => hats(&knots[own], pieces),
        WeightFamily::All => flux_functions(&layout.mesh.trace_space(id), own, loose[own]),
    });
    across.iter().flat_map(|across| along.iter().map(|along| product(along, across))).collect()
}

fn families(layout: &Layout, id: SideId) -> [WeightFamily; 2] {
    /// A length that falls short of a whole number of pieces by this little still counts as that number.
    const COUNTING_SLACK: f64 = 1e-6;
    let masters = &layout.banks[&id].neighbours;
    let thickness =
        masters.iter().chain([&id]).map(|id| layout.model().piece(id.patch).thickness()).fold(f64::INFINITY, f64::min);
    let lengths = id.side.along().map(|axis| layout.model().piece(id.patch).extents[axis]);
    let dofs = id.side.along().map(|axis| layout.shape(id.patch)[axis]);
    let least = 1 + usize::from(masters.len() > 1 || layout.banks[&masters[0]].neighbours.len() > 1);
    // A tight contact resists every jump, as a sliver does.
    // So does a slave that is far stiffer than its master, such as a metal pin on rubber.
    let resists_jumps = layout.is_contact(id) || masters.iter().any(|&master| layout.is_far_stiffer(id, master));
    let wanted = lengths.map(|length| {
        if resists_jumps { MOST_HATS } else { (length / (SLENDERNESS * thickness) + COUNTING_SLACK) as usize }
    });
    let mut pieces = [0, 1].map(|axis| wanted[axis].max(least).min(dofs[axis] / 3).max(1));
    while (pieces[0] + 1) * (pieces[1] + 1) > MOST_HATS {
        pieces[usize::from(pieces[1] > pieces[0])] -= 1;
    }
    let at_sliver = [0, 1].map(|axis| resists_jumps || thickness < SLIVER * lengths[axis] / dofs[axis] as f64);
    let count: usize =
        (0..2).map(|axis| if at_sliver[axis] { dofs[axis] } else { dofs[axis].min(pieces[axis] + 1) }).product();
    [0, 1].map(|axis| {
        if at_sliver[axis] && count <= MOST_AT_A_SLIVER { WeightFamily::All } else { WeightFamily::Hats(pieces[axis]) }
    })
}

/// The values of the hat functions at the Greville nodes serve as their coefficients.
fn hats(knots: &Knots, pieces: usize) -> Vec<Vec<f64>> {
    let nodes = knots.greville();
    let hat = |peak: usize| nodes.iter().map(|t| (1.0 - (t * pieces as f64 - peak as f64).abs()).max(0.0)).collect();
    (0..=pieces).map(hat).collect()
}

fn flux_functions(space: &Patch, axis: usize, loose: [bool; 2]) -> Vec<Vec<f64>> {
    let spread = |(_, entries): (usize, Vec<(usize, f64)>)| {
        let mut coefficients = vec![0.0; space.knots[axis].functions()];
        for (function, value) in entries {
            coefficients[function] += value;
        }
        coefficients
    };
    reduced_basis(space, axis, loose).into_iter().map(spread).collect()
}
