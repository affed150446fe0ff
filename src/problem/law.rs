//! The kind of equation.

/// What all patches of a problem have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Law {
    /// One diffuses. More are those of a displacement.
    pub components: usize,
    pub is_plane_stress: bool,
    /// Whether the model is the section of a body of revolution about the y axis.
    pub is_axisymmetric: bool,
    /// Whether ν is a matrix in some patch.
    pub is_anisotropic: bool,
}

impl Law {
    pub const DIFFUSION: Self =
        Self { components: 1, is_plane_stress: false, is_axisymmetric: false, is_anisotropic: false };

    #[inline(always)]
    pub fn is_elastic(self) -> bool {
        self.components > 1
    }

    /// Whether a radial displacement stretches the circles about the axis. That strain takes the place of zz.
    #[inline(always)]
    pub fn has_hoop_strain(self) -> bool {
        self.is_axisymmetric && self.is_elastic()
    }
}
