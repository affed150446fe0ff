//! What flows through each boundary, and whether that balances the sources.
//!
//! A dof's reaction is the left-hand side of the equation that it would have as an unknown, interface terms included,
//! summed over all its copies. It gives the flux through a Dirichlet side far more accurately than the gradient does.

use super::patch::State;
use crate::assembly::Domain;
use crate::context::Context;
use crate::coupling::{Border, Coupling, InterfaceTerms};
use crate::error::Result;
use crate::geometry::SideId;
use crate::layout::{Layout, SideKind};
use crate::linalg::dense::add_scaled;
use crate::problem::{Condition, Transfer};
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};

/// A larger defect gets a warning.
const TOLERATED_DEFECT: f64 = 0.01;
/// A Robin side whose Biot number is above this acts as a Dirichlet side, and `h − c u` is mostly round-off on it.
const STIFF: f64 = 1e6;
/// A solution that varies less than this, beside its size, is constant, and its flows are round-off.
const CONSTANT: f64 = 1e-7;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Balance {
    /// Through the boundary, dof by dof. Both are positive.
    pub inflow: f64,
    pub outflow: f64,
    /// `∫ f − α u − b·∇u`
    pub sources: f64,
    /// What is missing from their sum, over `Totals::scale`.
    pub defect: f64,
}

pub struct Totals {
    /// Of `ν ∂u/∂n`: per `[[boundary]]`, and last for the default.
    pub fluxes: Vec<f64>,
    pub balance: Balance,
    /// Half the sum of the dofs' absolute contributions to the balance, or zero if those are round-off.
    pub scale: f64,
    /// The largest coefficient of the solution.
    pub size: f64,
    /// This rank's part of what each slave side's flux makes or loses on its way to the masters.
    leaks: Vec<(SideId, f64)>,
}

/// A number for each dof of an outer side.
struct OnSide {
    id: SideId,
    values: Vec<f64>,
}

/// What the outer sides that hold a dof know of it.
#[derive(Clone, Copy, Default)]
struct Holders {
    /// Those whose flux comes from its reaction: their number, and the sum of their gradients' moments.
    held: f64,
    moments: f64,
    /// The others: their number, and the sum of their fluxes.
    natural: f64,
    fluxes: f64,
}

/// One patch's contributions, dof by dof.
struct Ledger {
    /// The fluxes of Neumann and Robin sides.
    natural: Vec<OnSide>,
    /// The gradient's moments on the sides whose flux comes from reactions. They only divide a reaction among its sides.
    held: Vec<OnSide>,
    holders: HashMap<usize, Holders>,
    reactions: Vec<f64>,
    /// The sum of the net sources, that of their sizes, and that of the sizes of `f` alone.
    sources: [f64; 3],
}

impl Ledger {
    fn holders_of(&self, dof: usize) -> Holders {
        self.holders.get(&dof).copied().unwrap_or_default()
    }

    /// One outer side's share of all that flows in at a dof.
    fn flow(&self, dof: usize) -> f64 {
        let Holders { held, natural, fluxes, .. } = self.holders_of(dof);
        (fluxes + if held > 0.0 { self.reactions[dof] } else { 0.0 }) / (held + natural)
    }

