//! Decides which richer solves are worth their time.

use crate::layout::{Effort, Layout};
use crate::parallel::context::Context;
use crate::problem::{Enrichment, Refinement};

/// A run estimates its error unasked if that is predicted to take no longer than this on one core.
const CHEAP_SECONDS: f64 = 5.0;
/// Halving the spans shows more of a singularity than a higher degree does. It is done as well if it takes no longer
/// than the first of these times, or no longer than the second and so many times as long as the higher degree.
const HALVING_SECONDS: [f64; 2] = [0.05, 1.5];
const HALVING_OVER_DEGREE: f64 = 5.0;

/// This says when the error is estimated. `mesh.accuracy` estimates it in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Estimation {
    #[default]
    IfCheap,
    Always,
    Never,
}

/// This is one solve that is planned on a richer discretization.
pub struct RicherSolve {
    pub enrichment: Enrichment,
    pub refinement: Refinement,
    pub effort: Effort,
}

/// The plan lists the solves that estimate the error on one layout.
pub struct EstimatePlan {
    pub(super) solves: Vec<RicherSolve>,
}

impl EstimatePlan {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout) -> Self {
        let with = |enrichment: Enrichment| {
            let refinement = Refinement { enrichment: Some(enrichment), ..layout.mesh.refinement.clone() };
            RicherSolve { enrichment, effort: Effort::new(context, layout, &refinement), refinement }
        };
        let (degree, spans) = (with(Enrichment::Degree), with(Enrichment::Spans));
        let [least, most] = HALVING_SECONDS;
        let halves = spans.effort.seconds <= (HALVING_OVER_DEGREE * degree.effort.seconds).clamp(least, most);
        let mut solves = vec![degree];
        solves.extend(halves.then_some(spans));
        solves.extend(layout.problem.analysis.time().map(|_| with(Enrichment::Steps)));
        Self { solves }
    }

    /// Collective. Why a run on this layout makes no estimate, if it makes none.
    pub fn reason_to_skip(context: &Context, layout: &Layout, estimation: Estimation) -> Option<String> {
        if layout.problem.accuracy.is_some() || estimation == Estimation::Always {
            return None;
        } else if estimation == Estimation::Never {
            return Some("it is turned off".into());
        }
        let seconds: f64 = Self::new(context, layout).solves.iter().map(|solve| solve.effort.seconds).sum();
        (seconds > CHEAP_SECONDS)
            .then(|| format!("it would take about {seconds:.0} s on one core; `--estimate` asks for it"))
    }
}
