//! Finds the `[[boundary]]` entries that select each bare part, and reviews what their selectors have come to.

use super::bare_parts::{BarePart, Samples};
use super::candidates::Candidates;
use super::kinds::Kinds;
use crate::base::error::{Error, Result};
use crate::base::vector::{self, Bounds, Point};
use crate::formula::Formula;
use crate::geometry::SideId;
use crate::layout::checks::boundary_checks::{self, Replacement};
use crate::layout::distribution::owners::{by_side, refuse_first};
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use crate::parallel::context::Context;
use crate::physics::Coefficient;
use crate::problem::{Selection, Selector};
use std::collections::BTreeSet;

/// This is what one rank has noticed of the selectors on its sides. Further cuts may still change it.
#[derive(Default)]
pub struct Findings {
    /// The rules whose `where` holds on some bare part.
    matched: BTreeSet<usize>,
    /// The rules that apply somewhere, if no later one replaces them.
    pub applied: BTreeSet<usize>,
    pub replacements: BTreeSet<Replacement>,
    /// The parts of sides whose conditions need a side of their own, where no cut follows their borders yet.
    pub regions: Vec<(SideId, Formula)>,
    pub refusals: Vec<(SideId, Error)>,
    warnings: Vec<(SideId, String)>,
}

impl Findings {
    /// The rules that select a bare part, in the config's order. Their `within` has no say in that.
    pub fn rules_for(
        &mut self,
        placement: &Placement,
        adjacency: &Adjacency,
        candidates: &mut Candidates<'_>,
        part: &BarePart,
    ) -> Result<Vec<usize>> {
        let (problem, mut rules, mut partial, mut samples) = (&placement.problem, Vec::new(), None, None);
        let bounds = || {
            let Samples { inside, all } = samples.insert(part.samples(placement, adjacency));
            Bounds::of(inside.iter().chain(&*all).copied())
        };
        for index in candidates.within(bounds) {
            let rule = &problem.boundaries[index];
            let selects = match &rule.selector {
                Selector::Named(selections) => selections.iter().any(|selection| selection.contains(part.parent)),
                Selector::Where(test) => {
                    let Samples { inside, all } = samples.get_or_insert_with(|| part.samples(placement, adjacency));
                    let holds = |&point: &Point| holds(placement, test, point);
                    let inside = inside.iter().map(holds).collect::<Result<Vec<bool>>>()?;
                    let everywhere = !inside.contains(&false)
                        && all.iter().try_fold(true, |so_far, point| Ok::<_, Error>(so_far && holds(point)?))?;
                    self.matched.extend(everywhere.then_some(index));
                    if !everywhere && inside.contains(&true) {
                        partial = Some(test);
                    }
                    everywhere
                }
            };
            if selects {
                rules.push(index);
                partial = partial.filter(|_| rule.within.is_some());
            }
        }
        if let Some(test) = partial {
            let side = problem.model.quote_side(part.parent);
            self.warnings.push((part.parent, format!(
                "{}: this is true on only a part of {side}, so that side is not selected; `within` picks a part of a side",
                test.place
            )));
        }
        Ok(rules)
    }

    /// Collective. Refuses the selectors that select nothing, and warns of those that may not select what was meant.
    pub fn review(self, context: &Context, placement: &Placement, kinds: &Kinds) -> Result<()> {
        let Self { matched, applied, replacements, refusals, mut warnings, .. } = self;
        refuse_first(&context.comm, refusals)?;
        let [matched, applied] =
            [matched, applied].map(|own| BTreeSet::from_iter(context.comm.concatenate(Vec::from_iter(own))));
        warnings.sort_unstable();
        warnings.dedup();
        context.warn_all(by_side(&context.comm, warnings));
        for (index, rule) in placement.problem.boundaries.iter().enumerate() {
            match &rule.selector {
                Selector::Where(test) if !matched.contains(&index) => {
                    return Err(test.place.error("this is true on the whole of no outer side"));
                }
                Selector::Where(_) => {}
                Selector::Named(selections) => {
                    for selection in selections {
                        review_name(context, placement, kinds, selection)?;
                    }
                }
            }
            if let Some(within) = rule.within.as_ref().filter(|_| !applied.contains(&index)) {
                return Err(within.place.error(
                    "this is true on no bare part of the selected sides, or only on one that is too narrow to resolve",
                ));
            }
        }
        boundary_checks::on_idle_rules(context, &placement.problem, kinds, replacements);
        Ok(())
    }
}

fn holds(placement: &Placement, test: &Coefficient, point: Point) -> Result<bool> {
    let value = test.formula.evaluate(point);
    if value.is_nan() {
        let point = vector::show(point, placement.model().space_dimension);
        return Err(test.place.error(format!("this is undefined at {point}")));
    }
    Ok(value != 0.0)
}

fn review_name(context: &Context, placement: &Placement, kinds: &Kinds, selection: &Selection) -> Result<()> {
    let (model, Selection { name, place, sides }) = (placement.model(), selection);
    let is_bare = |parent: SideId| model.sides_on(parent).any(|id| kinds.of_bare(id).is_some());
    let has_extent = |parent: SideId| model.sides_on(parent).any(|id| !model.piece(id.patch).is_collapsed(id.side));
    let joined = sides.iter().find(|&&parent| !is_bare(parent) && has_extent(parent));
    let is_on_axis = |parent: SideId| model.sides_on(parent).all(|id| placement.mesh.is_on_axis(id));
    let reason = match joined {
        Some(&parent) if is_on_axis(parent) => "lies on the axis",
        Some(_) => "is an interface",
        None => "is collapsed or empty",
    };
    if !sides.iter().any(|&parent| is_bare(parent)) {
        return Err(place.error(format!("`{name}` matches no outer side: it {reason}")));
    }
    if let Some(&parent) = joined {
        let side = model.parents.quote_side(parent);
        context.warn(format!("{place}: `{name}` includes {side}, which {reason} and takes no boundary condition"));
    }
    Ok(())
}