    fn new(
        layout: &Layout,
        domain: &Domain,
        border: &Border,
        state: &State<'_>,
        interface: &InterfaceTerms,
    ) -> Result<Self> {
        let (shape, coefficients, physics) = (domain.space.shape(), &state.coefficients, domain.physics());
        let conductance = layout.conductance(domain.index);
        let (mut natural, mut held) = (Vec::new(), Vec::new());
        for id in layout.sides(domain.index) {
            match layout.condition(id) {
                Some(Condition::Natural { coefficient, value }) => {
                    let robin =
                        coefficient.as_ref().map(|c| domain.robin_matrix(id.side, c)).transpose()?.unwrap_or_default();
                    let is_stiff = robin.iter().map(|entry| entry.2).sum::<f64>() > STIFF * conductance;
                    if is_stiff && matches!(layout.kind(id), SideKind::Outer(_)) {
                        held.push(id);
                        continue;
                    }
                    let mut values = domain.natural_load(id.side, coefficient.as_ref(), value, 1)?.0;
                    let dofs: Vec<usize> = id.side.dofs(shape, 1).collect();
                    for (row, column, entry) in robin {
                        values[dofs.partition_point(|&dof| dof < row)] -= entry * coefficients[column];
                    }
                    natural.push(OnSide { id, values });
                }
                Some(Condition::Dirichlet(_)) => held.push(id),
                None => {}
            }
        }

        let mut reactions = state.reactions.clone();
        if held.iter().any(|&id| !layout.is_dirichlet(id)) {
            reactions = domain.weak_product(coefficients, true)?;
            add_scaled(&mut reactions, -1.0, state.source);
            for (dof, flux) in natural.iter().flat_map(|side| side.id.side.dofs(shape, 1).zip(&side.values)) {
                reactions[dof] -= flux;
            }
        }
        for (&dof, term) in border.dofs.iter().zip(&interface.on_border) {
            reactions[dof] += term;
        }

        let (mut moments, mut holders) = (Vec::new(), HashMap::<usize, Holders>::new());
        for id in held {
            let values = match domain.piece().is_stalled(id.side) {
                true => vec![0.0; layout.side_dofs(id)],
                false => domain.flux_moments(id.side, coefficients)?,
            };
            for (dof, moment) in id.side.dofs(shape, 1).zip(&values) {
                let holders = holders.entry(dof).or_default();
                (holders.held, holders.moments) = (holders.held + 1.0, holders.moments + moment);
            }
            moments.push(OnSide { id, values });
        }
        for (dof, flux) in natural.iter().flat_map(|side| side.id.side.dofs(shape, 1).zip(&side.values)) {
            let holders = holders.entry(dof).or_default();
            (holders.natural, holders.fluxes) = (holders.natural + 1.0, holders.fluxes + flux);
        }

        let mut net = state.source.to_vec();
        if !physics.is_symmetric() || !physics.reaction.formula.is_zero() {
            add_scaled(&mut net, -1.0, &domain.weak_product(coefficients, false)?);
        }
        let size = |values: &[f64]| values.iter().map(|value| value.abs()).sum();
        let sources = [net.iter().sum(), size(&net), size(state.source)];
        Ok(Self { natural, held: moments, holders, reactions, sources })
    }
}

/// Collective. Makes each dof's reaction and holders those of all its copies.
fn sum_over_copies(context: &Context, coupling: &mut Coupling, ledgers: &mut [Ledger]) {
    let mut sum = |value: fn(&Ledger, usize) -> f64| {
        let borders = coupling.patches.iter().map(|patch| &patch.border.dofs).zip(&*ledgers);
        let mut values: Vec<Vec<f64>> =
            borders.map(|(dofs, ledger)| dofs.iter().map(|&dof| value(ledger, dof)).collect()).collect();
        coupling.skeleton.coincident.sum(&context.comm, &mut values);
        values
    };
    let reactions = sum(|ledger, dof| ledger.reactions[dof]);
    let held = sum(|ledger, dof| ledger.holders_of(dof).held);
    let moments = sum(|ledger, dof| ledger.holders_of(dof).moments);
    let natural = sum(|ledger, dof| ledger.holders_of(dof).natural);
    let fluxes = sum(|ledger, dof| ledger.holders_of(dof).fluxes);
    for (local, (ledger, patch)) in ledgers.iter_mut().zip(&coupling.patches).enumerate() {
        for (position, dof) in patch.border.dofs.iter().enumerate() {
            if let Some(holders) = ledger.holders.get_mut(dof) {
                let [held, moments, natural, fluxes] =
                    [&held, &moments, &natural, &fluxes].map(|sums| sums[local][position]);
                *holders = Holders { held, moments, natural, fluxes };
                ledger.reactions[*dof] = reactions[local][position];
            }
        }
    }
}

