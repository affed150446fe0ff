//! Finds the `[[boundary]]` entries that select each bare part, and reviews what their selectors have come to.

use super::bare_parts::{BarePart, Samples};
use super::candidates::Candidates;
use super::kinds::Kinds;
use super::nearest;
use crate::base::error::{Error, Result};
use crate::base::vector::{self, Bounds, Point};
use crate::formula::Formula;
use crate::geometry::{SideId, WholeSide};
use crate::layout::checks::boundary_checks::{self, Replacement};
use crate::layout::distribution::owners::{by_side, refuse_first};
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use crate::parallel::context::Context;
use crate::physics::Coefficient;
use crate::problem::{BoundaryRule, Selection, Selector};
use std::collections::{BTreeMap, BTreeSet};

/// This is what one rank has noticed of the selectors on its sides. Further cuts may still change it.
#[derive(Default)]
pub struct Findings {
    /// The rules that select some bare part.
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
    /// Collective. For each of this rank's bare `parts`, the rules that select it, in the config's order. Their `within`
    /// has no say in that. An error may be this rank's alone.
    pub fn select(
        &mut self,
        context: &Context,
        placement: &Placement,
        adjacency: &Adjacency,
        parts: &[BarePart],
    ) -> Result<Vec<Vec<usize>>> {
        let (nearest, mut candidates) =
            (nearest::sides(context, placement, adjacency, parts)?, Candidates::new(&placement.problem));
        let mut selected: Result<Vec<_>> =
            parts.iter().map(|part| self.rules_for(placement, adjacency, &mut candidates, &nearest, part)).collect();
        if placement.problem.model.has_regions {
            selected = context.comm.agree(selected).map(|own| self.on_whole_sides(context, placement, parts, own));
        }
        self.matched.extend(selected.iter().flatten().flatten());
        selected
    }

    /// Collective. Keeps a `where` on a side of a region only if it holds on all of that side as it was drawn. The
    /// selection would otherwise depend on how the region happens to be split.
    fn on_whole_sides(
        &mut self,
        context: &Context,
        placement: &Placement,
        parts: &[BarePart],
        mut selected: Vec<Vec<usize>>,
    ) -> Vec<Vec<usize>> {
        let (problem, model) = (&placement.problem, &placement.problem.model);
        let whole = |part: &BarePart| model.drawn_side(part.parent);
        let own: BTreeSet<(WholeSide, Vec<usize>)> =
            parts.iter().zip(&selected).filter_map(|(part, rules)| Some((whole(part)?, rules.clone()))).collect();
        let mut by_side = BTreeMap::<WholeSide, Vec<Vec<usize>>>::new();
        for (side, rules) in context.comm.concatenate(Vec::from_iter(own)) {
            by_side.entry(side).or_default().push(rules);
        }
        for (part, rules) in parts.iter().zip(&mut selected) {
            let Some(all) = whole(part).map(|side| &by_side[&side]) else { continue };
            let mut partial = None;
            rules.retain(|rule| match &problem.boundaries[*rule] {
                BoundaryRule { selector: Selector::Where(test), .. }
                    if !all.iter().all(|other| other.contains(rule)) =>
                {
                    partial = Some(test);
                    false
                }
                BoundaryRule { within, .. } => {
                    partial = partial.filter(|_| within.is_some());
                    true
                }
            });
            partial.into_iter().for_each(|test| self.warn_of_partial(placement, part, test));
        }
        selected
    }

    fn warn_of_partial(&mut self, placement: &Placement, part: &BarePart, test: &Coefficient) {
        let side = placement.problem.model.quote_side(part.parent);
        self.warnings.push((part.parent, format!(
            "{}: this is true on only a part of {side}, so that side is not selected; `within` picks a part of a side",
            test.place
        )));
    }

    /// `nearest` has the sides that the points of each rule have picked.
    fn rules_for(
        &mut self,
        placement: &Placement,
        adjacency: &Adjacency,
        candidates: &mut Candidates<'_>,
        nearest: &[Vec<SideId>],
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
                Selector::Near(_) => {
                    nearest[index].iter().any(|&id| problem.model.were_drawn_as_one([id, part.parent]))
                }
                Selector::Where(test) => {
                    let Samples { inside, all } = samples.get_or_insert_with(|| part.samples(placement, adjacency));
                    let holds = |&point: &Point| holds(placement, test, point);
                    let inside = inside.iter().map(holds).collect::<Result<Vec<bool>>>()?;
                    let everywhere = !inside.contains(&false)
                        && all.iter().try_fold(true, |so_far, point| Ok::<_, Error>(so_far && holds(point)?))?;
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
            self.warn_of_partial(placement, part, test);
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
                Selector::Where(_) | Selector::Near(_) => {}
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
