//! Numbers and formulas, and the parameters that they may use.

use super::entry::Entry;
use crate::base::error::Result;
use crate::base::{limits, text, vector};
use crate::formula::{self, Cause, Definitions, Formula, SyntaxError, TIME};
use crate::physics::{Coefficient, ImportedField};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

pub const SPACE: &[&str] = &["x", "y", "z"];
/// A value this near a whole number counts as that number, since formulas are evaluated with round-off.
const WHOLE_NUMBER_SLACK: f64 = 1e-9;

struct Parameter {
    formula: Formula,
    /// The other parameters that its definition names.
    uses: BTreeSet<String>,
}

/// A scope holds the config's `[parameters]`, and turns entries into numbers and formulas that may use them.
#[derive(Default)]
pub struct Scope {
    parameters: BTreeMap<String, Parameter>,
    /// The parameters used so far in keys that define the problem itself, and not only how it is solved.
    physical: RefCell<BTreeSet<String>>,
    /// Whether `t` is the time.
    has_time: bool,
    /// Whether the equation lets its coefficients use the solution `u`.
    pub has_solution: bool,
    pub definitions: Arc<Definitions>,
    pub imported: Arc<[ImportedField]>,
}

/// This says what a formula may depend on, besides its variables.
#[derive(Clone, Copy)]
pub struct Allowed {
    pub time: bool,
    pub solution: bool,
    pub fields: bool,
}

impl Allowed {
    pub const NOTHING: Self = Self { time: false, solution: false, fields: false };
    pub const FIELDS: Self = Self { fields: true, ..Self::NOTHING };
    pub const DATA: Self = Self { time: true, ..Self::FIELDS };
    pub const ALL: Self = Self { solution: true, ..Self::DATA };
}

impl Scope {
    /// A scope with those parameters that need no table and no field, for the keys that define these.
    pub fn preliminary(table: Option<Entry<'_>>) -> Result<Self> {
        let (mut scope, mut open) = (Self::default(), table.map_or(Ok(Vec::new()), |table| table.members())?);
        open.truncate(limits::PARAMETERS);
        loop {
            let count = open.len();
            open.retain(|(name, entry)| {
                let Ok(Ok((formula, uses))) = scope.parse(entry, SPACE) else { return true };
                scope.parameters.insert((*name).into(), Parameter { formula, uses });
                false
            });
            if open.len() == count {
                return Ok(scope);
            }
        }
    }

    /// The same scope with the tables and the fields that it has been used to define.
    pub fn defining(self, definitions: Definitions, imported: Vec<ImportedField>) -> Self {
        Self { physical: self.physical, definitions: definitions.into(), imported: imported.into(), ..Self::default() }
    }

    /// Parameters may use each other in any order, and may be functions of all that a coefficient may use.
    pub fn with_parameters(self, table: Option<Entry<'_>>, is_in_time: bool) -> Result<Self> {
        let entries: BTreeMap<&str, Entry<'_>> =
            table.iter().map(Entry::members).next().transpose()?.into_iter().flatten().collect();
        if let Some(table) = table.filter(|_| entries.len() > limits::PARAMETERS) {
            return Err(table.error(format!("there are more than the limit of {} parameters", limits::PARAMETERS)));
        }
        let mut scope = Self { has_time: is_in_time && !entries.contains_key("t"), ..self };
        for (&first, entry) in &entries {
            if formula::is_reserved(first) || SPACE.contains(&first) {
                return Err(entry.error(
                    "a parameter's name has letters, digits and `_`, and is none of x, y, z, pi, and, or, not",
                ));
            }
            let mut waiting = vec![first];
            while let Some(&name) = waiting.last().filter(|_| !scope.parameters.contains_key(first)) {
                let entry = &entries[name];
                match scope.parse(entry, SPACE)? {
                    Ok((formula, uses)) => {
                        drop((waiting.pop(), scope.parameters.insert(name.into(), Parameter { formula, uses })))
                    }
                    Err(SyntaxError { cause: Cause::UnknownName(other), .. }) if waiting.contains(&other.as_str()) => {
                        return Err(entry.error(format!("this is defined in a circle, through `{other}`")));
                    }
                    Err(error) => match &error.cause {
                        Cause::UnknownName(other) if entries.contains_key(other.as_str()) => {
                            waiting.extend(entries.get_key_value(other.as_str()).map(|entry| *entry.0))
                        }
                        _ => return Err(scope.explain(entry, SPACE, &error)),
                    },
                }
            }
        }
        Ok(scope)
    }

