//! The keys of `[problem]`, which a `[[patch]]` may override.

use super::document::entry::Entry;
use super::document::keys;
use super::document::numbers::Scope;
use crate::base::error::Result;
use crate::problem::{Coefficient, Conductor, Equation, Law, Medium, Physics, Plane, Solid, Stabilization, Statement};
use std::sync::Arc;

const OF_DIFFUSION: [&str; 4] = ["diffusion", "advection", "stabilization", "capacity"];
const OF_ELASTICITY: [&str; 5] = ["young", "poisson", "thermal_strain", "density", "plane"];

/// The space that a model lies in.
#[derive(Clone, Copy)]
pub struct Ambient {
    pub coordinates: usize,
    pub is_surface: bool,
}

/// A patch's own value for a key, else that of the table that all patches share.
pub fn inherited<'a>(root: &Entry<'a>, own: Option<&Entry<'a>>, table: &str, key: &str) -> Option<Entry<'a>> {
    own.and_then(|entry| entry.get(key)).or_else(|| root.get(table)?.get(key))
}

/// One entry per component. A single 0, or one of the `words`, serves for all.
pub fn per_component<'a>(entry: &Entry<'a>, scope: &Scope, law: Law, words: &[&str]) -> Result<Vec<Entry<'a>>> {
    if law.is_elastic() && entry.is_list() {
        return entry.list(&[law.components]);
    }
    if !law.is_elastic() && entry.is_list() {
        return Err(entry.mismatch("one value, since a list needs `problem.equation = \"elasticity\"`"));
    }
    if law.is_elastic() && !words.iter().any(|word| entry.is_word(word)) && !scope.coefficient(entry)?.formula.is_zero()
    {
        return Err(entry.mismatch(&format!("0, or a list of {} values with one per component", law.components)));
    }
    Ok(vec![entry.clone(); law.components])
}

fn law(root: &Entry<'_>, ambient: Ambient) -> Result<Law> {
    let get = |key: &str| root.get("problem")?.get(key);
    let is_axisymmetric = match get("axisymmetric") {
        Some(entry) if entry.flag()? && ambient.coordinates == 3 => {
            return Err(entry.error("this needs a flat model in the plane z = 0, which is turned about the y axis"));
        }
        entry => entry.map_or(Ok(false), |entry| entry.flag())?,
    };
    let tables = root.get("problem").into_iter().chain(root.tables("patch"));
    let matrix = tables.filter_map(|table| table.get("diffusion")).find(Entry::is_list);
    if let Some(matrix) = matrix.as_ref().filter(|_| ambient.is_surface) {
        return Err(matrix.error("on a curved surface this must be one value; model its thickness as a volume"));
    }
    let diffusion = Law { is_axisymmetric, is_anisotropic: matrix.is_some(), ..Law::DIFFUSION };
    let Some(equation) = get("equation") else { return Ok(diffusion) };
    if equation.choice::<Equation>()? == Equation::Diffusion {
        return Ok(diffusion);
    } else if let Some(time) = root.get("time") {
        return Err(time.error("elasticity is not solved in time; `[modes]` gives its natural frequencies"));
    } else if ambient.is_surface {
        return Err(equation.error(
            "elasticity on a curved surface is not solved, since that needs a theory of shells; model its thickness as a volume, or lay a flat model in the plane z = 0",
        ));
    }
    let is_plane_stress = match get("plane") {
        Some(plane) if ambient.coordinates == 3 => return Err(plane.error("this is for flat models only")),
        Some(plane) if is_axisymmetric => return Err(plane.error("this cannot stand together with `axisymmetric`")),
        Some(plane) => plane.choice::<Plane>()? == Plane::Stress,
        None => false,
    };
    Ok(Law { components: ambient.coordinates, is_plane_stress, is_axisymmetric, is_anisotropic: false })
}

/// The equation of each `[[patch]]` in `entries`, or that of `[problem]` alone where there is none.
pub fn read(root: &Entry<'_>, scope: &Scope, ambient: Ambient, entries: &[Option<usize>]) -> Result<Vec<Arc<Physics>>> {
    let (law, tables, mut common) = (law(root, ambient)?, root.tables("patch"), None);
    let mut all = Vec::new();
    for entry in entries {
        let own = entry.and_then(|position| tables.get(position));
        let own = own.filter(|own| keys::PROBLEM.iter().any(|key| own.get(key.0).is_some()));
        let physics = match (own, &common) {
            (None, Some(common)) => Arc::clone(common),
            _ => Arc::new(Physics::new(Reader { root, own, scope, law, ambient }.statement()?)?),
        };
        if own.is_none() {
            common = Some(physics.clone());
        }
        all.push(physics);
    }
    // What every patch overrides is used nowhere, but a mistake in it is still one.
    Reader { root, own: None, scope, law, ambient }.review()?;
    Ok(all)
}

struct Reader<'a> {
    root: &'a Entry<'a>,
    own: Option<&'a Entry<'a>>,
    scope: &'a Scope,
    law: Law,
    ambient: Ambient,
}

