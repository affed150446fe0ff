//! What the coupled system needs from one patch, whichever way that patch is solved.

use super::direct::Direct;
use super::factorizer::{Factorizer, Matrix};
use super::slender::Slender;
use super::tensor::Tensor;
use crate::assembly::Domain;
use crate::context::{Context, Phase};
use crate::coupling::{Border, CoupledPatch, Coupling};
use crate::error::{Error, Result};
use crate::layout::{Layout, SideKind};
use crate::linalg::dense::add_scaled;
use crate::linalg::{CostModel, Sparse};
use crate::problem::{Condition, Local};
use faer::MatMut;
use std::time::Instant;

/// A patch's Neumann problem is solved by `N g + right (left·g) / stiffness`. Taking this mode out of `N` leaves
/// it well conditioned, also where the stiffness is zero because the patch floats.
pub struct ConstantMode {
    pub right: Vec<f64>,
    pub left: Vec<f64>,
    pub stiffness: f64,
}

/// A load as the coupled system sees it.
#[derive(Clone, Default)]
pub struct Condensed {
    pub border: Vec<f64>,
    /// What the patch solver keeps of the interior part.
    pub interior: Vec<f64>,
}

/// Vectors are on the border, or on the patch's inner unknowns: the interior dofs, if it leaves them to the iteration.
/// All but `reactions` take Dirichlet dofs as zero.
pub trait PatchSolver: Send + Sync {
    fn inner_dofs(&self) -> &[usize] {
        &[]
    }
    /// The residuals of the unloaded patch.
    fn apply(&self, trace: &[f64], inner: &[f64], residual: &mut [f64], inner_residual: &mut [f64]);
    fn condense(&self, load: &[f64]) -> Condensed;
    /// All coefficients.
    fn expand(&self, trace: &[f64], inner: &[f64], load: Condensed) -> Vec<f64>;
    /// `A u`, at least on the Dirichlet sides.
    fn reactions(&self, coefficients: &[f64]) -> Vec<f64>;
    /// Applies `N` to each column.
    fn solve_neumann(&self, columns: MatMut<'_, f64>);
    /// Present unless the patch has a Dirichlet side.
    fn constant_mode(&self) -> Option<&ConstantMode>;
    fn diagonal(&self, position: usize) -> f64;
    /// Floating-point operations of its factorizations.
    fn operations(&self) -> f64 {
        0.0
    }
    /// Roughly solves for the inner unknowns with a zero trace, and gives the border's residual.
    fn eliminate(&self, _inner_load: &[f64], _residual: &mut [f64]) {}
    /// Roughly solves for the inner unknowns with this trace.
    fn extend(&self, _inner_load: &[f64], _trace: &[f64], _inner: &mut [f64]) {}
}

pub struct Prepared {
    pub solver: Box<dyn PatchSolver>,
    /// On all dofs, from the source and the Neumann and Robin data, less the action of the border's level.
    pub load: Vec<f64>,
    /// From the source alone.
    source: Vec<f64>,
    /// The load less the action of the Dirichlet data.
    pub condensed: Condensed,
    /// Floating-point operations of sum factorization and of matrix factorization.
    pub operations: [f64; 2],
}

/// A patch with all its unknowns set.
#[derive(Default)]
pub struct State<'a> {
    pub coefficients: Vec<f64>,
    /// `A u − f`, of which only the entries on the border and on Dirichlet sides have a meaning.
    pub reactions: Vec<f64>,
    /// The integral of the source against each function.
    pub source: &'a [f64],
}

impl Prepared {
    /// Also leaves the border's residual for the coupling.
    pub fn state(&self, coupled: &mut CoupledPatch, inner: &[f64], load: Condensed) -> State<'_> {
        let border = &coupled.border;
        self.solver.apply(&coupled.trace, inner, &mut coupled.residual, &mut inner.to_vec());
        add_scaled(&mut coupled.residual, -1.0, &load.border);
        let mut coefficients = self.solver.expand(&coupled.trace, inner, load);
        add_scaled(&mut coefficients, 1.0, &border.lifting(self.load.len()));
        let mut reactions = vec![0.0; self.load.len()];
        for (&dof, &residual) in border.dofs.iter().zip(&coupled.residual) {
            reactions[dof] = residual;
        }
        // On Dirichlet sides the residual holds the correction C.
        if !border.dirichlet.is_empty() {
            let product = self.solver.reactions(&coefficients);
            for &dof in border.dirichlet.keys() {
                reactions[dof] = product[dof] - self.load[dof];
            }
        }
        for value in &mut coefficients {
            *value += border.level;
        }
        State { coefficients, reactions, source: &self.source }
    }
}

/// The terms of a patch's equations that are integrals over its outer sides.
pub struct BoundaryTerms {
    pub robin: Sparse,
    /// C, on the rows of the dofs that slave sides share with Dirichlet sides, unless those ends are loose.
    pub correction: Sparse,
    pub load: Vec<f64>,
}

