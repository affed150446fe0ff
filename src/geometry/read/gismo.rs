//! G+Smo XML files. Their coordinates are plain.

use super::imported::{DeclaredInterface, Imported, NamedBoundary, check_dimensions, point};
use super::words::Value;
use crate::error::{Error, Place, Result};
use crate::geometry::SideId;
use crate::spline::{Knots, RawPatch};
use crate::{limits, text};
use base64::Engine;
use roxmltree::{Document, Node};
use std::collections::HashMap;

pub fn parse(name: &str, content: &str) -> Result<Imported> {
    let line_starts = content.match_indices('\n').map(|(offset, _)| offset + 1).collect();
    let file = File { name, line_starts, size: content.len(), skipped: root_offset(content) };
    let xml = &content[file.skipped..];
    file.check_structure(xml)?;
    let options = roxmltree::ParsingOptions { nodes_limit: 10_000_000, ..Default::default() };
    let document = Document::parse_with_options(xml, options).map_err(|cause| {
        let line = match cause {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                file.line(xml.trim_end().len())
            }
            _ => file.line(0) + cause.pos().row as usize - 1,
        };
        let cause = cause.to_string().replace(&format!(" at {}", cause.pos()), "");
        Place::line(name, line).error(format!("the XML is malformed or cut short: {}", text::printable(&cause)))
    })?;
    file.model(document.root_element())
}

/// Shipped files have text before the XML declaration, which a strict parser refuses.
fn root_offset(content: &str) -> usize {
    let mut offset = 0;
    while let Some(start) = content[offset..].find('<').map(|found| offset + found) {
        let rest = &content[start..];
        let closing =
            [("<!--", "-->"), ("<?", "?>"), ("<!DOCTYPE", ">")].into_iter().find(|(open, _)| rest.starts_with(open));
        match closing.and_then(|(_, close)| Some(rest.find(close)? + close.len())) {
            Some(length) => offset = start + length,
            None => return start,
        }
    }
    0
}

fn children<'a, 'x>(node: Node<'a, 'x>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attribute(name).map(str::trim)
}

struct File<'a> {
    name: &'a str,
    line_starts: Vec<usize>,
    size: usize,
    skipped: usize,
}