impl<'a> Reader<'a> {
    fn get(&self, key: &str) -> Option<Entry<'a>> {
        inherited(self.root, self.own, "problem", key)
    }

    fn coefficient_or(&self, key: &str, default: f64) -> Result<Coefficient> {
        self.get(key).map_or(Ok(Coefficient::constant(default)), |entry| self.scope.coefficient(&entry))
    }

    fn required(&self, key: &str, purpose: &str) -> Result<Coefficient> {
        let table = self.own.cloned().or_else(|| self.root.get("problem")).unwrap_or_else(|| self.root.clone());
        let missing = || table.error(format!("{purpose} needs `{key}`, in `[problem]` or in every `[[patch]]`"));
        self.scope.coefficient(&self.get(key).ok_or_else(missing)?)
    }

    fn vector(&self, key: &str) -> Result<Option<Vec<Coefficient>>> {
        let data = |entry: Entry<'_>| {
            per_component(&entry, self.scope, self.law, &[])?
                .iter()
                .map(|entry| self.scope.coefficient_in_time(entry))
                .collect()
        };
        self.get(key).map(data).transpose()
    }

    /// Refuses keys of the other equation, and formulas that cannot be read.
    fn review(&self) -> Result<()> {
        let (foreign, complaint) = match self.law.is_elastic() {
            true => (&OF_DIFFUSION[..], "this is a key of diffusion, but the equation is elasticity"),
            false => (&OF_ELASTICITY[..], "this needs `problem.equation = \"elasticity\"`"),
        };
        if let Some(entry) = foreign.iter().find_map(|key| self.get(key)) {
            return Err(entry.error(complaint));
        }
        self.stabilization()?;
        for entry in keys::PROBLEM
            .iter()
            .filter(|key| key.0 != "stabilization")
            .filter_map(|key| self.get(key.0))
            .flat_map(|entry| entry.items())
        {
            for number in entry.items() {
                self.scope.coefficient_in_time(&number)?;
            }
        }
        Ok(())
    }

    fn stabilization(&self) -> Result<Stabilization> {
        self.get("stabilization").map_or(Ok(Stabilization::None), |entry| entry.choice())
    }

    fn conductor(&self) -> Result<Conductor> {
        let Some(entry) = self.get("diffusion").filter(Entry::is_list) else {
            return self.coefficient_or("diffusion", 1.0).map(Conductor::Isotropic);
        };
        let (size, mut rows) = (self.ambient.coordinates, Vec::new());
        let given = entry.list(&[size])?;
        for (index, row) in given.iter().enumerate() {
            if given.iter().any(Entry::is_list) {
                rows.push(row.list(&[size])?.iter().map(|entry| self.scope.coefficient(entry)).collect::<Result<_>>()?);
            } else {
                rows.push(vec![Coefficient { place: entry.place(), ..Coefficient::constant(0.0) }; size]);
                rows[index][index] = self.scope.coefficient(row)?;
            }
        }
        Ok(Conductor::Matrix(rows))
    }

    fn advection(&self, has_modes: bool) -> Result<[Coefficient; 3]> {
        let mut advection = [(); 3].map(|()| Coefficient::constant(0.0));
        let Some(entry) = self.get("advection") else { return Ok(advection) };
        // A flat model may have come with three coordinates, and its data with it.
        let components = entry.list(if self.ambient.coordinates == 2 { &[2, 3] } else { &[3] })?;
        for (target, component) in advection.iter_mut().zip(components) {
            *target = self.scope.coefficient(&component)?;
            if has_modes && !target.formula.is_zero() {
                return Err(entry.error("`[modes]` cannot stand together with advection, whose modes need not be real"));
            }
        }
        Ok(advection)
    }

    fn statement(&self) -> Result<Statement> {
        self.review()?;
        let has_modes = self.root.get("modes").is_some();
        let (medium, mass) = if self.law.is_elastic() {
            let solid = Solid {
                young: self.required("young", "elasticity")?,
                poisson: self.required("poisson", "elasticity")?,
                thermal_strain: if has_modes {
                    Coefficient::constant(0.0)
                } else {
                    self.coefficient_or("thermal_strain", 0.0)?
                },
            };
            (
                Medium::Elastic(solid),
                if has_modes { self.required("density", "`[modes]`")? } else { Coefficient::constant(1.0) },
            )
        } else {
            let (conductor, advection) = (self.conductor()?, self.advection(has_modes)?);
            (Medium::Diffusive { conductor, advection }, self.coefficient_or("capacity", 1.0)?)
        };
        Ok(Statement {
            law: self.law,
            medium,
            reaction: self.coefficient_or("reaction", 0.0)?,
            mass,
            source: if has_modes { Some(Vec::new()) } else { self.vector("source")? },
            exact: self.vector("exact")?,
            coordinates: self.ambient.coordinates,
            is_surface: self.ambient.is_surface,
            wants_upwinding: self.stabilization()? == Stabilization::Supg,
            rate: super::time::read(self.root, self.scope)?.map(|time| time.rate()),
        })
    }
}
