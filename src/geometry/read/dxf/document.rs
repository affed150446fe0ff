//! The records of a DXF file, sorted into its layers, its blocks and its entities.

use super::groups::{Group, Origin, Value};
use crate::base::error::{Error, Place, Result};
use crate::base::vector::Point;
use crate::base::{limits, text};
use std::collections::{HashMap, HashSet};

/// No coordinate or other number of an entity may be larger.
pub const LARGEST_NUMBER: f64 = 1e30;
/// These entities describe a drawing, and are no part of its shape.
const ANNOTATIONS: [&str; 19] = [
    "ACAD_TABLE",
    "ARC_DIMENSION",
    "ATTDEF",
    "ATTRIB",
    "DIMENSION",
    "HATCH",
    "IMAGE",
    "LARGE_RADIAL_DIMENSION",
    "LEADER",
    "MLEADER",
    "MTEXT",
    "MULTILEADER",
    "POINT",
    "RAY",
    "TEXT",
    "TOLERANCE",
    "VIEWPORT",
    "WIPEOUT",
    "XLINE",
];

/// A record is a group with the code 0, which names its kind, and the groups up to the next such one.
pub struct Record<'a> {
    pub kind: String,
    pub groups: Vec<Group<'a>>,
    pub position: usize,
    origin: Origin<'a>,
    /// The vertices of a POLYLINE, which are records of their own.
    pub vertices: Vec<Record<'a>>,
}

impl Record<'_> {
    pub fn error(&self, complaint: &str) -> Error {
        self.origin.error(self.position, format!("this {} {complaint}", text::printable(&self.kind)))
    }

    pub fn value(&self, group: &Group<'_>) -> Result<f64> {
        let (number, shown) = match &group.value {
            Value::Number(number) => (Some(*number), None),
            Value::Text(word) => (word.parse().ok(), Some(word)),
        };
        number.filter(|number: &f64| number.abs() <= LARGEST_NUMBER).ok_or_else(|| {
            let found = shown.map_or_else(|| format!("{:e}", number.unwrap_or_default()), |word| text::quote(word));
            let advice = if found.contains(',') { "; decimals are written with a point" } else { "" };
            self.origin
                .error(group.position, format!("expected a number up to 1e30 in size, but found {found}{advice}"))
        })
    }

    /// The values of all groups with a code.
    pub fn numbers(&self, code: i32) -> Result<Vec<f64>> {
        self.groups.iter().filter(|group| group.code == code).map(|group| self.value(group)).collect()
    }

    pub fn number_or(&self, code: i32, default: f64) -> Result<f64> {
        self.groups.iter().find(|group| group.code == code).map_or(Ok(default), |group| self.value(group))
    }

    pub fn number(&self, code: i32) -> Result<f64> {
        let group = self.groups.iter().find(|group| group.code == code);
        self.value(group.ok_or_else(|| self.error(&format!("lacks its group {code}")))?)
    }

    /// Whether any of some bits is set in the group 70.
    pub fn has_flag(&self, bits: i64) -> Result<bool> {
        Ok(self.number_or(70, 0.0)? as i64 & bits != 0)
    }

    /// The point whose x has this code. Those of y and z are 10 and 20 higher.
    pub fn point(&self, code: i32) -> Result<Point> {
        Ok([self.number(code)?, self.number(code + 10)?, self.number_or(code + 20, 0.0)?])
    }

    pub fn point_or(&self, code: i32, [x, y, z]: Point) -> Result<Point> {
        Ok([self.number_or(code, x)?, self.number_or(code + 10, y)?, self.number_or(code + 20, z)?])
    }

    pub fn name(&self, code: i32) -> Option<String> {
        match &self.groups.iter().find(|group| group.code == code)?.value {
            Value::Text(name) => Some(unescaped(name)),
            Value::Number(_) => None,
        }
    }
}

/// Files before 2007 write a character that their code page lacks as `\U+` and four hexadecimal digits.
fn unescaped(name: &str) -> String {
    let mut parts = name.split("\\U+");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.get(..4).and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?)) {
            Some(character) => plain += &format!("{character}{}", &part[4..]),
            None => plain += &format!("\\U+{part}"),
        }
    }
    text::printable(&plain)
}

