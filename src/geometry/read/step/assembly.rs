//! The tree of the shapes of a STEP file, and the places that it puts their items in.

use super::document::{Document, Record};
use super::units::Units;
use crate::base::error::Result;
use crate::base::limits;
use crate::geometry::{Affine, DisjointSets};
use std::collections::{HashMap, HashSet};

/// This is one representation of a shape, with each place that the model has it in.
pub struct PlacedShape<'a> {
    pub items: Vec<Record<'a>>,
    pub units: Units,
    /// The name of its product.
    pub name: Option<String>,
    pub instances: Vec<Affine>,
}

/// This puts the shape at one position into another.
struct Link<'a> {
    child: usize,
    placing: Affine,
    record: Record<'a>,
}

/// The representations of one part are joined into a set, which its first one stands for.
struct Tree<'a> {
    shapes: Vec<PlacedShape<'a>>,
    positions: HashMap<u64, usize>,
    /// The representations of each set.
    members: HashMap<usize, Vec<usize>>,
    first_of: Vec<usize>,
    /// What each representation holds.
    links: Vec<Vec<Link<'a>>>,
    count: usize,
}

fn as_representation(record: Record<'_>) -> Option<Record<'_>> {
    let is_shape = record.kind().ends_with("SHAPE_REPRESENTATION") && !record.kind().starts_with("CONTEXT_DEPENDENT");
    if record.is_complex() {
        record.as_kind("SHAPE_REPRESENTATION").and(record.as_kind("REPRESENTATION"))
    } else {
        is_shape.then_some(record)
    }
}

/// The shapes of the model, and the units of the first one that is part of no other. All places are in those.
pub fn shapes<'a>(document: &'a Document<'a>) -> Result<(Vec<PlacedShape<'a>>, Option<Units>)> {
    let mut tree = Tree::new(document)?;
    let products = tree.name_products(document)?;
    tree.add_relationships(document, &products)?;
    tree.add_mapped_items()?;
    let children: HashSet<usize> = tree.links.iter().flatten().map(|link| tree.first_of[link.child]).collect();
    // A shape that belongs to no product repeats some faces for an annotation.
    let of_products: HashSet<usize> = products.values().map(|&shape| tree.first_of[shape]).collect();
    let is_wanted =
        |shape: &usize| tree.first_of[*shape] == *shape && (products.is_empty() || of_products.contains(shape));
    let (roots, inner): (Vec<usize>, Vec<usize>) =
        (0..tree.shapes.len()).filter(is_wanted).partition(|shape| !children.contains(shape));
    let units = roots.first().map(|&root| tree.shapes[root].units.clone());
    for (root, units) in roots.into_iter().zip(units.iter().cycle()) {
        let factor = tree.shapes[root].units.factor_to(units);
        tree.place(root, Affine::scaling([factor; 3]), &mut Vec::new())?;
    }
    // A product that no root reaches may be a part of itself, which this finds.
    for shape in inner {
        if tree.shapes[shape].instances.is_empty() {
            tree.place(shape, Affine::IDENTITY, &mut Vec::new())?;
        }
    }
    Ok((tree.shapes, units))
}

impl<'a> Tree<'a> {
    fn new(document: &'a Document<'a>) -> Result<Self> {
        let (mut shapes, mut positions) = (Vec::new(), HashMap::new());
        for record in document.records().filter_map(as_representation) {
            positions.insert(record.number(), shapes.len());
            shapes.push(PlacedShape {
                items: record.get(1).records()?,
                units: Units::of_shape(record)?,
                name: None,
                instances: Vec::new(),
            });
        }
        let mut sets = DisjointSets::new(shapes.len());
        for record in document.of_kind("SHAPE_REPRESENTATION_RELATIONSHIP").filter(|own| !own.is_complex()) {
            let [first, second] =
                [record.get(2).record()?, record.get(3).record()?].map(|own| positions.get(&own.number()));
            first.zip(second).into_iter().for_each(|(&first, &second)| sets.join(first, second));
        }
        let (first_of, mut members) =
            (Vec::from_iter((0..shapes.len()).map(|shape| sets.first(shape))), HashMap::<_, Vec<_>>::new());
        for (shape, &first) in first_of.iter().enumerate() {
            members.entry(first).or_default().push(shape);
        }
        Ok(Self { links: shapes.iter().map(|_| Vec::new()).collect(), shapes, positions, members, first_of, count: 0 })
    }

    fn position(&self, record: Record<'_>) -> Option<usize> {
        self.positions.get(&record.number()).copied()
    }

