//! The lowest natural modes, `A u = λ M u`.
//!
//! `M u` is a load like any other, so it is in the residual from which a slave takes its flux, and one stationary solve
//! applies `A⁻¹ M`. A vector holds all coefficients of this rank's patches. The free motions of floating bodies are the
//! modes with λ = 0, and the search runs in their complement.

use super::observer::Observer;
use super::session::SolveSession;
use super::solved::{Solved, SolvedPatch, Spectrum};
use super::verdict::{imprecision, sturdier_settings};
use crate::assembly::{Domain, Mass};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::simd::Lanes;
use crate::base::text;
use crate::base::vector::grid;
use crate::layout::{Budget, Layout};
use crate::linalg::eigen::arnoldi::{self, Eigenpairs, Goal, Pencil, Ritz};
use crate::linalg::krylov::{Ending, Outcome, System};
use crate::linalg::matrix::dense::{column, dot};
use crate::parallel::context::{Context, Phase};
use crate::problem::{Condition, ModeRequest};
use crate::solver::{
    self, Discretization, Expandable, FactorCache, Floating, KrylovSolver, Linearization, Loads, Refined,
};
use crate::spline::Rule;
use faer::{ColMut, ColRef, MatMut, MatRef};
use std::ops::Range;

/// An eigenvalue whose imaginary part is more than this share of it gets a warning.
const COMPLEX: f64 = 0.01;

/// What the search has found.
struct Found {
    outcome: Outcome,
    /// The eigenvalues are in increasing order.
    eigenvalues: Vec<f64>,
    /// For each patch of this rank, the coefficients of one mode after another.
    coefficients: Vec<Vec<f64>>,
}

struct Vibration<'a, 'b> {
    solver: &'a mut KrylovSolver<'b>,
    domains: &'a [Domain],
    floating: &'a Floating,
    masses: Vec<Mass>,
    /// Each patch's part of a vector.
    ranges: Vec<Range<usize>>,
    /// Whether each solve is refined, once that is known.
    refines: Option<bool>,
}

/// The residual at which a mode is accepted. Its eigenvalue then has about the square of that as its error.
fn mode_tolerance(tolerance: f64) -> f64 {
    0.1 * tolerance.sqrt()
}

fn slice(column: ColRef<'_, f64>) -> &[f64] {
    column.try_as_col_major().expect("vectors are stored by columns").as_slice()
}

fn slice_mut(column: ColMut<'_, f64>) -> &mut [f64] {
    column.try_as_col_major_mut().expect("vectors are stored by columns").as_slice_mut()
}

