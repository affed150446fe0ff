//! The state of a body under its loads, as far as its stiffness depends on that.

use crate::analysis::observer::Observer;
use crate::analysis::session::SolveSession;
use crate::analysis::solved::SolvedPatch;
use crate::analysis::{stationary, verdict};
use crate::assembly::{Domain, GeometricStiffness, Prestress};
use crate::base::error::{Error, Result};
use crate::base::vector::{self, Point, dot};
use crate::geometry::SideId;
use crate::layout::{self, Budget, Corner, Layout};
use crate::parallel::context::Context;
use crate::problem::Condition;

/// Pressures that differ by less than this share are the same.
const SAME_PRESSURE: f64 = 1e-6;
/// A direction has no part along an axis if that is below this.
const NO_PART: f64 = 1e-3;

struct NoObserver;

impl Observer for NoObserver {}

/// This is the solution of a problem's `preload`, on the patches of this rank.
pub struct Preload {
    pub displacements: Vec<Vec<f64>>,
    pub prestresses: Vec<Prestress>,
}

impl Preload {
    /// Collective.
    pub fn solve(session: &SolveSession<'_>, layout: &Layout, budget: Budget) -> Result<Option<Self>> {
        let (context, Some(problem)) = (session.context, &layout.problem.preload) else { return Ok(None) };
        let layout = layout::with_loads_of(context, layout, problem.clone());
        let solve = || {
            (session.load_fields)(context, &layout)?;
            let solved = stationary::solve(&mut session.aside(), &layout, budget, &mut NoObserver)?;
            verdict::verdict(&layout, &solved, None).map(|()| solved.patches)
        };
        let patches =
            solve().map_err(|cause| Error::new(cause.kind(), format!("{cause} (in the solve for the prestress)")))?;
        let (domains, displacements): (Vec<Domain>, Vec<Vec<f64>>) =
            patches.into_iter().map(|SolvedPatch { domain, coefficients }| (domain, coefficients)).unzip();
        Ok(Some(Self { prestresses: prestresses(context, &layout, &domains, &displacements)?, displacements }))
    }
}

/// Collective. The state of each patch that has this displacement under the layout's loads.
pub fn prestresses(
    context: &Context,
    layout: &Layout,
    domains: &[Domain],
    displacements: &[Vec<f64>],
) -> Result<Vec<Prestress>> {
    warn_of_free_rims(context, layout);
    context.comm.agree(context.workers.map(domains.iter().zip(displacements), |(domain, displacement)| {
        let mut prestress = Prestress::new(domain, displacement)?;
        for id in layout.sides(domain.index) {
            if let Some(pressure) = layout.condition(id).and_then(Condition::pressure) {
                prestress.pressure.extend(domain.pressure_stiffness(id.side, pressure)?);
            }
        }
        prestress.spin = layout.problem.spin.map(|spin| (spin.speed * spin.speed, spin.axis));
        Ok(prestress)
    }))
}

/// Collective.
pub fn stiffnesses(
    context: &Context,
    domains: &[Domain],
    prestresses: Vec<Prestress>,
) -> Result<Vec<GeometricStiffness>> {
    let patches = domains.iter().zip(prestresses);
    context.comm.agree(context.workers.map(patches, |(domain, prestress)| GeometricStiffness::new(domain, prestress)))
}

/// Whether a pressure ends at a corner that can move in both directions across it. It then does work that depends on the path.
fn is_free_rim(layout: &Layout, corner: &Corner) -> bool {
    let Some(other) = corner.other.and_then(|(id, _)| layout.condition_anywhere(id)) else { return false };
    let pressure = |condition: Option<&Condition>| {
        condition.and_then(Condition::pressure).map_or(0.0, |pressure| pressure.formula.evaluate(corner.point))
    };
    let (own, theirs) = (pressure(layout.condition(corner.side)), pressure(Some(other)));
    let normal = layout.model().piece(corner.side.patch).outward(corner.side.side, corner.parameter);
    let along: Point = vector::cross(normal, corner.inward);
    let is_held = |axis: usize| {
        let direction = [0, 1, 2].map(|own| f64::from(own == axis));
        other.held(axis).is_some() && dot(direction, along).abs() < 1.0 - NO_PART
    };
    own != 0.0 && (own - theirs).abs() > SAME_PRESSURE * own.abs() && !(0..layout.mesh.components()).any(is_held)
}

/// Whether the pressure on the face of a shell ends at this side, and nothing holds that.
fn is_free_edge(layout: &Layout, id: SideId) -> bool {
    layout.mesh.physics(id.patch).pressure.as_ref().is_some_and(|pressure| !pressure.is_zero())
        && matches!(layout.condition(id), Some(Condition::Natural { .. }))
}

/// Collective.
fn warn_of_free_rims(context: &Context, layout: &Layout) {
    let has_pressure =
        |patch: &&usize| layout.sides(**patch).any(|id| layout.condition(id).and_then(Condition::pressure).is_some());
    let mut corners = layout.local.iter().filter(has_pressure).flat_map(|&patch| layout::corners(layout, patch));
    let own = corners.find(|corner| is_free_rim(layout, corner)).map(|corner| (corner.side, corner.point));
    let edge = || layout.local_sides().find(|&id| is_free_edge(layout, id));
    let own = own.or_else(|| edge().map(|id| (id, layout.model().face(id).point([0.5; 3]))));
    if let Some((side, point)) = context.comm.first_by(own, |a, b| a.0.cmp(&b.0)) {
        let (loaded, dead_load) = match layout.problem.is_shell() {
            true => (layout.model().title(side.patch), "a `source`"),
            false => (layout.model().quote_side(side), "a `force` or a `neumann`"),
        };
        context.warn(format!(
            "the pressure on {loaded} ends at a free edge, at {}. A pressure turns with its surface, and there its stiffness is not symmetric, so only the symmetric part is taken. \
             A load that keeps its direction is {dead_load}",
            vector::show(point, layout.model().space_dimension)
        ));
    }
}
