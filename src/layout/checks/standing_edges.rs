//! Refuses a surface whose edge stands on the face of another, since nothing would pass between the two.

use super::unjoined_sides::UnjoinedSides;
use crate::base::error::{Error, Result};
use crate::base::vector;
use crate::geometry::{SideId, standing_point};
use crate::layout::distribution::owners::refuse_first;
use crate::parallel::context::Context;

impl UnjoinedSides<'_> {
    /// Collective. An edge that the user has given a condition by name is meant to stay unjoined.
    pub fn refuse_standing_edges(&self, context: &Context) -> Result<()> {
        let model = self.uncut.model();
        if !model.is_surface() {
            return Ok(());
        }
        let is_edge = |id: SideId| !model.is_cut(id) && !model.piece(id.patch).is_collapsed(id.side);
        let edges = self.uncut.local_sides().filter(|&id| is_edge(id) && !self.is_named(id));
        let errors: Vec<Option<(SideId, Error)>> = context.workers.map(edges, |id| Some((id, self.standing_edge(id)?)));
        refuse_first(&context.comm, errors.into_iter().flatten())
    }

    fn standing_edge(&self, id: SideId) -> Option<Error> {
        let (model, gap) = (self.uncut.model(), self.uncut.gap());
        let is_joined = |patch: usize| self.adjacency.of(id).iter().any(|other| other.patch == patch);
        let bases = self.uncut.search().touching(id.patch, gap).into_iter();
        let (base, point) = bases
            .filter(|&base| base != id.patch && !is_joined(base) && !model.are_skins([id.patch, base]))
            .find_map(|base| Some((base, standing_point(model.piece(id.patch), id.side, model.piece(base), gap)?)))?;
        Some(model.shape(id.patch).place.error(format!(
            "the edge {} stands on the face of patch {} around {}. Nothing would pass there. The program joins such an \
             edge only to a patch that is not drawn, split or graded; divide that patch along the edge",
            model.quote_side(id),
            model.quote(base),
            vector::show(point, model.space_dimension)
        )))
    }
}