impl Vibration<'_, '_> {
    fn parts<'v>(&self, mut vector: &'v mut [f64]) -> Vec<&'v mut [f64]> {
        self.ranges.iter().map(|range| vector.split_off_mut(..range.len()).unwrap_or_default()).collect()
    }

    /// Collective. Takes the round-off of the matrices out of the `answer` to a `load`, if it matters. The first answer
    /// decides that, since it holds mostly the softest modes, which suffer most.
    fn refine(&mut self, load: &[f64], answer: &mut [f64], has_stalled: bool) -> Ending {
        if self.refines.is_none() {
            let (context, round_off) = (self.solver.context, &self.solver.round_off);
            let size = context.comm.max(column(answer).norm_max());
            let force = context.comm.total(dot(load, answer)).abs() / size;
            let parts: Vec<&[f64]> = self.ranges.iter().map(|range| &answer[range.clone()]).collect();
            if !round_off.matters_for(context, &parts, force) {
                self.refines = Some(false);
            }
        }
        if self.refines == Some(false) && !(has_stalled && self.solver.round_off.matters()) {
            return if has_stalled { Ending::Stalled } else { Ending::Converged };
        }
        match solver::refine_response(self.solver, self.domains, load, answer) {
            Ok(Refined { ending, history, .. }) => {
                self.refines.get_or_insert(!history.is_empty());
                if ending == Ending::OutOfIterations { Ending::Stalled } else { ending }
            }
            Err(_) => Ending::Stalled,
        }
    }

    /// Collective. The number of modes that the mesh has.
    fn dimension(&self) -> usize {
        let coupling = &self.solver.system.operator.coupling;
        let mut interior = 0;
        for (domain, border) in self.domains.iter().zip(coupling.patches.iter().map(|patch| &patch.border)) {
            let held = border.dirichlet.keys().filter(|&&dof| border.position(dof).is_none()).count();
            interior += domain.dofs() - border.dofs.len() - held;
        }
        coupling.skeleton.total + self.solver.context.comm.total(interior as f64) as usize
    }

    /// Each of the first `count` free motions, of unit mass.
    fn rigid_modes(&self, count: usize) -> Vec<Vec<f64>> {
        let bodies = self.floating.bodies.iter().enumerate();
        let all = bodies.flat_map(|(index, body)| body.motions.iter().map(move |motion| (index, body.measure, motion)));
        let mut modes = Vec::new();
        for (body, measure, motion) in all.take(count) {
            let mut mode = Vec::new();
            for (domain, afloat) in self.domains.iter().zip(&self.floating.patches) {
                let factor = f64::from(afloat.as_ref().is_some_and(|afloat| afloat.body == body)) / measure.sqrt();
                mode.extend(motion.coefficients(&domain.space.points).iter().map(|value| factor * value));
            }
            modes.push(mode);
        }
        modes
    }

    /// Collective. Gives each mode a sign that does not depend on round-off.
    fn orient(&mut self, vectors: MatRef<'_, f64>) -> Vec<Vec<f64>> {
        let reference = self.scattered(0);
        let mut products: Vec<f64> = vectors.col_iter().map(|vector| dot(slice(vector), &reference)).collect();
        self.sum(&mut products);
        let signed =
            |(vector, product): (ColRef<'_, f64>, f64)| vector.iter().map(|value| value * product.signum()).collect();
        vectors.col_iter().zip(products).map(signed).collect()
    }
}

impl Pencil for Vibration<'_, '_> {
    fn weigh(&mut self, vectors: MatRef<'_, f64>, products: MatMut<'_, f64>) {
        let mut work = Vec::new();
        for (vector, product) in vectors.col_iter().zip(products.col_iter_mut()) {
            let inputs = self.ranges.iter().map(|range| &slice(vector)[range.clone()]);
            work.extend(self.masses.iter().zip(inputs).zip(self.parts(slice_mut(product))));
        }
        self.solver.context.workers.for_each(work, |((mass, vector), product)| mass.apply(vector, product));
    }

    fn solve(&mut self, loads: MatRef<'_, f64>, answers: MatMut<'_, f64>) -> Ending {
        let context = self.solver.context;
        let mut condensed: Vec<_> =
            context.workers.map(self.solver.system.operator.patches.iter().zip(&self.ranges), |(patch, range)| {
                let own: Vec<&[f64]> = loads.col_iter().map(|load| &slice(load)[range.clone()]).collect();
                patch.solver.condense_each(&own).into_iter()
            });
        let mut coupled: Vec<Vec<Expandable>> = self.ranges.iter().map(|_| Vec::new()).collect();
        let mut stalls = Vec::new();
        for _ in 0..loads.ncols() {
            // Refinement iterates by itself.
            let tolerance = (self.refines != Some(true)).then_some(self.solver.settings.tolerance);
            let (ending, parts) =
                self.solver.couple(condensed.iter_mut().filter_map(Iterator::next).collect(), tolerance);
            match ending {
                _ if self.solver.system.interrupted() => return Ending::Interrupted,
                Ending::Converged | Ending::Stalled => stalls.push(ending == Ending::Stalled),
                _ => return Ending::Stalled,
            }
            for (own, part) in coupled.iter_mut().zip(parts) {
                own.push(part);
            }
        }
        let patches = self.solver.system.operator.patches.iter().zip(coupled);
        let expanded: Vec<_> = context.workers.map(patches, |(patch, own)| patch.solver.expand_each(own));
        for (column, answer) in answers.col_iter_mut().enumerate() {
            let answer = slice_mut(answer);
            for (part, own) in self.parts(answer).into_iter().zip(&expanded) {
                part.copy_from_slice(&own[column]);
            }
            match self.refine(slice(loads.col(column)), answer, stalls[column]) {
                Ending::Converged => self.floating.remove_means(context, self.domains, &mut self.parts(answer)),
                ending => return ending,
            }
        }
        Ending::Converged
    }