    /// The formula with the parameters that it names, or what is wrong with its text.
    fn parse(
        &self,
        entry: &Entry<'_>,
        variables: &[&str],
    ) -> Result<std::result::Result<(Formula, BTreeSet<String>), SyntaxError>> {
        let Some(text) = entry.item.as_str() else {
            let number = entry
                .item
                .as_float()
                .or(entry.item.as_integer().map(|number| number as f64))
                .filter(|number| number.is_finite());
            return Ok(Ok((
                Formula::constant(number.ok_or_else(|| entry.mismatch("a finite number, or a formula in quotes"))?),
                BTreeSet::new(),
            )));
        };
        let used = RefCell::new(BTreeSet::new());
        let lookup =
            |name: &str| match (variables.iter().position(|variable| *variable == name), self.parameters.get(name)) {
                (Some(index), None) => Some(Formula::variable(index)),
                (None, None) if name == "t" && self.has_time => Some(Formula::variable(TIME)),
                (None, None) => {
                    let input = self.definitions.inputs.iter().position(|input| input.name == name)?;
                    Some(Formula::input(&self.definitions, input))
                }
                (None, Some(parameter))
                    if variables.starts_with(SPACE) || parameter.formula.as_constant().is_some() =>
                {
                    used.borrow_mut().insert(name.to_owned());
                    Some(parameter.formula.clone())
                }
                _ => None,
            };
        Ok(formula::parse_with(text, &lookup, Some(&self.definitions)).map(|formula| (formula, used.take())))
    }

    fn explain(&self, entry: &Entry<'_>, variables: &[&str], error: &SyntaxError) -> crate::base::error::Error {
        let message = match &error.cause {
            Cause::Other(message) => message.clone(),
            Cause::UnknownName(name) if variables.contains(&name.as_str()) => {
                format!("`{name}` is both a parameter and a variable of this formula; rename the parameter")
            }
            Cause::UnknownName(name) if SPACE.contains(&name.as_str()) || self.parameters.contains_key(name) => {
                format!(
                    "this cannot depend on {}, but `{name}` does",
                    if self.has_time { "x, y, z or t" } else { "x, y or z" }
                )
            }
            Cause::UnknownName(name) if name == "t" => "unknown name `t`; it is the time only with `[time]`".into(),
            Cause::UnknownName(name) if name == "e" => "unknown name `e`; write Euler's number as `exp(1)`".into(),
            Cause::UnknownName(name) => {
                let known = variables
                    .iter()
                    .copied()
                    .filter(|name| !name.is_empty())
                    .chain(self.parameters.keys().map(String::as_str))
                    .chain(self.imported.iter().map(|field| field.origin.name.as_str()))
                    .chain(["pi"]);
                format!("unknown name {}{}", text::quote(name), text::suggestion(name, known))
            }
        };
        entry.error(format!("{message}{}", text::pointer(entry.item.as_str().unwrap_or(""), error.offset)))
    }

    pub fn formula(&self, entry: &Entry<'_>, variables: &[&str]) -> Result<Formula> {
        self.formula_with(entry, variables, Allowed::NOTHING)
    }

    pub fn formula_with(&self, entry: &Entry<'_>, variables: &[&str], allowed: Allowed) -> Result<Formula> {
        let (formula, used) = self.parse(entry, variables)?.map_err(|error| self.explain(entry, variables, &error))?;
        if formula.uses(TIME) && !allowed.time {
            return Err(entry.error(
                "this cannot depend on `t`; `source`, `gravity`, boundary values, `exact` and integrals may, and in diffusion also `diffusion`, `reaction`, `conductance` and Robin coefficients",
            ));
        } else if formula.uses_solution() && !(allowed.solution && self.has_solution) {
            return Err(entry.error(match self.has_solution {
                true => "this cannot depend on the solution `u`; `diffusion`, `capacity`, `reaction`, `source`, `conductance`, `neumann`, `emissivity` and Robin coefficients may",
                false => "this cannot depend on the solution `u`; only diffusion without `[modes]` may be nonlinear",
            }));
        } else if formula.uses_fields() && !allowed.fields {
            return Err(entry.error(
                "this cannot depend on a field; coefficients, loads, boundary and initial values, and integrals may",
            ));
        }
        if !is_numerical(&entry.key) {
            self.physical.borrow_mut().extend(used);
        }
        match formula.as_constant() {
            Some(value) if !value.is_finite() => Err(entry.error(format!("this must be finite, but is {value}"))),
            _ => Ok(formula),
        }
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.parameters.contains_key(name)
    }

    pub fn physical_parameters(&self) -> Vec<String> {
        let (mut open, mut found) = (Vec::from_iter(self.physical.borrow().iter().cloned()), BTreeSet::new());
        while let Some(name) = open.pop() {
            if found.insert(name.clone()) {
                open.extend(self.parameters[&name].uses.iter().cloned());
            }
        }
        found.into_iter().collect()
    }

    /// A function of x, y and z, and of what else is `allowed`.
    pub fn coefficient(&self, entry: &Entry<'_>, allowed: Allowed) -> Result<Coefficient> {
        Ok(Coefficient { formula: self.formula_with(entry, SPACE, allowed)?, place: entry.place() })
    }

    pub fn number(&self, entry: &Entry<'_>) -> Result<f64> {
        Ok(self.formula(entry, &[])?.evaluate([0.0; 3]))
    }

