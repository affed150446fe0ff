//! The figures of a run. Their names are the keys of the JSON summary.

use super::boundaries::{Boundary, boundaries};
use super::interfaces::{self, Mismatch};
use super::norms::{self, ErrorNorms};
use crate::comm::Traffic;
use crate::context::{Accounts, Context, PHASES};
use crate::error::Result;
use crate::layout::{Budget, Layout};
use crate::linalg::krylov::Ending;
use crate::problem::Choice;
use crate::solver::{Balance, CoarseCost, Solved};
use serde::{Serialize, Serializer};

/// What is known before a solve.
#[derive(Clone, Debug, Serialize)]
pub struct Description {
    pub ranks: usize,
    /// The most that any rank has.
    pub threads: usize,
    pub dimension: usize,
    pub patches: usize,
    pub interfaces: usize,
    pub dofs: usize,
    /// The lowest of any patch and direction.
    pub degree: usize,
    /// The largest element size in parameter space.
    pub h: f64,
    pub measure: f64,
    pub max_gap: f64,
    pub imbalance: f64,
    pub estimated_memory_bytes: u64,
    pub boundaries: Vec<Boundary>,
}

impl Description {
    /// Collective.
    pub fn new(context: &Context, layout: &Layout, budget: Budget) -> Self {
        let (comm, problem) = (&context.comm, &layout.problem);
        let sizes = layout.local_parents().into_iter().map(|parent| layout.joined.sizes(parent));
        Self {
            ranks: comm.size(),
            threads: comm.max(context.workers.threads() as f64) as usize,
            dimension: problem.model.dimension,
            patches: problem.model.patches(),
            interfaces: layout.interfaces.len(),
            dofs: layout.dofs(),
            degree: problem
                .resolutions
                .iter()
                .flat_map(|resolution| resolution.degrees)
                .filter(|&degree| degree > 0)
                .min()
                .unwrap_or(0),
            h: comm.max(sizes.map(|sizes| sizes.largest_element).fold(0.0, f64::max)),
            measure: layout.measure(),
            max_gap: layout.max_gap(),
            imbalance: layout.imbalance,
            estimated_memory_bytes: comm.max(budget.bytes) as u64,
            boundaries: boundaries(layout),
        }
    }
}

/// What is computed from a solution.
pub struct Findings {
    pub error: Option<ErrorNorms>,
    /// Per parent of this rank, the constant by which the exact solution is shifted.
    pub means: Vec<f64>,
    /// Per interface, on the root.
    pub mismatches: Vec<Mismatch>,
}