impl File<'_> {
    fn line(&self, offset: usize) -> usize {
        1 + self.line_starts.partition_point(|&start| start <= offset + self.skipped)
    }

    fn place(&self, offset: usize) -> Place {
        Place::line(self.name, self.line(offset))
    }

    fn error(&self, node: Node<'_, '_>, message: impl Into<String>) -> Error {
        self.place(node.range().start).error(message)
    }

    /// The parser recurses into elements and compares attributes in pairs, so both are bounded first.
    fn check_structure(&self, xml: &str) -> Result<()> {
        let (mut depth, mut offset) = (0_usize, 0);
        while let Some(start) = xml[offset..].find('<').map(|found| offset + found) {
            let rest = &xml[start..];
            let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
                .into_iter()
                .find(|(open, _)| rest.starts_with(open));
            if let Some((open, close)) = opaque {
                offset = start + rest[open.len()..].find(close).map_or(rest.len(), |found| found + open.len());
                continue;
            }
            let (mut quote, mut attributes) = (None, 0);
            let end = rest.bytes().position(|byte| {
                match (quote, byte) {
                    (None, b'"' | b'\'') => (quote, attributes) = (Some(byte), attributes + 1),
                    (Some(open), _) if open == byte => quote = None,
                    _ => {}
                }
                quote.is_none() && byte == b'>'
            });
            let tag = &rest[..end.unwrap_or(rest.len())];
            depth =
                if tag.starts_with("</") { depth.saturating_sub(1) } else { depth + usize::from(!tag.ends_with('/')) };
            if depth.max(attributes) > limits::XML_DEPTH {
                let limit = limits::XML_DEPTH;
                return Err(self
                    .place(start)
                    .error(format!("the limit is {limit} nested elements, and {limit} attributes on one")));
            }
            offset = start + tag.len();
        }
        Ok(())
    }

    fn child<'a, 'x>(&self, node: Node<'a, 'x>, tag: &'static str) -> Result<Node<'a, 'x>> {
        let parent = node.tag_name().name();
        children(node, tag).next().ok_or_else(|| self.error(node, format!("this `{parent}` has no `{tag}`")))
    }

    fn number<T: Value>(&self, node: Node<'_, '_>, name: &str) -> Result<T> {
        let what = format!("the attribute `{name}`");
        let word = attribute(node, name).ok_or_else(|| self.error(node, format!("{what} is missing")))?;
        T::read(word, &what).map_err(|cause| self.error(node, cause))
    }

    /// The numbers of an element in plain text, each with its offset.
    fn located<T: Value>(&self, node: Node<'_, '_>) -> impl Iterator<Item = Result<(T, usize)>> {
        let what = format!("`{}`", node.tag_name().name());
        let words = node.children().filter(Node::is_text).flat_map(|piece| {
            let content = piece.text().unwrap_or("");
            content
                .split_whitespace()
                .map(move |word| (word, piece.range().start + word.as_ptr().addr() - content.as_ptr().addr()))
        });
        words.map(move |(word, offset)| {
            Ok((T::read(word, &what).map_err(|cause| self.place(offset).error(cause))?, offset))
        })
    }

    fn reals(&self, node: Node<'_, '_>) -> Result<Vec<f64>> {
        let format = attribute(node, "format").unwrap_or("ascii").to_lowercase();
        let (width, convert): (usize, fn(u64) -> f64) = match format.as_str() {
            "ascii" => return self.located(node).map(|found| Ok(found?.0)).collect(),
            "b64float64" => (8, f64::from_bits),
            "b64float32" => (4, |bits| f32::from_bits(bits as u32).into()),
            "b64int64" => (8, |bits| bits as i64 as f64),
            "b64int32" => (4, |bits| (bits as i32).into()),
            "b64int16" => (2, |bits| (bits as i16).into()),
            "b64uint64" => (8, |bits| bits as f64),
            "b64uint32" => (4, |bits| bits as f64),
            "b64uint16" => (2, |bits| bits as f64),
            _ => return Err(self.error(node, format!("the number format {} is not supported", text::quote(&format)))),
        };
        let packed: String = node
            .children()
            .filter(Node::is_text)
            .filter_map(|piece| piece.text())
            .flat_map(str::split_whitespace)
            .collect();
        let bytes = base64::engine::general_purpose::STANDARD.decode(packed);
        let bytes = bytes.map_err(|cause| self.error(node, format!("the base64 data is damaged: {cause}")))?;
        if bytes.len() % width != 0 {
            return Err(
                self.error(node, format!("the base64 data has {} bytes, which is no multiple of {width}", bytes.len()))
            );
        }
        let little_endian = |bytes: &[u8]| bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        Ok(bytes.chunks(width).map(|bytes| convert(little_endian(bytes))).collect())
    }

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
            self.topology(multipatch, &positions, &mut imported)?;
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

    fn topology(
        &self,
        multipatch: Node<'_, '_>,
        positions: &HashMap<i64, usize>,
        imported: &mut Imported,
    ) -> Result<()> {
        let side = |imported: &Imported, numbers: &[(i64, usize)]| -> Result<SideId> {
            let ((id, offset), (number, _)) = (numbers[0], numbers[1]);
            let patch = positions.get(&id).ok_or_else(|| format!("no patch of this `MultiPatch` has the id {id}"));
            patch.and_then(|&patch| imported.side(patch, number)).map_err(|cause| self.place(offset).error(cause))
        };
        let records = |node: Node<'_, '_>, width: usize| {
            let numbers = self.located::<i64>(node).collect::<Result<Vec<_>>>()?;
            match numbers.len() % width {
                0 => Ok(numbers),
                left => Err(self
                    .place(numbers[numbers.len() - 1].1)
                    .error(format!("the last record has {left} of its {width} numbers"))),
            }
        };
        let width = 4 + 2 * imported.patches[0].dimension();
        for node in children(multipatch, "interfaces") {
            for record in records(node, width)?.chunks(width) {
                let sides = [side(imported, record)?, side(imported, &record[2..])?];
                imported.interfaces.push(DeclaredInterface { sides, line: self.line(record[0].1) });
            }
        }
        for node in children(multipatch, "boundary") {
            let sides = records(node, 2)?.chunks(2).map(|record| side(imported, record)).collect::<Result<_>>()?;
            let name = attribute(node, "name").map(String::from);
            imported.boundaries.push(NamedBoundary { number: imported.boundaries.len() + 1, name, sides });
        }
        Ok(())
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

    fn points(&self, node: Node<'_, '_>, parametric: usize, size: usize) -> Result<Vec<crate::vector::Point>> {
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