    /// Gives each shape the name of its product. Returns the shape of each definition of a product.
    fn name_products(&mut self, document: &'a Document<'a>) -> Result<HashMap<u64, usize>> {
        let mut products = HashMap::new();
        for record in document.of_kind("SHAPE_DEFINITION_REPRESENTATION") {
            let (defined, shape) = (record.get(0).record()?, self.position(record.get(1).record()?));
            let Some((defined, shape)) = defined.as_kind("PRODUCT_DEFINITION_SHAPE").zip(shape) else { continue };
            let definition = defined.get(2).record()?;
            if ["PRODUCT_DEFINITION", "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"].contains(&definition.kind()) {
                let product = definition.get(2).record()?.get(2).record()?;
                let (name, first) = (product.get(1).name().or_else(|| product.name()), self.first_of[shape]);
                self.shapes[first].name = name;
                products.insert(definition.number(), shape);
            }
        }
        for shape in 0..self.shapes.len() {
            self.shapes[shape].name = self.shapes[self.first_of[shape]].name.clone();
        }
        Ok(products)
    }

    /// The map from a `child` to its `parent` that takes a frame of the one to a frame of the other.
    fn link(&mut self, record: Record<'a>, [child, parent]: [usize; 2], [from, to]: [Affine; 2]) {
        let factor = self.shapes[child].units.factor_to(&self.shapes[parent].units);
        let placing = from.rigid_inverse().then(&Affine::scaling([factor; 3])).then(&to);
        self.links[parent].push(Link { child, placing, record });
    }

    fn add_relationships(&mut self, document: &'a Document<'a>, products: &HashMap<u64, usize>) -> Result<()> {
        // Some writers list the assembly before its part. The usage of the part says which is which.
        let mut parts = HashMap::new();
        for record in document.of_kind("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION") {
            let used = record.get(1).record()?.get(2).record().and_then(|usage| usage.get(4).record());
            parts.insert(record.get(0).record()?.number(), used.ok().and_then(|own| products.get(&own.number())));
        }
        for record in document.of_kind("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION") {
            let related = record.as_kind("REPRESENTATION_RELATIONSHIP").unwrap_or(record);
            let [Some(first), Some(second)] =
                [related.get(2).record()?, related.get(3).record()?].map(|own| self.position(own))
            else {
                continue;
            };
            let transformation =
                record.get(if record.is_complex() { 0 } else { 4 }).of_kind("ITEM_DEFINED_TRANSFORMATION")?;
            let (mut shapes, mut frames) =
                ([first, second], [transformation.get(2).frame()?, transformation.get(3).frame()?]);
            if parts
                .get(&record.number())
                .copied()
                .flatten()
                .is_some_and(|&part| self.first_of[part] == self.first_of[second])
            {
                shapes.reverse();
                frames.reverse();
            }
            self.link(record, shapes, frames);
        }
        Ok(())
    }

    fn add_mapped_items(&mut self) -> Result<()> {
        for parent in 0..self.shapes.len() {
            for item in self.shapes[parent].items.clone().into_iter().filter(|item| item.kind() == "MAPPED_ITEM") {
                let map = item.get(1).of_kind("REPRESENTATION_MAP")?;
                if let Some(child) = self.position(map.get(1).record()?) {
                    self.link(item, [child, parent], [map.get(0).frame()?, item.get(2).frame()?]);
                }
            }
        }
        Ok(())
    }

    /// Adds an instance of a shape and of all that it holds. `path` has the sets that it is a part of.
    fn place(&mut self, shape: usize, placing: Affine, path: &mut Vec<usize>) -> Result<()> {
        path.push(self.first_of[shape]);
        for member in self.members[&self.first_of[shape]].clone() {
            let own =
                Affine::scaling([self.shapes[member].units.factor_to(&self.shapes[shape].units); 3]).then(&placing);
            self.shapes[member].instances.push(own);
            for position in 0..self.links[member].len() {
                let Link { child, placing, record } = self.links[member][position];
                // A part seldom has more than four representations, and those count as one.
                self.count += self.members[&self.first_of[child]].len().div_ceil(4);
                if path.contains(&self.first_of[child]) {
                    return Err(record.error("this makes an assembly a part of itself"));
                } else if path.len() > limits::STEP_DEPTH {
                    return Err(
                        record.error(&format!("the limit is {} assemblies inside each other", limits::STEP_DEPTH))
                    );
                } else if self.count > limits::INSTANCES {
                    return Err(record.error(&format!("the limit is {} instances of parts", limits::INSTANCES)));
                }
                self.place(child, placing.then(&own), path)?;
            }
        }
        path.pop();
        Ok(())
    }
}
