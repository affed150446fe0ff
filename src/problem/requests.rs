//! The numbers that the user asks to see.

use super::Coefficient;
use crate::base::error::Place;
use crate::base::vector::Point;
use crate::geometry::SideId;

#[derive(Debug)]
pub struct Probe {
    pub name: String,
    pub at: Point,
    pub place: Place,
}

/// In increasing order.
#[derive(Debug)]
pub enum Region {
    Everywhere,
    Patches(Vec<usize>),
    Sides(Vec<SideId>),
}

#[derive(Debug)]
pub struct Integral {
    pub name: String,
    /// Its variables are the coordinates, the outward normal, and the slots of the columns.
    pub integrand: Coefficient,
    pub region: Region,
}

/// One number of the solution at a point.
#[derive(Clone, Copy)]
pub struct Column {
    pub name: &'static str,
    /// Its position among those of a 3D model.
    pub slot: usize,
}

impl Column {
    pub const SLOTS: usize = 10;

    /// `dimension` is the number of coordinates.
    pub fn all(components: usize, dimension: usize) -> Vec<Self> {
        let names: &[&str] = match components {
            1 => &["u", "du_dx", "du_dy", "du_dz"],
            _ => &["ux", "uy", "uz", "sxx", "syy", "szz", "sxy", "syz", "sxz", "von_mises"],
        };
        let exists = |column: &Self| dimension == 3 || column.name == "szz" || !column.name.ends_with('z');
        names.iter().enumerate().map(|(slot, &name)| Self { name, slot }).filter(exists).collect()
    }
}

impl Integral {
    pub const FIRST_NORMAL: usize = 3;
    pub const FIRST_COLUMN: usize = 6;
    pub const VARIABLES: usize = Self::FIRST_COLUMN + Column::SLOTS;
}