    fn sum(&mut self, values: &mut [f64]) {
        self.solver.context.comm.sum(values);
    }

    fn shared(&mut self, compute: impl FnOnce() -> Option<Ritz>) -> Option<Ritz> {
        self.solver.context.comm.broadcast(0, compute)
    }

    /// A random vector that depends on the patches, and not on their ranks.
    fn scattered(&self, number: usize) -> Vec<f64> {
        let mut values = Vec::new();
        for domain in self.domains {
            let mut random = fastrand::Rng::with_seed(((domain.index as u64) << 32) + number as u64);
            values.extend((0..domain.dofs()).map(|_| random.f64() - 0.5));
        }
        values
    }

    fn report(&self, step: usize, residual: f64) {
        self.solver.context.progress.phase(format!("modes, step {step}, residual {residual:.1e}"));
    }
}

/// The search finds the eigenvalues nearest to zero, and those are the lowest only if none is negative.
fn refuse_negative_terms(layout: &Layout, domain: &Domain) -> Result<()> {
    let (reaction, complaint) = (
        domain.physics().equation.reaction(),
        "`[modes]` needs this to be 0 or more, or the lowest modes could be missed",
    );
    if !reaction.formula.is_zero() {
        domain.walk_data(&domain.quadrature(1), |_, points| {
            let is_sound = |batch: usize| Lanes::splat(-f64::MIN_POSITIVE).all_below(points.reaction(batch));
            if (0..points.batches()).all(is_sound) { Ok(()) } else { Err(reaction.place.error(complaint)) }
        })?;
    }
    for id in layout.sides(domain.index) {
        let Some(Condition::Natural { coefficient: Some(coefficient), .. }) = layout.condition(id) else { continue };
        let nodes =
            id.side.knots(&domain.space.knots).each_ref().map(|knots| Rule::gauss(knots, knots.degree + 1).points);
        if grid(&nodes).any(|t| coefficient.formula.evaluate(domain.piece().just_inside(id.side, t)) < 0.0) {
            return Err(coefficient.place.error(complaint));
        }
    }
    Ok(())
}

/// Collective. The observer may give earlier modes to begin from.
pub fn solve(
    session: &SolveSession<'_>,
    layout: &Layout,
    budget: Budget,
    wanted: &ModeRequest,
    observer: &mut dyn Observer,
) -> Result<Solved> {
    let (context, domains) = (session.context, solver::domains(session.context, layout));
    let start = observer.start(layout, &domains)?.map(|start| start.coefficients);
    let mut discretization = Discretization::new(context, layout, domains)?;
    let mut linear = discretization.linearize(0.0, Loads::Fixed, session.limit(budget), FactorCache::default())?;

    context.enter(Phase::Solve);
    let Found { outcome, eigenvalues, coefficients } = lowest(&mut linear, wanted, start)?;
    let (report, _) = linear.finish();
    let frequency = |eigenvalue: &f64| eigenvalue.max(0.0).sqrt() / std::f64::consts::TAU;
    let frequencies =
        if layout.problem.equation().has_inertia() { eigenvalues.iter().map(frequency).collect() } else { Vec::new() };
    Ok(Solved {
        spectrum: Spectrum { eigenvalues, frequencies },
        tolerance: mode_tolerance(layout.solver.tolerance),
        ..Solved::new(layout, SolvedPatch::all(discretization.domains, coefficients), outcome, report)
    })
}

