//! The numbers that people come for: the solution's range and mean, and their probes and integrals.

pub mod boundaries;
pub mod extremes;
pub mod interfaces;
pub mod locator;
pub mod norms;

use crate::analysis::SolvedPatch;
use crate::analysis::adaptive::Assessment;
use crate::base::error::Result;
use crate::base::{text, vector};
use crate::formula::DynProgram;
use crate::layout::Layout;
use crate::parallel::context::Context;
use crate::problem::{Integral, Region};
use extremes::{Extreme, extremes};
use locator::{Hit, Locator};
use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};

/// These are the range, the mean and the integral of the primary field, or of its length if it is a vector.
#[derive(Clone, Debug, Serialize)]
pub struct Statistics {
    pub min: Option<Extreme>,
    pub max: Option<Extreme>,
    pub mean: f64,
    pub integral: f64,
}

/// A reading is the value of every output column at one probe, with the name of the patch that it was taken in.
#[derive(Clone, Debug)]
pub struct Reading {
    pub at: Vec<f64>,
    pub columns: Vec<(&'static str, f64)>,
    pub patch: String,
}

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (name, value) in
            ["x", "y", "z"].into_iter().zip(self.at.iter().copied()).chain(self.columns.iter().copied())
        {
            map.serialize_entry(name, &value)?;
        }
        map.serialize_entry("patch", &self.patch)?;
        map.end()
    }
}

/// This part of the summary holds the values of the solution itself. It is empty for modes.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Quantities {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solution: Option<Statistics>,
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<(String, Reading)>,
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub integrals: Vec<(String, f64)>,
}

pub fn as_map<S: Serializer>(
    entries: &[(impl Serialize, impl Serialize)],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
}

/// Collective. Finds each probe in the user's patches, before any time is spent on a solve.
pub fn locate_probes(context: &Context, layout: &Layout) -> Result<Vec<Hit>> {
    let (problem, model) = (&layout.problem, &layout.problem.model);
    let has_requests = !(problem.probes.is_empty() && problem.integrals.is_empty());
    if has_requests && !problem.analysis.is_loaded() {
        context.note("modes have no size or sign of their own, so probes and integrals are left out; `probe --mode` reads them from the result");
    }
    if problem.probes.is_empty() {
        return Ok(Vec::new());
    }
    let parents = layout.local_parents();
    let locator = Locator::new(parents.iter().map(|&parent| model.piece(parent).patch.clone()).collect());
    let points: Vec<_> = problem.probes.iter().map(|probe| probe.at).collect();
    let found = locator.find_on_ranks(&context.comm, &points, model.bounds, |hit| (parents[hit.patch], ()));
    let mut hits = Vec::new();
    for (probe, found) in problem.probes.iter().zip(found) {
        let outside = || {
            let (name, point) = (text::quote(&probe.name), vector::show(probe.at, model.space_dimension));
            probe.place.error(format!("probe {name} at {point} lies outside the model; a point on a curved side needs seven digits, or a formula"))
        };
        hits.push(found.ok_or_else(outside)?.0);
    }
    Ok(hits)
}

impl Quantities {
    /// Collective. `patches` are this rank's parents.
    pub fn new(
        context: &Context,
        layout: &Layout,
        patches: &[SolvedPatch],
        assessment: &Assessment,
        hits: &[Hit],
    ) -> Result<Self> {
        let [min, max] = extremes(context, patches);
        let mut integrals = Vec::new();
        for integral in &layout.problem.integrals {
            let total = integrate(context, patches, integral)?;
            if !total.is_finite() {
                context.warn(format!(
                    "{}: this is not finite everywhere, so the integral {} has no value",
                    integral.integrand.place,
                    text::quote(&integral.name)
                ));
            }
            integrals.push((integral.name.clone(), total));
        }
        Ok(Self {
            solution: Some(Statistics {
                min,
                max,
                mean: assessment.integral / assessment.measure,
                integral: assessment.integral,
            }),
            probes: read_probes(context, layout, patches, hits),
            integrals,
        })
    }
}

/// Collective.
pub fn read_probes(
    context: &Context,
    layout: &Layout,
    patches: &[SolvedPatch],
    hits: &[Hit],
) -> Vec<(String, Reading)> {
    let (problem, mut own) = (&layout.problem, Vec::<(usize, Vec<f64>)>::new());
    if hits.is_empty() {
        return Vec::new();
    }
    for (index, hit) in hits.iter().enumerate() {
        if let Ok(position) = patches.binary_search_by_key(&hit.patch, |patch| patch.domain.index) {
            let patch = &patches[position];
            own.push((index, patch.field(0).columns(patch.domain.physics(), hit.parameter)));
        }
    }
    let mut values = context.comm.concatenate(own);
    values.sort_by_key(|entry| entry.0);
    let (dimension, mut readings) = (problem.model.space_dimension, Vec::new());
    for (index, slots) in values {
        let probe = &problem.probes[index];
        let columns = problem.fields().columns().iter().map(|column| (column.name, slots[column.slot])).collect();
        let reading =
            Reading { at: probe.at[..dimension].to_vec(), columns, patch: problem.model.name(hits[index].patch) };
        readings.push((probe.name.clone(), reading));
    }
    readings
}

/// Collective.
pub fn integrate(context: &Context, patches: &[SolvedPatch], integral: &Integral) -> Result<f64> {
    let integrand = DynProgram::new([&integral.integrand.formula]);
    let parts: Result<Vec<f64>> = context.workers.map(patches, |SolvedPatch { domain, coefficients }| {
        let over = |side| domain.integral(&integrand, coefficients, side);
        match &integral.region {
            Region::Patches(patches) if patches.binary_search(&domain.index).is_err() => Ok(0.0),
            Region::Patches(_) | Region::Everywhere => over(None),
            Region::Sides(ids) => {
                let sides = domain.mesh.model.sides().filter(|side| ids.binary_search(&side.of(domain.index)).is_ok());
                sides.filter(|&side| !domain.piece().is_collapsed(side)).map(|side| over(Some(side))).sum()
            }
        }
    });
    Ok(context.comm.total(context.comm.agree(parts)?.into_iter().sum()))
}
