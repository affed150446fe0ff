//! Gives each outer side its boundary condition.

use super::{Layout, SideKind, by_side};
use crate::context::Context;
use crate::error::Result;
use crate::geometry::SideId;
use crate::problem::{Data, Datum, Selector};
use crate::vector::{self, Point};

/// What a rank has learnt about the selectors from its own sides.
#[derive(Default)]
struct Findings {
    /// The `where` rules that hold on some side.
    matched: Vec<usize>,
    warnings: Vec<(SideId, String)>,
}

/// Collective. The kind of every side.
pub fn classify(context: &Context, layout: &Layout) -> Result<Vec<[SideKind; 6]>> {
    let (model, rules) = (&layout.problem.model, &layout.problem.boundaries);
    let mut findings = Findings::default();
    let kinds = layout.local.iter().map(|&patch| {
        let mut kinds = [SideKind::Collapsed; 6];
        for id in layout.sides(patch).filter(|id| !model.piece(patch).is_collapsed(id.side)) {
            kinds[id.side.index()] = match layout.banks.get(&id) {
                Some(bank) if bank.is_master => SideKind::Master,
                Some(_) => SideKind::Slave,
                None => SideKind::Outer(rule_for(layout, id, &mut findings)?),
            };
        }
        Ok(kinds)
    });
    let kinds = layout.by_patch(context, context.comm.agree(kinds.collect())?);
    findings.matched.sort_unstable();
    findings.matched.dedup();
    let matched = context.comm.concatenate(findings.matched);
    context.warn_all(by_side(context, findings.warnings));
    for (index, rule) in rules.iter().enumerate() {
        match &rule.selector {
            Selector::Where(test) if !matched.contains(&index) => {
                return Err(test.place.error("this is true on the whole of no outer side"));
            }
            Selector::Where(_) => {}
            Selector::Named(selections) => {
                for selection in selections {
                    let kind = |id: &SideId| kinds[id.patch][id.side.index()];
                    let joined =
                        selection.sides.iter().find(|id| matches!(kind(id), SideKind::Master | SideKind::Slave));
                    if !selection.sides.iter().any(|id| matches!(kind(id), SideKind::Outer(_))) {
                        let reason = if joined.is_some() { "is an interface" } else { "is collapsed or empty" };
                        return Err(selection
                            .place
                            .error(format!("`{}` matches no outer side: it {reason}", selection.name)));
                    }
                    if let Some(&id) = joined {
                        let (place, side) = (&selection.place, model.quote_side(id));
                        context.warn(format!(
                            "{place}: `{}` includes {side}, which is an interface and takes no boundary condition",
                            selection.name
                        ));
                    }
                }
            }
        }
    }
    Ok(kinds)
}

/// The last rule that selects an outer side.
fn rule_for(layout: &Layout, id: SideId, findings: &mut Findings) -> Result<Option<usize>> {
    let (problem, mut chosen, mut partial) = (&layout.problem, None, None);
    for (index, rule) in problem.boundaries.iter().enumerate() {
        let selects = match &rule.selector {
            Selector::Named(selections) => selections.iter().any(|selection| selection.contains(id)),
            Selector::Where(test) => {
                let face = problem.model.face(id);
                let holds = |point: Point| holds(layout, test, point);
                let inside = face.projector.seeds().map(holds).collect::<Result<Vec<bool>>>()?;
                let everywhere = !inside.contains(&false)
                    && face.samples().into_iter().try_fold(true, |all, t| Ok(all && holds(face.point(t))?))?;
                findings.matched.extend(everywhere.then_some(index));
                if !everywhere && inside.contains(&true) {
                    partial = Some(test);
                }
                everywhere
            }
        };
        if selects {
            (chosen, partial) = (Some(index), None);
        }
    }
    let side = || problem.model.quote_side(id);
    findings.warnings.extend(partial.map(|test| {
        (id, format!("{}: this is true on only a part of {}, so that side is not selected", test.place, side()))
    }));
    match chosen.map(|index| &problem.boundaries[index]) {
        Some(rule) if matches!(rule.condition.data(), Data::Exact) && problem.physics(id.patch).exact.is_none() => {
            Err(rule.place.error(format!("\"exact\" needs `problem.exact`, which side {} does not have", side())))
        }
        _ => Ok(chosen),
    }
}

fn holds(layout: &Layout, test: &Datum, point: Point) -> Result<bool> {
    match test.formula.evaluate(point) {
        value if value.is_nan() => Err(test
            .place
            .error(format!("this is undefined at {}", vector::show(point, layout.problem.model.space_dimension)))),
        value => Ok(value != 0.0),
    }
}
