//! The solids (186) and the shells (514) of an IGES file.

use super::entities::{IgesEntity, IgesFile};
use super::faces::cad_face;
use super::splines::curves;
use super::surfaces::surface;
use crate::base::error::Result;
use crate::geometry::build::coons;
use crate::geometry::cad::{CadFace, FaceGeometry, TrimmedFace};
use crate::spline::Patch;
use std::collections::HashMap;

pub const SOLID: usize = 186;
pub const FACE: usize = 510;
pub const SHELL: usize = 514;
const EDGE_LIST: usize = 504;
const LOOP: usize = 508;

/// This reads boundary representations. It keeps the curves of each list of edges, which many loops share.
pub struct ShellReader<'f> {
    file: &'f IgesFile<'f>,
    edge_lists: HashMap<usize, Vec<&'f IgesEntity>>,
}

impl<'f> ShellReader<'f> {
    pub fn new(file: &'f IgesFile<'f>) -> Self {
        Self { file, edge_lists: HashMap::new() }
    }

    /// The faces of a solid, a shell or a face.
    pub fn faces(&mut self, entity: &'f IgesEntity) -> Result<Vec<CadFace>> {
        match entity.kind {
            FACE => Ok(vec![self.face(entity, true)?]),
            SHELL => self.shell(entity, true),
            _ => self.solid(entity),
        }
    }

    fn expect(&self, entity: &IgesEntity, kind: usize) -> Result<()> {
        if entity.kind == kind {
            Ok(())
        } else {
            Err(self.file.error(entity, &format!("an entity of type {kind} is expected in its place")))
        }
    }

    fn solid(&mut self, entity: &'f IgesEntity) -> Result<Vec<CadFace>> {
        let mut record = self.file.record(entity)?;
        let mut faces = self.shell(record.entity("the shell")?, record.count("its sense")? != 0)?;
        for _ in 0..record.real_or_zero("the number of cavities")? as usize {
            faces.extend(self.shell(record.entity("a cavity")?, record.count("its sense")? != 0)?);
        }
        let transform = self.file.transform(entity)?;
        faces.iter_mut().for_each(|face| face.placing = face.placing.then(&transform));
        Ok(faces)
    }

    fn shell(&mut self, entity: &'f IgesEntity, is_forwards: bool) -> Result<Vec<CadFace>> {
        self.expect(entity, SHELL)?;
        let (mut record, mut faces) = (self.file.record(entity)?, Vec::new());
        for _ in 0..record.count("the number of faces")? {
            faces.push(self.face(record.entity("a face")?, (record.real_or_zero("its sense")? != 0.0) == is_forwards)?);
        }
        Ok(faces)
    }

    fn face(&mut self, entity: &'f IgesEntity, is_forwards: bool) -> Result<CadFace> {
        self.expect(entity, FACE)?;
        let mut record = self.file.record(entity)?;
        let ((surface, sense), count) =
            (surface(self.file, record.entity("the surface")?)?, record.count("the number of loops")?);
        record.real("the flag for its rim")?;
        let mut loops = Vec::new();
        for _ in 0..count {
            let curves = self.chain(record.entity("a loop")?)?;
            loops.push(if is_forwards { curves } else { coons::reversed_chain(&curves) });
        }
        cad_face(self.file, entity, FaceGeometry::Trimmed(TrimmedFace::oriented(surface, loops, sense == is_forwards)))
    }

    /// The curves of a loop, each from where the one before ends.
    fn chain(&mut self, entity: &'f IgesEntity) -> Result<Vec<Patch>> {
        self.expect(entity, LOOP)?;
        let (mut record, mut chain) = (self.file.record(entity)?, Vec::new());
        for _ in 0..record.count("the number of edges")? {
            let (is_edge, list) = (record.count("the kind of an edge")? == 0, record.entity("a list of edges")?);
            let (number, is_forwards) = (record.count("the number of an edge")?, record.count("its sense")? != 0);
            let in_parameters = record.real_or_zero("the number of its curves in the parameters")? as usize;
            record.reals(in_parameters.saturating_mul(2), "a curve in the parameters")?;
            if is_edge {
                let curve = self.edges(list)?.get(number.wrapping_sub(1)).copied();
                let pieces =
                    curves(self.file, curve.ok_or_else(|| record.error(&format!("its list has no edge {number}")))?)?;
                chain.extend(if is_forwards { pieces } else { coons::reversed_chain(&pieces) });
            }
        }
        Ok(chain)
    }

    fn edges(&mut self, list: &'f IgesEntity) -> Result<&[&'f IgesEntity]> {
        if !self.edge_lists.contains_key(&list.pointer) {
            self.expect(list, EDGE_LIST)?;
            let (mut record, mut edges) = (self.file.record(list)?, Vec::new());
            for _ in 0..record.count("the number of edges")? {
                edges.push(record.entity("a curve")?);
                record.reals(4, "a vertex")?;
            }
            self.edge_lists.insert(list.pointer, edges);
        }
        Ok(&self.edge_lists[&list.pointer])
    }
}
