//! The keys of diffusion.

use super::reader::PhysicsReader;
use crate::base::error::Result;
use crate::config::document::entry::Entry;
use crate::config::document::numbers::Allowed;
use crate::physics::{Coefficient, Conductivity, Diffusion, Enthalpy, Equation, Physics};
use crate::problem::Stabilization;

/// The reaction that stands for a nonlinear source is at least this share of ν over the square of the model's size.
const LEAST_REACTION: f64 = 1e-6;

impl PhysicsReader<'_> {
    pub fn stabilization(&self) -> Result<Stabilization> {
        self.get("stabilization").map_or(Ok(Stabilization::None), |entry| entry.choice())
    }

    fn conductivity(&self) -> Result<Conductivity> {
        let Some(entry) = self.get("diffusion").filter(Entry::is_list) else {
            return self.coefficient_or("diffusion", 1.0).map(Conductivity::Isotropic);
        };
        let (size, mut rows) = (self.ambient.coordinates, Vec::new());
        let given = entry.list(&[size])?;
        for (index, row) in given.iter().enumerate() {
            if given.iter().any(Entry::is_list) {
                rows.push(
                    row.list(&[size])?
                        .iter()
                        .map(|entry| self.scope.coefficient(entry, Allowed::ALL))
                        .collect::<Result<_>>()?,
                );
            } else {
                rows.push(vec![Coefficient { place: entry.place(), ..Coefficient::constant(0.0) }; size]);
                rows[index][index] = self.scope.coefficient(row, Allowed::ALL)?;
            }
        }
        Ok(Conductivity::Matrix(rows))
    }

    fn advection(&self) -> Result<[Coefficient; 3]> {
        let mut advection = [(); 3].map(|()| Coefficient::constant(0.0));
        let Some(entry) = self.get("advection") else { return Ok(advection) };
        // A flat model may have come with three coordinates, and its data with it.
        let components = entry.list(if self.ambient.coordinates == 2 { &[2, 3] } else { &[3] })?;
        for (target, component) in advection.iter_mut().zip(components) {
            *target = self.scope.coefficient(&component, Allowed::FIELDS)?;
            if self.has_modes() && !target.formula.is_zero() {
                return Err(entry.error("`[modes]` cannot stand together with advection, whose modes need not be real"));
            }
        }
        Ok(advection)
    }

    /// The capacity, and the enthalpy that a run in time steps. The nearest table that has either gives both.
    fn storage(&self, per_area: impl Fn(Coefficient) -> Coefficient) -> Result<(Coefficient, Option<Enthalpy>)> {
        let (mut nearest, is_in_time) = (None, self.root.get("time").is_some());
        for table in &self.tables {
            nearest = nearest.or(table.one_of(&["capacity", "enthalpy"])?);
        }
        let Some(("enthalpy", entry)) = nearest else {
            let capacity = per_area(self.coefficient_or("capacity", 1.0)?);
            let enthalpy = is_in_time.then(|| Enthalpy::of_capacity(&capacity)).transpose()?;
            return Ok((capacity, enthalpy));
        };
        let given = per_area(self.scope.coefficient(&entry, Self::allowed("enthalpy"))?);
        if !given.depends_on_solution() {
            return Err(entry.error("this is the heat that a unit volume holds, so it must rise with `u`"));
        }
        Ok((given.with(given.formula.slope_in_solution()), is_in_time.then(|| Enthalpy::given(given))))
    }

    pub fn diffusion(&self, is_axisymmetric: bool, is_anisotropic: bool) -> Result<Physics> {
        if let Some(entry) = self.get("thickness").filter(|_| is_axisymmetric || !self.ambient.is_sheet()) {
            return Err(entry.error("this is for surfaces and for flat models that are not axisymmetric"));
        }
        let thickness = self.coefficient("thickness")?;
        // A negative thickness must not turn a negative diffusion positive.
        let per_area = |own: Coefficient| match &thickness {
            Some(thickness) => own.with(own.formula.times(&thickness.formula.at_least(0.0))),
            None => own,
        };
        let mut equation =
            Diffusion::new(self.conductivity()?.map(per_area), self.ambient.coordinates, is_anisotropic)?;
        let (capacity, enthalpy) = self.storage(per_area)?;
        equation.advection = self.advection()?.map(per_area);
        equation.capacity = capacity;
        equation.reaction = per_area(self.coefficient_or("reaction", 0.0)?);
        equation.thickness = thickness.clone();
        if self.stabilization()? == Stabilization::Supg {
            equation.stabilize();
        }
        let (given, exact) = (self.source(equation.fields())?, self.exact(equation.fields())?);
        let solution = exact.as_ref().filter(|_| given.is_none()).map(|exact| &exact[0]);
        let derived = solution.map(|solution| equation.manufactured_source(solution, is_axisymmetric));
        let correction = solution.filter(|_| self.ambient.is_surface).map(|own| equation.surface_correction(own));
        let mut source =
            given.into_iter().flatten().next().map(per_area).or(derived).unwrap_or_else(|| Coefficient::constant(0.0));
        let net_source = equation.linearize_source(&mut source, LEAST_REACTION / self.ambient.diagonal.powi(2));
        let mut physics = Physics::new(equation, vec![source], exact);
        (physics.surface_correction, physics.net_source) = (correction, net_source);
        (physics.initial, physics.enthalpy) = (self.coefficient("initial")?.map(|own| vec![own]), enthalpy);
        Ok(physics)
    }
}
