//! Maps that move, turn and stretch a patch. They act on its control points alone.

use crate::base::vector::{Point, add, combine, cross, dot, norm, scale, sub, unit};
use crate::spline::Patch;

/// This is the map x ↦ A x + `shift`, where the matrix A has these `rows`.
#[derive(Clone, Copy, Debug)]
pub struct Affine {
    pub rows: [Point; 3],
    pub shift: Point,
}

/// The cosine and the sine of an angle. They are exact at multiples of 90°, so that `where = "x <= 0"` means what it
/// says.
pub fn direction(degrees: f64) -> [f64; 2] {
    let quarters = (degrees / 90.0).round();
    let (sin, cos) = (degrees - 90.0 * quarters).to_radians().sin_cos();
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][quarters.rem_euclid(4.0) as usize]
}

impl Affine {
    pub const IDENTITY: Self = Self::scaling([1.0; 3]);

    pub const fn scaling([x, y, z]: Point) -> Self {
        Self { rows: [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]], shift: [0.0; 3] }
    }

    pub fn translation(shift: Point) -> Self {
        Self { shift, ..Self::IDENTITY }
    }

    /// The rotation is anticlockwise, seen from where the axis points to.
    pub fn rotation(degrees: f64, axis: Point, centre: Point) -> Self {
        let ([cos, sin], axis) = (direction(degrees), unit(axis));
        // A row is a unit vector turned back. Its part along the axis stays exactly as it is.
        let rows = Self::IDENTITY.rows.map(|row| {
            let along = scale(axis, dot(axis, row));
            add(along, add(scale(sub(row, along), cos), scale(cross(row, axis), sin)))
        });
        Self::translation(scale(centre, -1.0)).then(&Self { rows, shift: centre })
    }

    /// The map from a right-handed frame to space. Its x axis is the part of `towards_x` that is normal to its z axis,
    /// and any such direction if there is no such part.
    pub fn frame(origin: Point, z: Point, towards_x: Point) -> Self {
        const PARALLEL: f64 = 1e-6;
        let z = unit(z);
        let fallback = if z[0].abs() < 0.9 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
        let reference = if norm(cross(z, unit(towards_x))) > PARALLEL { towards_x } else { fallback };
        let x = unit(sub(reference, scale(z, dot(reference, z))));
        Self::of_columns([x, cross(z, x), z], origin)
    }

    pub fn of_columns(columns: [Point; 3], shift: Point) -> Self {
        Self { rows: [0, 1, 2].map(|axis| columns.map(|column| column[axis])), shift }
    }

    /// The image of one unit vector.
    pub fn column(&self, axis: usize) -> Point {
        self.rows.map(|row| row[axis])
    }

    /// The inverse of a map that keeps all lengths.
    pub fn rigid_inverse(&self) -> Self {
        let turn = Self::of_columns(self.rows, [0.0; 3]);
        Self { shift: scale(turn.at(self.shift), -1.0), ..turn }
    }

    /// The most that it stretches a unit vector along an axis.
    pub fn stretch(&self) -> f64 {
        (0..3).map(|axis| norm(self.column(axis))).fold(0.0, f64::max)
    }

    pub fn at(&self, point: Point) -> Point {
        add(self.turned(point), self.shift)
    }

    /// The image of a vector, which the shift leaves alone.
    pub fn turned(&self, vector: Point) -> Point {
        self.rows.map(|row| dot(row, vector))
    }

    pub fn then(&self, next: &Self) -> Self {
        Self { rows: next.rows.map(|row| combine(&self.rows, row)), shift: next.at(self.shift) }
    }

    pub fn moved(&self, mut patch: Patch) -> Patch {
        for point in &mut patch.points {
            *point = self.at(*point);
        }
        patch
    }
}
