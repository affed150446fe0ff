//! Materials as the user gives them, and the coefficients that follow.

use super::coefficient::{Coefficient, Named};
use super::law::Law;
use crate::base::error::{Place, Result};
use crate::base::vector::Point;
use crate::formula::{self, Formula};

pub enum Medium {
    Diffusive { conductor: Conductor, advection: [Coefficient; 3] },
    Elastic(Solid),
}

#[derive(Clone, Debug)]
pub enum Conductor {
    Isotropic(Coefficient),
    /// Row by row, with two or three of them.
    Matrix(Vec<Vec<Coefficient>>),
}

#[derive(Clone, Debug)]
pub struct Solid {
    pub young: Coefficient,
    pub poisson: Coefficient,
    pub thermal_strain: Coefficient,
}

/// A datum's value at a point, and the range that it misses.
pub struct Violation<'a> {
    pub coefficient: Named<'a>,
    pub found: String,
    pub wanted: &'static str,
}

fn derive(text: &str, lookup: &impl Fn(&str) -> Option<Formula>, place: &Place) -> Result<Coefficient> {
    match formula::parse(text, lookup) {
        Ok(formula) => Ok(Coefficient { formula, place: place.clone() }),
        Err(_) => Err(place.error("the formulas of this material are too long together")),
    }
}

impl Conductor {
    /// In the order xx, yy, zz, xy, yz, xz.
    pub(super) fn entries(&self) -> [Coefficient; 6] {
        [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]].map(|[row, column]| match self {
            Self::Isotropic(diffusion) if row == column => diffusion.clone(),
            Self::Matrix(rows) if column < rows.len() => rows[row][column].clone(),
            _ => Coefficient::constant(0.0),
        })
    }

    /// Of the diagonal. It is zero where the matrix is not symmetric and positive definite.
    pub(super) fn mean(&self) -> Result<Coefficient> {
        let rows = match self {
            Self::Isotropic(diffusion) => return Ok(diffusion.clone()),
            Self::Matrix(rows) => rows,
        };
        let lookup = |name: &str| {
            let [row, column] = [0, 1].map(|position| "xyz".find(name.get(position..=position)?));
            Some(rows.get(row?)?.get(column?)?.formula.clone())
        };
        let flat = "xx > 0 and xx*yy > xy^2 and abs(xy - yx) <= 1e-6 * sqrt(xx*yy)";
        let text = match rows.len() {
            2 => format!("if({flat}, (xx + yy) / 2, 0)"),
            _ => format!(
                "if({flat} and zz * (xx*yy - xy^2) + 2*xy*yz*xz > xx*yz^2 + yy*xz^2 \
                 and abs(yz - zy) <= 1e-6 * sqrt(yy*zz) and abs(xz - zx) <= 1e-6 * sqrt(xx*zz), (xx + yy + zz) / 3, 0)"
            ),
        };
        derive(&text, &lookup, &rows[0][0].place)
    }

    /// For a point at which its `mean` is not positive.
    pub(super) fn violation(&self, point: Point) -> Option<Violation<'_>> {
        let Self::Matrix(rows) = self else { return None };
        let values: Vec<Vec<f64>> =
            rows.iter().map(|row| row.iter().map(|entry| entry.formula.evaluate(point)).collect()).collect();
        Some(Violation {
            coefficient: (&rows[0][0], "the diffusion"),
            found: format!("{values:?}"),
            wanted: "symmetric and positive definite",
        })
    }
}

impl Solid {
    /// μ, λ and β.
    pub(super) fn constants(&self, law: Law) -> Result<[Coefficient; 3]> {
        let lookup = |name: &str| {
            let given = [("E", &self.young), ("nu", &self.poisson), ("strain", &self.thermal_strain)];
            given.into_iter().find(|entry| entry.0 == name).map(|entry| entry.1.formula.clone())
        };
        let [lame, thermal_stress] = match law.is_plane_stress {
            true => ["E * nu / (1 - nu^2)", "E * strain / (1 - nu)"],
            false => ["E * nu / ((1 + nu) * (1 - 2*nu))", "E * strain / (1 - 2*nu)"],
        };
        Ok([
            derive("if(-1 < nu < 0.5, E / (2 * (1 + nu)), -abs(E))", &lookup, &self.young.place)?,
            derive(lame, &lookup, &self.poisson.place)?,
            derive(thermal_stress, &lookup, &self.thermal_strain.place)?,
        ])
    }

    pub(super) fn violation(&self, point: Point) -> Option<Violation<'_>> {
        let [young, poisson] = [&self.young, &self.poisson].map(|given| given.formula.evaluate(point));
        if !(young > 0.0 && young.is_finite()) {
            return Some(Violation {
                coefficient: (&self.young, "Young's modulus"),
                found: format!("{young:?}"),
                wanted: "positive",
            });
        }
        let (is_sound, wanted) = (-1.0 < poisson && poisson < 0.5, "above −1 and below 0.5");
        (!is_sound).then(|| Violation {
            coefficient: (&self.poisson, "Poisson's ratio"),
            found: format!("{poisson:?}"),
            wanted,
        })
    }
}
