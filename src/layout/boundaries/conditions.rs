//! Gives each outer side its boundary condition. Selectors speak of the bare parts of the parents' sides.

use super::bare_parts::{BarePart, Samples};
use super::kinds::{Kinds, SideKind};
use crate::base::error::{Error, Result};
use crate::base::vector::{self, Point};
use crate::geometry::SideId;
use crate::layout::checks::boundary_checks::{self, Replacement};
use crate::layout::checks::near_misses::gap_setting;
use crate::layout::distribution::owners::by_side;
use crate::layout::distribution::placement::Placement;
use crate::layout::interfaces::adjacency::Adjacency;
use crate::layout::interfaces::roles::Bank;
use crate::parallel::context::Context;
use crate::physics::Coefficient;
use crate::problem::{Condition, Selection, Selector};
use std::collections::{BTreeMap, BTreeSet};

/// This is what one rank has noticed of the selectors on its sides.
#[derive(Default)]
pub struct Findings {
    /// The `where` rules that hold on some side.
    matched: BTreeSet<usize>,
    replacements: BTreeSet<Replacement>,
    warnings: Vec<(SideId, String)>,
}

/// Collective.
pub fn classify(
    context: &Context,
    placement: &Placement,
    adjacency: &Adjacency,
    banks: &BTreeMap<SideId, Bank>,
) -> Result<(Kinds, Findings)> {
    let kinds = vec![[SideKind::Collapsed; 6]; placement.local.len()];
    let mut classifier = Classifier { placement, adjacency, banks, kinds, findings: Findings::default() };
    context.comm.agree(classifier.classify_all())?;
    let Classifier { kinds, findings, .. } = classifier;
    let own = placement.local_sides().map(|id| (id, kinds[placement.local_index(id.patch)][id.side.index()]));
    let mut bare = context.comm.concatenate(own.filter(|(_, kind)| kind.rule().is_some()).collect());
    bare.sort_by_key(|entry| entry.0);
    Ok((Kinds { own: kinds, bare }, findings))
}

impl Findings {
    /// Collective. Refuses the selectors that select nothing, and warns of those that may not select what was meant.
    pub fn review(self, context: &Context, placement: &Placement, kinds: &Kinds) -> Result<()> {
        let Self { matched, replacements, mut warnings } = self;
        let matched = context.comm.concatenate(Vec::from_iter(matched));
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
                        review(context, placement, kinds, selection)?;
                    }
                }
            }
        }
        boundary_checks::on_idle_rules(context, &placement.problem, kinds, replacements);
        Ok(())
    }
}

fn review(context: &Context, placement: &Placement, kinds: &Kinds, selection: &Selection) -> Result<()> {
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

/// Works on one rank's patches.
struct Classifier<'a> {
    placement: &'a Placement,
    adjacency: &'a Adjacency,
    banks: &'a BTreeMap<SideId, Bank>,
    kinds: Vec<[SideKind; 6]>,
    findings: Findings,
}

impl Classifier<'_> {
    fn classify_all(&mut self) -> Result<()> {
        let (placement, model) = (self.placement, self.placement.model());
        for (local, &patch) in placement.local.iter().enumerate() {
            for id in placement.sides(patch) {
                if let Some(bank) = self.banks.get(&id) {
                    self.kinds[local][id.side.index()] =
                        if bank.is_master { SideKind::Master } else { SideKind::Slave };
                } else if placement.mesh.is_on_axis(id) && !model.piece(patch).is_collapsed(id.side) {
                    self.kinds[local][id.side.index()] = SideKind::Axis;
                }
            }
        }
        for parent in placement.local_parents().into_iter().flat_map(|parent| placement.sides(parent)) {
            for part in BarePart::all_of(placement, self.adjacency, parent) {
                let rule = self.rule_for(&part)?;
                for id in part.sides {
                    let kind =
                        if self.banks.contains_key(&id) { self.carrier(id, rule)? } else { SideKind::Outer(rule) };
                    self.kinds[placement.local_index(id.patch)][id.side.index()] = kind;
                }
            }
        }
        Ok(())
    }

    /// The kind of a partly covered side. It cannot take Dirichlet data, since those belong to dofs, and the dofs of
    /// such a side reach under its footprints.
    fn carrier(&self, id: SideId, rule: Option<usize>) -> Result<SideKind> {
        let (problem, model) = (&self.placement.problem, self.placement.model());
        if let Condition::Natural { .. } = problem.condition(rule, model.parent(id.patch)) {
            return Ok(SideKind::Carrier(rule));
        }
        let (place, cause) = match rule {
            Some(index) => (&problem.boundaries[index].place, "this one"),
            None => (&model.shape(id.patch).place, "the default"),
        };
        let (side, bare) = (model.quote_side(id), self.adjacency.partly_covered[&id]);
        let cut = if problem.coupling.cuts { String::new() } else { format!(", or {}", problem.setting_to_cut()) };
        let gap = match gap_setting(self.placement, bare.distance).filter(|_| bare.is_narrow) {
            Some(setting) => format!(". If its bare part is only a gap, set {setting}"),
            None => String::new(),
        };
        Err(place.error(format!(
            "side {side} is partly covered by {}, and no cut isolates its bare part, so that cannot take a Dirichlet \
             condition such as {cause}. Give {side} a Neumann or Robin condition{cut}{gap}",
            model.quote_side(self.adjacency.of(id)[0])
        )))
    }

    /// The last rule that selects a bare part.
    fn rule_for(&mut self, part: &BarePart) -> Result<Option<usize>> {
        let (problem, parent) = (&self.placement.problem, part.parent);
        let (mut chosen, mut partial, mut samples) = (None, None, None);
        for (index, rule) in problem.boundaries.iter().enumerate() {
            let selects = match &rule.selector {
                Selector::Named(selections) => selections.iter().any(|selection| selection.contains(parent)),
                Selector::Where(test) => {
                    let Samples { inside, all } =
                        samples.get_or_insert_with(|| part.samples(self.placement, self.adjacency));
                    let holds = |&point: &Point| self.holds(test, point);
                    let inside = inside.iter().map(holds).collect::<Result<Vec<bool>>>()?;
                    let everywhere = !inside.contains(&false)
                        && all.iter().try_fold(true, |so_far, point| Ok::<_, Error>(so_far && holds(point)?))?;
                    self.findings.matched.extend(everywhere.then_some(index));
                    if !everywhere && inside.contains(&true) {
                        partial = Some(test);
                    }
                    everywhere
                }
            };
            if selects {
                self.findings.replacements.extend(chosen.map(|earlier| Replacement { earlier, later: index }));
                (chosen, partial) = (Some(index), None);
            }
        }
        let side = || problem.model.quote_side(parent);
        self.findings.warnings.extend(partial.map(|test| {
            (parent, format!("{}: this is true on only a part of {}, so that side is not selected", test.place, side()))
        }));
        match chosen.map(|index| &problem.boundaries[index]) {
            Some(rule) if rule.condition.uses_exact() && problem.physics(parent.patch).exact.is_none() => {
                Err(rule.place.error(format!("\"exact\" needs `problem.exact`, which side {} does not have", side())))
            }
            _ => Ok(chosen),
        }
    }

    fn holds(&self, test: &Coefficient, point: Point) -> Result<bool> {
        let value = test.formula.evaluate(point);
        if value.is_nan() {
            let point = vector::show(point, self.placement.model().space_dimension);
            return Err(test.place.error(format!("this is undefined at {point}")));
        }
        Ok(value != 0.0)
    }
}