impl BoundaryTerms {
    fn new(layout: &Layout, domain: &Domain) -> Result<Self> {
        let (mut robin, mut correction, mut load) = (Vec::new(), Vec::new(), vec![0.0; domain.dofs()]);
        for id in layout.sides(domain.index) {
            match layout.condition(id) {
                Some(Condition::Natural { coefficient, value }) => {
                    let (moments, _) = domain.natural_load(id.side, coefficient.as_ref(), value, 1)?;
                    id.side.dofs(domain.space.shape(), 1).zip(moments).for_each(|(dof, moment)| load[dof] += moment);
                    robin.extend(
                        coefficient
                            .iter()
                            .map(|coefficient| domain.robin_matrix(id.side, coefficient))
                            .next()
                            .transpose()?
                            .unwrap_or_default(),
                    );
                }
                Some(Condition::Dirichlet(_)) => {
                    let slaves = layout.sides(id.patch).filter(|&other| layout.kind(other) == SideKind::Slave);
                    for slave in
                        slaves.filter(|&slave| slave.side.axis() != id.side.axis() && !layout.is_loose(slave, id.side))
                    {
                        correction.extend(domain.correction(id.side, slave.side)?);
                    }
                }
                None => {}
            }
        }
        let [robin, correction] = [robin, correction].map(|entries| Sparse::new(load.len(), load.len(), entries));
        Ok(Self { robin, correction, load })
    }
}

pub fn singular(domain: &Domain) -> Error {
    domain.shape_error("has a matrix that is singular or not positive definite; look for a negative reaction or Robin coefficient, or a nearly flat patch")
}

/// Also gives the seconds that assembly and factorization took.
fn prepare(
    layout: &Layout,
    domain: &Domain,
    border: &Border,
    is_slender: bool,
    factorizer: &Factorizer,
) -> Result<(Prepared, [f64; 2])> {
    let start = Instant::now();
    let mut terms = BoundaryTerms::new(layout, domain)?;
    let (mut load, lifting) = (std::mem::take(&mut terms.load), border.lifting(domain.dofs()));
    if border.level != 0.0 {
        let lowered = vec![-border.level; load.len()];
        terms.robin.add_product(&mut load, &lowered);
        if !domain.physics().reaction.formula.is_zero() {
            add_scaled(&mut load, 1.0, &domain.weak_product(&lowered, false)?);
        }
    }
    let (assembled, assembly);
    let (solver, source, mut lifted): (Box<dyn PatchSolver>, _, _) = match layout.problem.solver.local {
        Local::Cholesky => {
            let (stencil, source) = domain.stiffness()?;
            (assembled, assembly) = (Instant::now(), stencil.operations);
            let matrix = Matrix { stencil: &stencil, terms: &terms, added: None };
            let solver: Box<dyn PatchSolver> = match is_slender {
                true => Box::new(Slender::new(layout, domain, border, &matrix, factorizer)?),
                false => Box::new(Direct::new(layout, domain, border, &matrix, factorizer)?),
            };
            (solver, source, matrix.product(&lifting))
        }
        Local::Tensor => {
            let grid = domain.quadrature(1);
            let (operator, source) = domain.matrix_free(&grid)?;
            (assembled, assembly) = (Instant::now(), 0.0);
            let solver = Tensor::new(layout, domain, border, (grid, operator, terms))?;
            let lifted = solver.product(&lifting);
            (Box::new(solver), source, lifted)
        }
    };
    add_scaled(&mut load, 1.0, &source);
    lifted.iter_mut().zip(&load).for_each(|(lifted, load)| *lifted = load - *lifted);
    let condensed = solver.condense(&lifted);
    Ok((
        Prepared { operations: [assembly, solver.operations()], solver, load, source, condensed },
        [assembled - start, assembled.elapsed()].map(|time| time.as_secs_f64()),
    ))
}

/// Collective. A patch is factorized as soon as it is assembled, so a thread holds one matrix at a time.
pub fn prepare_all<'a>(
    context: &Context,
    layout: &Layout,
    domains: &'a [Domain],
    coupling: &'a Coupling,
) -> Result<Vec<Prepared>> {
    let (factorizer, progress, start) = (Factorizer::default(), &context.progress, Instant::now());
    progress.phase("assembly and factorization");
    let mut model = CostModel::default();
    let plan = |(domain, patch): (&'a Domain, &'a CoupledPatch)| {
        let plan = layout.factorization(domain.index, &mut model);
        (plan.cost.operations, (domain, &patch.border, plan.is_slender))
    };
    let prepared =
        context.workers.map_by_cost(domains.iter().zip(&coupling.patches).map(plan), |(domain, border, is_slender)| {
            prepare(layout, domain, border, is_slender, &factorizer).inspect(|_| progress.patch_done(domains.len()))
        });
    let elapsed = start.elapsed().as_secs_f64();
    context.enter(Phase::Factorization);
    let (patches, seconds): (Vec<_>, Vec<_>) = context.comm.agree(prepared)?.into_iter().unzip();
    let [assembly, factorization] = [0, 1].map(|phase| seconds.iter().map(|seconds| seconds[phase]).sum::<f64>());
    context.rebook(
        elapsed * factorization / (assembly + factorization).max(f64::MIN_POSITIVE),
        Phase::Assembly,
        Phase::Factorization,
    );
    Ok(patches)
}
