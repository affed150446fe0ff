//! G+Smo XML files. Their coordinates are plain.

mod topology;
mod xml;

use super::imported::{Imported, check_dimensions, point};
use crate::base::error::Result;
use crate::base::text;
use crate::spline::{Knots, RawPatch};
use roxmltree::Node;
use std::collections::HashMap;
use xml::{XmlFile, attribute, children};

pub fn parse(name: &str, content: &str) -> Result<Imported> {
    let file = XmlFile::new(name, content);
    let xml = file.screened(content)?;
    file.model(file.document(&xml)?.root_element())
}

impl XmlFile<'_> {
    fn model(&self, root: Node<'_, '_>) -> Result<Imported> {
        let mut imported = Imported::default();
        let mut add = |node: Node<'_, '_>| imported.add_patch(self.patch(node)?, &|| self.place(node.range().start));
        let mut multipatches = children(root, "MultiPatch");
        let Some(multipatch) = multipatches.next() else {
            if let Some(other) =
                ["TrimSurface", "PlanarDomain", "Solid", "Mesh"].into_iter().find_map(|tag| children(root, tag).next())
            {
                return Err(self.error(
                    other,
                    format!("`{}` is not supported, only tensor-product patches", other.tag_name().name()),
                ));
            }
            children(root, "Geometry").try_for_each(add)?;
            return Ok(imported);
        };
        let mut by_id: HashMap<i64, Vec<Node<'_, '_>>> = HashMap::new();
        for node in children(root, "Geometry").filter(|node| node.has_attribute("id")) {
            by_id.entry(self.number(node, "id")?).or_default().push(node);
        }
        let list = self.child(multipatch, "patches")?;
        let mut positions = HashMap::new();
        for id in self.patch_ids(list)? {
            match by_id.get(&id).map_or(&[][..], Vec::as_slice) {
                &[node] if positions.insert(id, positions.len()).is_none() => add(node)?,
                [] => return Err(self.error(list, format!("no `Geometry` has the id {id}"))),
                _ => return Err(self.error(list, format!("the id {id} stands for more than one patch"))),
            }
        }
        if let Some(second) = multipatches.next() {
            imported
                .warnings
                .push(format!("{}: only the file's first `MultiPatch` is used", self.place(second.range().start)));
        }
        if !imported.patches.is_empty() {
            topology::read(self, multipatch, &positions, &mut imported)?;
        }
        Ok(imported)
    }

    fn patch_ids(&self, list: Node<'_, '_>) -> Result<Box<dyn Iterator<Item = i64>>> {
        let ids = self.located(list).map(|found| Ok(found?.0)).collect::<Result<Vec<i64>>>()?;
        match (attribute(list, "type").map(str::to_lowercase).as_deref(), &ids[..]) {
            (Some("id_range"), &[first, last]) if first <= last => Ok(Box::new(first..=last)),
            (Some("id_index"), _) => Ok(Box::new(ids.into_iter())),
            _ => Err(self.error(
                list,
                "expected `type=\"id_range\"` with a first and a last id, or `type=\"id_index\"` with a list",
            )),
        }
    }

    fn patch(&self, geometry: Node<'_, '_>) -> Result<RawPatch> {
        let kind = attribute(geometry, "type").unwrap_or("");
        let (rational, parametric) = match kind.to_lowercase().as_str() {
            "tensorbspline2" => (false, 2),
            "tensorbspline3" => (false, 3),
            "tensornurbs2" => (true, 2),
            "tensornurbs3" => (true, 3),
            other => {
                let family = match other {
                    "bspline" | "nurbs" | "tensorbspline1" | "tensornurbs1" => " (a curve)",
                    _ if other.contains("hbspline") => " (a hierarchical spline)",
                    _ => "",
                };
                let supported = "only TensorBSpline2, TensorBSpline3, TensorNurbs2 and TensorNurbs3 are";
                return Err(self.error(
                    geometry,
                    format!("the geometry type {}{family} is not supported; {supported}", text::quote(kind)),
                ));
            }
        };
        if let Some(transform) = children(geometry, "transform").next() {
            return Err(self.error(transform, "`transform` is not supported; apply it to the control points"));
        }
        let outer = self.child(geometry, "Basis")?;
        let tensor = if rational { self.child(outer, "Basis")? } else { outer };
        let directions: Vec<_> = children(tensor, "Basis").collect();
        if directions.len() != parametric {
            return Err(self.error(
                tensor,
                format!("expected {parametric} `Basis` elements in here, but found {}", directions.len()),
            ));
        }
        let knots = directions
            .into_iter()
            .map(|basis| self.knots(self.child(basis, "KnotVector")?))
            .collect::<Result<Vec<_>>>()?;
        let size = RawPatch::size(&knots).map_err(|cause| self.error(tensor, cause.to_string()))?;
        let points = self.points(self.child(geometry, "coefs")?, parametric, size)?;
        let weights = if rational { self.reals(self.child(outer, "weights")?)? } else { vec![1.0; size] };
        Ok(RawPatch { knots, points, weights })
    }

    fn knots(&self, node: Node<'_, '_>) -> Result<Knots> {
        let degree: usize = self.number(node, "degree")?;
        if attribute(node, "periodic").is_some_and(|flag| flag != "0") {
            return Err(self.error(node, "periodic knot vectors are not supported"));
        }
        let knots = match attribute(node, "mode") {
            None => Knots { degree, values: self.reals(node)? },
            Some(mode) if mode.eq_ignore_ascii_case("uniform") => match self.number::<usize>(node, "csize")? {
                size if size > degree && size <= self.size => Knots::uniform(degree, size - degree),
                size => {
                    return Err(
                        self.error(node, format!("`csize` {size} must exceed the degree, and fit the control points"))
                    );
                }
            },
            Some(mode) => {
                return Err(self.error(node, format!("the knot vector mode {} is not supported", text::quote(mode))));
            }
        };
        RawPatch::checked_functions(&knots).map_err(|cause| self.error(node, cause.to_string()))?;
        Ok(knots)
    }

    fn points(&self, node: Node<'_, '_>, parametric: usize, size: usize) -> Result<Vec<crate::base::vector::Point>> {
        let physical = self.number(node, "geoDim")?;
        check_dimensions(parametric, physical).map_err(|cause| self.error(node, cause))?;
        let values = self.reals(node)?;
        if values.len() != size.saturating_mul(physical) {
            let found = values.len();
            return Err(self.error(
                node,
                format!("the knots call for {size} points of {physical} coordinates, but `coefs` has {found} numbers"),
            ));
        }
        let (per_point, per_coordinate) = match attribute(node, "order") {
            None => (physical, 1),
            Some(order) if order.eq_ignore_ascii_case("coordinates") => (1, size),
            Some(order) => {
                return Err(self.error(node, format!("the `coefs` order {} is not supported", text::quote(order))));
            }
        };
        Ok((0..size).map(|i| point((0..physical).map(|axis| values[i * per_point + axis * per_coordinate]))).collect())
    }
}