/// A block is a group of entities that an INSERT places.
pub struct BlockDefinition<'a> {
    pub header: Record<'a>,
    pub entities: Vec<Record<'a>>,
}

/// This is what a DXF file holds of a shape. Names of layers and blocks are in upper case here, since DXF ignores case.
#[derive(Default)]
pub struct Document<'a> {
    /// The value of `$INSUNITS`.
    pub unit_code: usize,
    /// The layers that are off or frozen.
    pub hidden_layers: HashSet<String>,
    pub blocks: HashMap<String, BlockDefinition<'a>>,
    pub entities: Vec<Record<'a>>,
    section: String,
    open_block: Option<BlockDefinition<'a>>,
    count: usize,
}

impl<'a> Document<'a> {
    pub fn new(origin: Origin<'a>, groups: impl Iterator<Item = Result<Group<'a>>>) -> Result<Self> {
        let (mut document, mut record) = (Self::default(), None::<Record<'a>>);
        for group in groups {
            let group = group?;
            let (0, Value::Text(kind)) = (group.code, &group.value) else {
                // Only a header, a layer or an entity that may be a curve is worth its memory.
                let is_wanted = |record: &&mut Record<'_>| {
                    record.kind == "SECTION" || record.kind == "LAYER" || document.takes_entities()
                };
                if let Some(record) = record.as_mut().filter(is_wanted) {
                    record.groups.push(group);
                }
                continue;
            };
            if let Some(finished) = record.take() {
                document.add(finished)?;
            }
            let (kind, position) = (kind.to_uppercase(), group.position);
            if kind == "EOF" && document.section.is_empty() {
                return Ok(document);
            }
            record = Some(Record { kind, groups: Vec::new(), position, origin, vertices: Vec::new() });
        }
        // Some writers leave out the EOF.
        if record.is_some_and(|last| last.kind == "ENDSEC") && !document.entities.is_empty() {
            return Ok(document);
        }
        Err(Place::file(origin.name).error("the file is cut short: it ends before its last ENDSEC and its EOF"))
    }

    fn takes_entities(&self) -> bool {
        self.section == "ENTITIES" || self.section == "BLOCKS"
    }

    fn add(&mut self, record: Record<'a>) -> Result<()> {
        match record.kind.as_str() {
            "SECTION" => {
                self.section = record.name(2).unwrap_or_default().to_uppercase();
                let is_unit = |group: &Group<'_>| matches!(&group.value, Value::Text(name) if name == "$INSUNITS");
                if let Some(pair) = record.groups.windows(2).find(|pair| is_unit(&pair[0])) {
                    self.unit_code = record.value(&pair[1])? as usize;
                }
            }
            "ENDSEC" => self.section.clear(),
            "LAYER" if record.has_flag(1)? || record.number_or(62, 0.0)? < 0.0 => {
                self.hidden_layers.extend(record.name(2).map(|name| name.to_uppercase()));
            }
            "BLOCK" => self.open_block = Some(BlockDefinition { header: record, entities: Vec::new() }),
            "ENDBLK" => {
                if let Some(block) = self.open_block.take() {
                    self.blocks.insert(block.header.name(2).unwrap_or_default().to_uppercase(), block);
                }
            }
            kind if kind == "SEQEND" || ANNOTATIONS.contains(&kind) || !self.takes_entities() => {}
            _ => self.add_entity(record)?,
        }
        Ok(())
    }

    fn add_entity(&mut self, record: Record<'a>) -> Result<()> {
        self.count += 1;
        if self.count > limits::DXF_ENTITIES {
            return Err(record.error(&format!("is past the limit of {} entities", limits::DXF_ENTITIES)));
        }
        let entities = match &mut self.open_block {
            Some(block) if self.section == "BLOCKS" => &mut block.entities,
            None if self.section == "BLOCKS" => return Err(record.error("stands in no BLOCK")),
            _ => &mut self.entities,
        };
        match entities.last_mut() {
            Some(polyline) if record.kind == "VERTEX" && polyline.kind == "POLYLINE" => polyline.vertices.push(record),
            _ => entities.push(record),
        }
        Ok(())
    }
}
