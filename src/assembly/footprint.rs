//! Takes a boundary condition off the places where other patches stand on a side.
//!
//! The terms of the bare part are those of the whole side less those of the footprints. These are integrated by the
//! rule that also brings in their flux, so that the errors of that rule cancel.

use super::domain::{Domain, WeightedPoint};
use super::products::{Functions, Products, Triplets};
use crate::error::Result;
use crate::geometry::Side;
use crate::lanes::Lanes;
use crate::problem::{Data, Datum};
use crate::vector::{Point, dot};

impl Domain {
    /// Visits each point of a side's footprints: its parameter, its weight, and the side's functions there.
    fn walk_footprints(&self, side: Side, mut visit: impl FnMut(Point, f64, &Functions) -> Result<()>) -> Result<()> {
        let mut trace = None;
        for footprint in self.footprints.iter().filter(|footprint| footprint.side == side) {
            let trace = trace.get_or_insert_with(|| side.extract(&self.space));
            for &WeightedPoint { parameter: [s, t], weight } in &footprint.rule {
                visit([s, t, 0.5], weight, &trace.functions_at([s, t, 0.5]))?;
            }
        }
        Ok(())
    }

    fn datum_on_side(&self, datum: &Datum, name: &str, side: Side, parameter: Point) -> Result<f64> {
        if let Some(value) = datum.formula.as_constant() {
            return Ok(value);
        }
        let point = self.piece().just_inside(side, parameter);
        let value = datum.formula.evaluate(point);
        if value.is_finite() { Ok(value) } else { Err(self.data_error(datum, name, value, point)) }
    }

    /// `−∫ c u v` over the footprints, in the patch's numbering.
    pub(super) fn robin_under_footprints(&self, side: Side, coefficient: &Datum) -> Result<Triplets> {
        let mut products = Products::default();
        self.walk_footprints(side, |t, weight, functions| {
            let coefficient = self.datum_on_side(coefficient, "the Robin coefficient", side, t)?;
            products.add(-weight * coefficient, functions, functions);
            Ok(())
        })?;
        let dofs: Vec<usize> = side.dofs(self.space.shape(), 1).collect();
        Ok(products.into_triplets().into_iter().map(|(row, column, value)| (dofs[row], dofs[column], value)).collect())
    }

    /// Takes `∫ h v` over the footprints out of the load of a side, and returns `∫ |h|` over them.
    pub(super) fn unload_footprints(
        &self,
        side: Side,
        coefficient: &Datum,
        value: &Data,
        load: &mut [f64],
    ) -> Result<f64> {
        let (physics, mut size) = (self.physics(), 0.0);
        if self.footprints.is_empty() || matches!(value, Data::Given(datum) if datum.formula.is_zero()) {
            return Ok(size);
        }
        let mut exact = physics.exact.as_ref().map(|exact| exact.jet.evaluator());
        self.walk_footprints(side, |t, weight, functions| {
            let density = match (value, &mut exact) {
                (Data::Given(datum), _) => self.datum_on_side(datum, "the boundary value", side, t)?,
                (Data::Exact, None) => 0.0,
                (Data::Exact, Some(evaluator)) => {
                    let point = self.piece().face(side).point(t).map(Lanes::splat);
                    let [u, x, y, z] = evaluator.evaluate(&[point])[0].map(|lanes| lanes.0[0]);
                    let diffusion = self.datum_on_side(&physics.diffusion, "the diffusion", side, t)?;
                    diffusion * dot([x, y, z], self.piece().outward(side, t))
                        + self.datum_on_side(coefficient, "the Robin coefficient", side, t)? * u
                }
            };
            size += weight * density.abs();
            for (function, value) in functions {
                load[*function] -= weight * density * value;
            }
            Ok(())
        })?;
        Ok(size)
    }
}
