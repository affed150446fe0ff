//! The numbers that the user asks to see.

use crate::base::error::Place;
use crate::base::vector::Point;
use crate::geometry::SideId;
use crate::physics::Coefficient;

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

impl Integral {
    pub const FIRST_NORMAL: usize = 3;
    pub const FIRST_COLUMN: usize = 6;
}
