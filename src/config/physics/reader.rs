//! Finds the value that a key has on one patch, and reads what all equations share.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::config::document::entry::Entry;
use crate::config::document::numbers::{Allowed, Scope};
use crate::physics::{Coefficient, Exact, Fields};

/// This describes the space that a model lies in: its number of coordinates, whether the model is a curved
/// surface, and its size.
#[derive(Clone, Copy)]
pub struct Ambient {
    pub coordinates: usize,
    pub is_surface: bool,
    pub diagonal: f64,
}

impl Ambient {
    /// Whether the model has two directions.
    pub fn is_sheet(self) -> bool {
        self.is_surface || self.coordinates == 2
    }
}

/// This says which of the loads on the body a problem has.
#[derive(Clone, Copy, Default)]
pub struct BodyLoads {
    pub source: bool,
    pub pressure: bool,
    pub gravity: bool,
    pub spin: bool,
    pub thermal_strain: bool,
}

impl BodyLoads {
    pub const ALL: Self = Self { source: true, pressure: true, gravity: true, spin: true, thermal_strain: true };

    /// Those of the config's own problem. Modes have none.
    pub fn of(root: &Entry<'_>) -> Self {
        if root.get("modes").is_some() { Self::default() } else { Self::ALL }
    }
}

/// One entry per component. A single 0, or one of the `words`, serves for all.
pub fn per_component<'a>(entry: &Entry<'a>, scope: &Scope, fields: Fields, words: &[&str]) -> Result<Vec<Entry<'a>>> {
    let components = fields.components();
    if components > 1 && entry.is_list() {
        return entry.list(&[components]);
    } else if entry.is_list() {
        return Err(entry.mismatch("one value, since a list needs `problem.equation = \"elasticity\"`"));
    } else if components > 1
        && !words.iter().any(|word| entry.is_word(word))
        && !scope.coefficient(entry, Allowed::ALL)?.is_zero()
    {
        return Err(entry.mismatch(&format!("0, or a list of {components} values with one per component")));
    }
    Ok(vec![entry.clone(); components])
}

/// The entry of `[materials]` that a table names.
pub fn material<'a>(root: &Entry<'a>, table: &Entry<'a>) -> Result<Option<Entry<'a>>> {
    let Some(key) = table.get("material") else { return Ok(None) };
    let (name, all) = (key.name()?, root.get("materials"));
    if let Some(found) = all.as_ref().and_then(|all| all.get(&name)) {
        return Ok(Some(found));
    }
    let known = all.map_or(Ok(Vec::new()), |all| all.members())?;
    let suggestion = text::suggestion(&name, known.iter().map(|(name, _)| *name));
    Err(key.error(format!("`[materials]` has no {}{suggestion}", text::quote(&name))))
}

/// This reads the keys of one patch.
pub struct PhysicsReader<'a> {
    pub root: &'a Entry<'a>,
    pub own: Option<&'a Entry<'a>>,
    /// The tables that may give a key, of which the first that does counts.
    pub tables: Vec<Entry<'a>>,
    pub scope: &'a Scope,
    pub ambient: Ambient,
    pub loads: BodyLoads,
}

impl<'a> PhysicsReader<'a> {
    /// A patch's own keys go before those of its material, and these before `[problem]`. The material of `[problem]`
    /// serves only patches that have none.
    pub fn new(
        root: &'a Entry<'a>,
        own: Option<&'a Entry<'a>>,
        scope: &'a Scope,
        ambient: Ambient,
        loads: BodyLoads,
    ) -> Result<Self> {
        let (problem, mut tables) = (root.get("problem"), Vec::from_iter(own.cloned()));
        let own_material = own.map_or(Ok(None), |own| material(root, own))?;
        let shared = problem.as_ref().map_or(Ok(None), |problem| material(root, problem))?;
        let shared = shared.filter(|_| own_material.is_none());
        tables.extend(own_material.into_iter().chain(problem).chain(shared));
        Ok(Self { root, own, tables, scope, ambient, loads })
    }

    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.tables.iter().find_map(|table| table.get(key))
    }

    /// What the formulas of a key may depend on.
    pub fn allowed(key: &str) -> Allowed {
        match key {
            "diffusion" | "reaction" | "source" => Allowed::ALL,
            "capacity" | "enthalpy" => Allowed { time: false, ..Allowed::ALL },
            "exact" => Allowed { fields: false, ..Allowed::DATA },
            "initial" | "initial_velocity" | "pressure" => Allowed::DATA,
            _ => Allowed::FIELDS,
        }
    }

    pub fn coefficient(&self, key: &str) -> Result<Option<Coefficient>> {
        self.get(key).map(|entry| self.scope.coefficient(&entry, Self::allowed(key))).transpose()
    }

    pub fn coefficient_or(&self, key: &str, default: f64) -> Result<Coefficient> {
        Ok(self.coefficient(key)?.unwrap_or_else(|| Coefficient::constant(default)))
    }

    /// The error for a key that no table gives.
    pub fn missing(&self, key: &str, purpose: &str) -> Error {
        let table = self.own.cloned().or_else(|| self.root.get("problem")).unwrap_or_else(|| self.root.clone());
        table.error(format!("{purpose} needs `{key}`, in `[problem]` or in every `[[patch]]`"))
    }

    pub fn required(&self, key: &str, purpose: &str) -> Result<Coefficient> {
        self.coefficient(key)?.ok_or_else(|| self.missing(key, purpose))
    }

    pub fn vector(&self, key: &str, fields: Fields) -> Result<Option<Vec<Coefficient>>> {
        let data = |entry: Entry<'_>| {
            per_component(&entry, self.scope, fields, &[])?
                .iter()
                .map(|entry| self.scope.coefficient(entry, Self::allowed(key)))
                .collect()
        };
        self.get(key).map(data).transpose()
    }

    pub fn has_modes(&self) -> bool {
        self.root.get("modes").is_some()
    }

    /// `None` leaves the source to be derived from the exact solution.
    pub fn source(&self, fields: Fields) -> Result<Option<Vec<Coefficient>>> {
        if self.loads.source { self.vector("source", fields) } else { Ok(Some(Vec::new())) }
    }

    pub fn exact(&self, fields: Fields) -> Result<Option<Vec<Exact>>> {
        let exact = |value: Coefficient| Exact::new(value, self.ambient.coordinates);
        Ok(self.vector("exact", fields)?.map(|values| values.into_iter().map(exact).collect()))
    }
}