impl Findings {
    /// Collective. It leaves the solution on the user's patches, with their pieces joined.
    pub fn new(context: &Context, layout: &Layout, solved: &mut Solved) -> Result<Self> {
        let mismatches = interfaces::mismatches(context, layout, &solved.patches)?;
        solved.patches = super::joining::join(context, layout, std::mem::take(&mut solved.patches));
        let means = norms::exact_means(context, layout, &solved.patches)?;
        Ok(Self {
            error: layout
                .problem
                .has_exact()
                .then(|| norms::against_exact(context, &solved.patches, &means))
                .transpose()?,
            mismatches,
            means,
        })
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Worst {
    pub value: f64,
    /// The size of the trace or the flux itself on that interface.
    pub scale: f64,
    pub master: String,
    pub slave: String,
}

/// Over the ranks.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spread {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let (min, max) =
            values.clone().fold((f64::INFINITY, 0.0_f64), |(min, max), value| (min.min(value), max.max(value)));
        Self { min, mean: values.clone().sum::<f64>() / values.count() as f64, max }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Communication {
    pub messages: Spread,
    pub bytes: Spread,
    pub collectives: Spread,
    pub collective_bytes: Spread,
}

impl Communication {
    fn of(ranks: impl Iterator<Item = Traffic> + Clone) -> Self {
        let spread = |count: fn(Traffic) -> u64| Spread::of(ranks.clone().map(move |traffic| count(traffic) as f64));
        Self {
            messages: spread(|traffic| traffic.messages),
            bytes: spread(|traffic| traffic.bytes),
            collectives: spread(|traffic| traffic.collectives),
            collective_bytes: spread(|traffic| traffic.collective_bytes),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct PhaseCost {
    pub seconds: Spread,
    pub waiting: Spread,
    #[serde(flatten)]
    pub communication: Communication,
}

#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub converged: bool,
    pub iterations: usize,
    pub residual: f64,
    pub method: &'static str,
    pub preconditioner: &'static str,
    pub local: &'static str,
    #[serde(flatten)]
    pub description: Description,
    pub skeleton_dofs: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<ErrorNorms>,
    pub balance: Balance,
    pub worst_jump: Option<Worst>,
    pub worst_flux_imbalance: Option<Worst>,
    #[serde(serialize_with = "as_map")]
    pub seconds: Vec<(&'static str, f64)>,
    #[serde(serialize_with = "as_map")]
    pub phases: Vec<(&'static str, PhaseCost)>,
    pub per_iteration: Communication,
    pub coarse: CoarseCost,
    #[serde(serialize_with = "as_map")]
    pub flops: Vec<(&'static str, f64)>,
    pub peak_memory_bytes: u64,
    pub total_memory_bytes: u64,
    pub warnings: Vec<String>,
}

fn as_map<S: Serializer>(
    entries: &[(&'static str, impl Serialize)],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
}

impl Summary {
    /// Collective. It reads the clock, so it comes last.
    pub fn new(
        context: &Context,
        layout: &Layout,
        mut description: Description,
        solved: &Solved,
        findings: &Findings,
    ) -> Self {
        let (comm, settings, history) = (&context.comm, &layout.problem.solver, &solved.outcome.history);
        description
            .boundaries
            .iter_mut()
            .zip(&solved.totals.fluxes)
            .for_each(|(boundary, flux)| boundary.flux = Some(*flux));
        let worst = |pick: fn(&Mismatch) -> [f64; 2]| {
            let found = comm.broadcast(0, || {
                findings.mismatches.iter().map(pick).enumerate().max_by(|a, b| a.1[0].total_cmp(&b.1[0]))
            });
            found.map(|(index, [value, scale])| {
                let [master, slave] = [layout.interfaces[index].master, layout.interfaces[index].slave]
                    .map(|id| layout.problem.model.side_name(id));
                Worst { value, scale, master, slave }
            })
        };
        let (worst_jump, worst_flux_imbalance) =
            (worst(|found| [found.jump, found.trace]), worst(|found| [found.flux_imbalance, found.flux]));
        let ranks: Vec<(Accounts, Traffic, f64)> =
            comm.all_gather((context.accounts(), solved.per_iteration, crate::memory::peak()));
        let cost = |phase: usize| PhaseCost {
            seconds: Spread::of(ranks.iter().map(|rank| rank.0[phase].0)),
            waiting: Spread::of(ranks.iter().map(|rank| rank.0[phase].1.waiting)),
            communication: Communication::of(ranks.iter().map(|rank| rank.0[phase].1)),
        };
        let phases: Vec<_> = PHASES.into_iter().zip((0..).map(cost)).collect();
        let total = Spread::of(ranks.iter().map(|rank| rank.0.iter().map(|account| account.0).sum())).max;
        Self {
            converged: solved.outcome.ending == Ending::Converged,
            iterations: history.len() - 1,
            residual: history[history.len() - 1],
            method: settings.method.word(),
            preconditioner: solved.preconditioner.word(),
            local: settings.local.word(),
            description,
            skeleton_dofs: solved.skeleton_dofs,
            error: findings.error,
            balance: solved.totals.balance,
            worst_jump,
            worst_flux_imbalance,
            seconds: phases.iter().map(|(name, cost)| (*name, cost.seconds.max)).chain([("total", total)]).collect(),
            phases,
            per_iteration: Communication::of(ranks.iter().map(|rank| rank.1)),
            coarse: solved.coarse,
            flops: ["assembly", "factorization"].into_iter().zip(solved.operations).collect(),
            peak_memory_bytes: Spread::of(ranks.iter().map(|rank| rank.2)).max as u64,
            total_memory_bytes: ranks.iter().map(|rank| rank.2).sum::<f64>() as u64,
            warnings: context.warnings(),
        }
    }

    pub fn total_seconds(&self) -> f64 {
        self.seconds[PHASES.len()].1
    }

    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("plain data serializes")
    }
}