    /// Reads a number that must satisfy `holds`. `wanted` puts that condition in words for the message.
    pub fn checked(&self, entry: &Entry<'_>, wanted: &str, holds: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.number(entry)?;
        if holds(value) { Ok(value) } else { Err(entry.error(format!("this must be {wanted}, but is {value:?}"))) }
    }

    pub fn numbers(&self, entries: &[Entry<'_>]) -> Result<Vec<f64>> {
        entries.iter().map(|entry| self.number(entry)).collect()
    }

    pub fn pair(&self, entry: &Entry<'_>) -> Result<[f64; 2]> {
        self.numbers(&entry.list(&[2])?).map(|numbers| [numbers[0], numbers[1]])
    }

    /// Reads a point from a list whose length is one of `lengths`. A missing third coordinate is `default`.
    pub fn point(&self, entry: &Entry<'_>, lengths: &[usize], default: f64) -> Result<[f64; 3]> {
        let numbers = self.numbers(&entry.list(lengths)?)?;
        Ok([0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(default)))
    }

    /// Reads a point with so many coordinates, none so large that its square would overflow.
    pub fn position(&self, entry: &Entry<'_>, coordinates: usize) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for (coordinate, entry) in point.iter_mut().zip(entry.list(&[coordinates])?) {
            *coordinate = self.checked(&entry, "at most 1e30 in size", |value| value.abs() <= 1e30)?;
        }
        Ok(point)
    }

    /// Reads the `axis` of a table as a unit vector, and its `center`, in a model with so many `coordinates`.
    pub fn axis(&self, table: &Entry<'_>, coordinates: usize, default: [f64; 3]) -> Result<([f64; 3], [f64; 3])> {
        let axis = table.get("axis").map_or(Ok(default), |entry| match self.point(&entry, &[3], 0.0)? {
            axis if vector::norm(axis).is_normal() => Ok(vector::unit(axis)),
            _ => Err(entry.error("the axis needs a direction")),
        })?;
        let lengths = &[2, 3][coordinates - 2..];
        Ok((axis, table.get("center").map_or(Ok([0.0; 3]), |entry| self.point(&entry, lengths, 0.0))?))
    }

    pub fn whole(&self, entry: &Entry<'_>, range: RangeInclusive<usize>) -> Result<usize> {
        whole(entry, self.number(entry)?, range)
    }
}

pub fn whole(entry: &Entry<'_>, value: f64, range: RangeInclusive<usize>) -> Result<usize> {
    let (rounded, (least, most)) = (value.round(), range.into_inner());
    if (value - rounded).abs() <= WHOLE_NUMBER_SLACK && (least as f64..=most as f64).contains(&rounded) {
        return Ok(rounded as usize);
    }
    let shown = if value.abs() < 1e15 && value.fract() == 0.0 { format!("{value}") } else { format!("{value:?}") };
    Err(entry.error(format!("this must be a whole number from {least} to the limit of {most}, but is {shown}")))
}

/// This gives a count per direction, such as the degree or the elements, which may depend on the patch's index `k`.
pub struct Counts<'a> {
    given: Vec<(Entry<'a>, Formula)>,
    default: usize,
    limit: usize,
    round_up: bool,
}

impl<'a> Counts<'a> {
    pub fn new(
        scope: &Scope,
        entry: Option<Entry<'a>>,
        dimension: usize,
        (default, limit, round_up): (usize, usize, bool),
    ) -> Result<Self> {
        let entries = entry.map_or(Ok(Vec::new()), |entry| entry.per_direction(dimension))?;
        let given = entries
            .into_iter()
            .map(|entry| scope.formula(&entry, &["k"]).map(|formula| (entry, formula)))
            .collect::<Result<_>>()?;
        Ok(Self { given, default, limit, round_up })
    }

    pub fn at(&self, axis: usize, k: usize) -> Result<usize> {
        let Some((entry, formula)) = self.given.get(axis) else { return Ok(self.default) };
        let value = formula.evaluate([k as f64, 0.0, 0.0]);
        whole(
            entry,
            if self.round_up && value > WHOLE_NUMBER_SLACK { (value - WHOLE_NUMBER_SLACK).ceil() } else { value },
            1..=self.limit,
        )
    }
}

/// Whether a key only chooses how a problem is discretized, solved and reported, and leaves the problem itself alone.
pub fn is_numerical(key: &str) -> bool {
    let (table, last) = (key.split('.').next().unwrap_or(key), key.rsplit('.').next().unwrap_or(key));
    matches!(table, "mesh" | "solver" | "coupling" | "output" | "probe" | "integral" | "section" | "buckling")
        || matches!(key, "time.step" | "time.accuracy" | "time.spectral_radius" | "time.save" | "time.save_at")
        || last == "stabilization"
        || (table == "interface" && matches!(last, "master" | "slave" | "transfer" | "radius"))
        || (matches!(table, "patch" | "region")
            && (matches!(last, "degree" | "elements" | "size" | "split" | "spans") || key.contains(".grading")))
}