/// Collective. `start` may give each patch's coefficients of earlier modes.
fn lowest(
    linear: &mut Linearization<'_>,
    ModeRequest { count, place }: &ModeRequest,
    start: Option<Vec<Vec<f64>>>,
) -> Result<Found> {
    let (solver, layout, domains, floating) = (&mut linear.solver, linear.layout, &*linear.domains, linear.floating);
    let (context, settings, zeros) = (solver.context, solver.settings, floating.motions().min(*count));
    let masses: Result<Vec<_>> =
        context.workers.map(domains, |domain| refuse_negative_terms(layout, domain).and_then(|()| Mass::new(domain)));
    let (mut ranges, mut length) = (Vec::new(), 0);
    for domain in domains {
        ranges.push(length..length + domain.dofs());
        length += domain.dofs();
    }
    let mut pencil =
        Vibration { solver, domains, floating, masses: context.comm.agree(masses)?, ranges, refines: None };
    let dimension = pencil.dimension();
    if dimension < *count {
        return Err(
            place.error(format!("this mesh has only {}; give it more elements", text::count(dimension, "mode")))
        );
    }
    let (mut eigenvalues, mut modes) = (vec![0.0; zeros], pencil.rigid_modes(zeros));
    let mut outcome = Outcome { ending: Ending::Converged, history: vec![0.0], residual: Vec::new() };
    if zeros < *count {
        let (tolerance, max_steps) = (mode_tolerance(settings.tolerance), settings.max_iterations);
        let goal = Goal { count: count - zeros, rank: dimension - zeros, tolerance, max_steps };
        let guesses = start.map_or(Vec::new(), |start| guesses(context, domains, &start, zeros..*count));
        pencil.solver.expect_solves(5 * goal.count + 10);
        let Eigenpairs { ending, history, values, vectors } = arnoldi::largest(&mut pencil, goal, &guesses);
        if values.is_empty() || matches!(ending, Ending::Stalled | Ending::Imprecise) {
            return Err(failure(pencil.solver, ending));
        }
        solver::review_round_off(pencil.solver);
        for value in values {
            let eigenvalue = value.real / (value.real.powi(2) + value.imaginary.powi(2));
            eigenvalues.push(eigenvalue);
            if ending == Ending::Converged && value.imaginary > COMPLEX * value.real {
                context.warn(format!(
                    "modes {} and {} come out complex, and their real part {eigenvalue:.4e} is given; the mesh is too coarse for them at its interfaces",
                    eigenvalues.len(),
                    eigenvalues.len() + 1
                ));
            }
        }
        modes.extend(pencil.orient(vectors.as_ref()));
        outcome = Outcome { ending, history, ..outcome };
    }
    let on_patch = |range: &Range<usize>| modes.iter().flat_map(|mode| &mode[range.clone()]).copied().collect();
    Ok(Found { outcome, eigenvalues, coefficients: pencil.ranges.iter().map(on_patch).collect() })
}

/// Collective. Those of the `wanted` modes that an earlier run has left on the patches.
fn guesses(context: &Context, domains: &[Domain], start: &[Vec<f64>], wanted: Range<usize>) -> Vec<Vec<f64>> {
    let own = domains.iter().zip(start).map(|(domain, stored)| stored.len() / domain.dofs()).max().unwrap_or(0);
    let stored = context.comm.max(own as f64) as usize;
    let mode = |index: usize| {
        domains.iter().zip(start).flat_map(move |(domain, stored)| &stored[index * domain.dofs()..][..domain.dofs()])
    };
    wanted.filter(|&index| index < stored).map(|index| mode(index).copied().collect()).collect()
}

fn failure(solver: &KrylovSolver<'_>, ending: Ending) -> Error {
    let (layout, preconditioner) = (solver.system.layout, solver.system.kind);
    let sturdier = sturdier_settings(layout, preconditioner).filter(|_| solver.round_off.is_severe());
    match (ending, sturdier) {
        (Ending::Interrupted, _) => {
            Error::new(ErrorKind::Interrupted, "stopped by a signal, before there were any modes to save")
        }
        (Ending::Imprecise, _) => imprecision(layout, preconditioner, Some(solver.round_off.worst_error)),
        (_, Some(settings)) => Error::new(
            ErrorKind::NotConverged,
            format!("no convergence in the search for the modes. Try {settings}, since round-off is severe here"),
        ),
        _ => Error::new(
            ErrorKind::NotConverged,
            "no convergence in the search for the modes. Try a higher `solver.max_iterations`; or `solver.preconditioner = \"direct\"`; or `solver.local = \"cholesky\"`",
        ),
    }
}
