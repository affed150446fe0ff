//! The load that a negative reaction feeds back into a patch.

use crate::assembly::{Domain, sample_line};
use crate::base::error::Result;

impl Domain {
    /// `∫ max(−α, 0) u·v` for each basis function v.
    pub fn negative_absorption(&self, function: &[f64]) -> Result<Vec<f64>> {
        let (grid, mut state) = (self.quadrature(1), Vec::new());
        let (mut samplers, mut sums) = (self.samplers(&grid, function), grid.integrators(self.components()));
        self.walk_form(&grid, |line, points| {
            sample_line(&grid, line, &mut samplers, &mut state);
            let points = points.with_state(&state);
            for (component, sum) in sums.iter_mut().enumerate() {
                let mut sum = sum.line(&grid.basis, line.index);
                for (batch, frame) in line.frames.iter().enumerate() {
                    let rate = points.reaction(batch).map(|reaction| (-reaction).max(0.0));
                    sum.add(batch, frame.load(rate * points.state(batch, component).value));
                }
            }
            Ok(())
        })?;
        Ok(grid.all_integrals(&mut sums))
    }
}
