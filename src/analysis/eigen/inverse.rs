//! The inverse of the stiffness, which every search for eigenvalues applies.
//!
//! A product with the mass is a load like any other, so it is in the residual from which a slave takes its flux. A vector
//! holds all coefficients of this rank's patches.

use crate::analysis::verdict::{imprecision, sturdier_settings};
use crate::assembly::{Domain, Mass};
use crate::base::error::{Error, ErrorKind};
use crate::linalg::krylov::{Ending, System};
use crate::linalg::matrix::dense::{column, dot};
use crate::parallel::context::Context;
use crate::solver::{self, Expandable, Floating, KrylovSolver, Linearization, Refined};
use faer::{ColMut, ColRef, MatMut, MatRef};
use std::ops::Range;

/// This solves with the factorized stiffness, for loads alone: the data on the boundaries are zero.
pub struct Inverse<'a, 'b> {
    pub context: &'b Context,
    pub solver: &'a mut KrylovSolver<'b>,
    pub domains: &'a [Domain],
    pub floating: &'a Floating,
    /// Each patch's part of a vector.
    pub ranges: Vec<Range<usize>>,
    /// Whether each solve is refined, once that is known.
    refines: Option<bool>,
}

/// The residual at which a mode is accepted. Its eigenvalue then has about the square of that as its error.
pub fn mode_tolerance(tolerance: f64) -> f64 {
    0.1 * tolerance.sqrt()
}

pub fn slice(column: ColRef<'_, f64>) -> &[f64] {
    column.try_as_col_major().expect("vectors are stored by columns").as_slice()
}

pub fn slice_mut(column: ColMut<'_, f64>) -> &mut [f64] {
    column.try_as_col_major_mut().expect("vectors are stored by columns").as_slice_mut()
}

impl<'a, 'b> Inverse<'a, 'b> {
    pub fn new(Linearization { solver, domains, floating, .. }: &'a mut Linearization<'b>) -> Self {
        let (mut ranges, mut length) = (Vec::new(), 0);
        for domain in domains.iter() {
            ranges.push(length..length + domain.dofs());
            length += domain.dofs();
        }
        Self { context: solver.context, solver, domains, floating, ranges, refines: None }
    }

    /// The product with a matrix that has a block for each patch.
    pub fn product<T: Sync>(
        &self,
        blocks: &[T],
        vector: &[f64],
        apply: impl Fn(&T, &[f64]) -> Vec<f64> + Sync,
    ) -> Vec<f64> {
        let parts: Vec<Vec<f64>> = self
            .context
            .workers
            .map(blocks.iter().zip(&self.ranges), |(block, range)| apply(block, &vector[range.clone()]));
        parts.concat()
    }

    pub fn weighed(&self, masses: &[Mass], vector: &[f64]) -> Vec<f64> {
        self.product(masses, vector, Mass::product)
    }

    /// Collective.
    pub fn dot(&self, first: &[f64], second: &[f64]) -> f64 {
        self.context.comm.total(dot(first, second))
    }

    /// For each patch, its part of one vector after another.
    pub fn on_patches(&self, vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let on_patch =
            |range: &Range<usize>| vectors.iter().flat_map(|vector| &vector[range.clone()]).copied().collect();
        self.ranges.iter().map(on_patch).collect()
    }

    pub fn parts<'v>(&self, mut vector: &'v mut [f64]) -> Vec<&'v mut [f64]> {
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
    pub fn dimension(&self) -> usize {
        let coupling = &self.solver.system.operator.coupling;
        let mut interior = 0;
        for (domain, border) in self.domains.iter().zip(coupling.patches.iter().map(|patch| &patch.border)) {
            let held = border.dirichlet.keys().filter(|&&dof| border.position(dof).is_none()).count();
            interior += domain.dofs() - border.dofs.len() - held;
        }
        coupling.skeleton.total + self.solver.context.comm.total(interior as f64) as usize
    }

    /// Each of the first `count` free motions, of unit mass.
    pub fn rigid_modes(&self, count: usize) -> Vec<Vec<f64>> {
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

    /// Collective. `K⁻¹ loads`, with no part in the free motions.
    pub fn solve(&mut self, loads: MatRef<'_, f64>, answers: MatMut<'_, f64>) -> Ending {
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

    /// A random vector that depends on the patches, and not on their ranks.
    pub fn scattered(&self, number: usize) -> Vec<f64> {
        let mut values = Vec::new();
        for domain in self.domains {
            let mut random = fastrand::Rng::with_seed(((domain.index as u64) << 32) + number as u64);
            values.extend((0..domain.dofs()).map(|_| random.f64() - 0.5));
        }
        values
    }

    /// Collective. Gives each mode a sign that does not depend on round-off.
    pub fn orient(&self, modes: &mut [Vec<f64>]) {
        let reference = self.scattered(0);
        let mut products: Vec<f64> = modes.iter().map(|mode| dot(mode, &reference)).collect();
        self.context.comm.sum(&mut products);
        for (mode, product) in modes.iter_mut().zip(products) {
            mode.iter_mut().for_each(|value| *value *= product.signum());
        }
    }

    /// Collective. Those of the `wanted` modes that an earlier run has left on the patches.
    pub fn guesses(&self, start: &[Vec<f64>], wanted: Range<usize>) -> Vec<Vec<f64>> {
        let (context, domains) = (self.context, self.domains);
        let own = domains.iter().zip(start).map(|(domain, stored)| stored.len() / domain.dofs()).max().unwrap_or(0);
        let stored = context.comm.max(own as f64) as usize;
        let mode = |index: usize| {
            domains
                .iter()
                .zip(start)
                .flat_map(move |(domain, stored)| &stored[index * domain.dofs()..][..domain.dofs()])
        };
        wanted.filter(|&index| index < stored).map(|index| mode(index).copied().collect()).collect()
    }

    /// The error of a search that has had this `ending`.
    pub fn failure(&self, ending: Ending) -> Error {
        let solver = &self.solver;
        let (layout, preconditioner) = (solver.system.layout, solver.system.setup.kind);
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
}