impl Totals {
    /// Collective. `absorbed` is what the constant sources of floating bodies take up.
    pub fn new(
        context: &Context,
        layout: &Layout,
        domains: &[Domain],
        coupling: &mut Coupling,
        states: &[State<'_>],
        absorbed: f64,
    ) -> Result<Self> {
        let (comm, interfaces) = (&context.comm, coupling.interface_terms(context));
        let ledgers = context.workers.map(0..domains.len(), |local| {
            Ledger::new(layout, &domains[local], &coupling.patches[local].border, &states[local], &interfaces[local])
        });
        let mut ledgers: Vec<Ledger> = comm.agree(ledgers)?;
        sum_over_copies(context, coupling, &mut ledgers);

        let default = layout.problem.boundaries.len();
        let entry = |id: SideId| layout.kind(id).rule().flatten().unwrap_or(default);
        let (mut fluxes, mut flows, mut sources) = (vec![0.0; default + 1], [0.0; 2], [0.0; 3]);
        for ledger in &ledgers {
            let dofs = |id: &SideId| id.side.dofs(layout.shape(id.patch), 1);
            for OnSide { id, values } in &ledger.natural {
                fluxes[entry(*id)] += values.iter().sum::<f64>();
            }
            for OnSide { id, values } in &ledger.held {
                for (dof, moment) in dofs(id).zip(values) {
                    let holders = ledger.holders_of(dof);
                    fluxes[entry(*id)] += moment + (ledger.reactions[dof] - holders.moments) / holders.held;
                }
            }
            for flow in
                ledger.natural.iter().chain(&ledger.held).flat_map(|side| dofs(&side.id)).map(|dof| ledger.flow(dof))
            {
                flows[usize::from(flow < 0.0)] += flow.abs();
            }
            add_scaled(&mut sources, 1.0, &ledger.sources);
        }
        comm.sum(&mut fluxes);
        comm.sum(&mut flows);
        comm.sum(&mut sources);

        let ([inflow, outflow], [sources, net_size, given_size]) = (flows, sources);
        let (mut size, mut variation) = (0.0_f64, 0.0_f64);
        for State { coefficients, .. } in states {
            size = coefficients.iter().fold(size, |size, value| size.max(value.abs()));
            variation = coefficients.iter().fold(variation, |most, value| most.max((value - coefficients[0]).abs()));
        }
        let (size, variation, scale) = (comm.max(size), comm.max(variation), 0.5 * (inflow + outflow + net_size));
        let scale = if variation > CONSTANT * size && scale > 1e-12 * given_size { scale } else { 0.0 };
        // A floating body's data must balance, and its constant source shows what its interfaces lose.
        let missing = inflow - outflow + sources;
        let defect = if scale > 0.0 { missing.abs().max((missing - absorbed).abs()) / scale } else { 0.0 };
        let leaks = interfaces.into_iter().flat_map(|interface| interface.by_slave).collect();
        Ok(Self { fluxes, balance: Balance { inflow, outflow, sources, defect }, scale, size, leaks })
    }

    /// Collective. Warns of a large defect, with its cause.
    pub fn review(&self, context: &Context, layout: &Layout) {
        let Balance { inflow, outflow, sources, defect } = self.balance;
        if defect <= TOLERATED_DEFECT {
            return;
        }
        let mut leaks: BTreeMap<SideId, f64> = BTreeMap::new();
        for (slave, leak) in layout.hand_over(context, self.leaks.iter().map(|&leak| (leak.0, leak))) {
            *leaks.entry(slave).or_default() += leak;
        }
        let explained = context.comm.total(leaks.values().map(|leak| leak.abs()).sum()) > 0.5 * defect * self.scale;
        let own = leaks.into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let own = own.map(|(slave, leak)| (leak.abs(), blame(layout, slave, leak)));
        let cause = match context.comm.first_by(own, |a, b| b.0.total_cmp(&a.0)).filter(|_| explained) {
            Some((_, blame)) => blame,
            None if !layout.bodies.floating.is_empty() => {
                "The mesh is too coarse to integrate the data of a body with only Neumann conditions; refine it".into()
            }
            None => "No interface loses that much, so round-off does: the materials, or the solution and its variation, are too many orders of magnitude apart".into(),
        };
        context.warn(format!(
            "the flows do not balance: {inflow:.3e} goes in, {outflow:.3e} comes out and the sources give {sources:.3e}, a defect of {:.1} %. {cause}",
            100.0 * defect
        ));
    }
}

fn blame(layout: &Layout, slave: SideId, leak: f64) -> String {
    let (model, bank) = (layout.model(), &layout.banks[&slave]);
    let remedy = match bank.transfer {
        Transfer::Projection if bank.gap > layout.coincidence => {
            format!("close its gap of {:.2e}, across which the two sides differ in area", bank.gap)
        }
        Transfer::Projection => "refine the meshes on both its banks".into(),
        _ => layout.setting_to_project(slave),
    };
    format!(
        "The interface between {} and {} {} the most, {:.3e}; {remedy}",
        model.quote_side(bank.neighbours[0]),
        model.quote_side(slave),
        if leak > 0.0 { "makes" } else { "loses" },
        leak.abs()
    )
}
