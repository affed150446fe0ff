//! The XML of a G+Smo file: its elements and numbers, and the line of each.

use crate::base::error::{Error, Place, Result};
use crate::base::{limits, text};
use crate::geometry::read::words::FileNumber;
use base64::Engine;
use roxmltree::{Document, Node};

/// The offset of the root element. Files that G+Smo ships have text before the XML declaration, which a strict parser
/// refuses.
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

pub fn children<'a, 'x>(node: Node<'a, 'x>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attribute(name).map(str::trim)
}

/// This reads the elements and numbers of a G+Smo file, and turns offsets in its XML into lines for messages.
pub struct XmlFile<'a> {
    name: &'a str,
    line_starts: Vec<usize>,
    pub size: usize,
    skipped: usize,
}

impl<'n> XmlFile<'n> {
    pub fn new(name: &'n str, content: &str) -> Self {
        let line_starts = content.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        Self { name, line_starts, size: content.len(), skipped: root_offset(content) }
    }

    pub fn document<'x>(&self, xml: &'x str) -> Result<Document<'x>> {
        let options = roxmltree::ParsingOptions { nodes_limit: 10_000_000, ..Default::default() };
        Document::parse_with_options(xml, options).map_err(|cause| {
            let line = match cause {
                roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                    self.line(xml.trim_end().len())
                }
                _ => self.line(0) + cause.pos().row as usize - 1,
            };
            let cause = cause.to_string().replace(&format!(" at {}", cause.pos()), "");
            Place::line(self.name, line)
                .error(format!("the XML is malformed or cut short: {}", text::printable(&cause)))
        })
    }

    pub fn line(&self, offset: usize) -> usize {
        1 + self.line_starts.partition_point(|&start| start <= offset + self.skipped)
    }

    pub fn place(&self, offset: usize) -> Place {
        Place::line(self.name, self.line(offset))
    }

    pub fn error(&self, node: Node<'_, '_>, message: impl Into<String>) -> Error {
        self.place(node.range().start).error(message)
    }

    /// Prepares the text for the XML parser. The parser recurses into elements and compares attributes in pairs, so the
    /// depth and the number of attributes are bounded here.
    pub fn screened(&self, content: &str) -> Result<String> {
        let xml = &content[self.skipped..];
        let mut screened = xml.to_owned();
        let (mut depth, mut offset) = (0_usize, 0);
        while let Some(start) = xml[offset..].find('<').map(|found| offset + found) {
            let rest = &xml[start..];
            let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
                .into_iter()
                .find(|(open, _)| rest.starts_with(open));
            if let Some((open, close)) = opaque {
                offset = start + rest[open.len()..].find(close).map_or(rest.len(), |found| found + open.len());
                // G+Smo leaves `--` in comments, which XML forbids.
                if open == "<!--" {
                    let inside = start + open.len()..offset;
                    screened.replace_range(inside.clone(), &xml[inside].replace('-', " "));
                }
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
        Ok(screened)
    }

    pub fn child<'a, 'x>(&self, node: Node<'a, 'x>, tag: &'static str) -> Result<Node<'a, 'x>> {
        let parent = node.tag_name().name();
        children(node, tag).next().ok_or_else(|| self.error(node, format!("this `{parent}` has no `{tag}`")))
    }

    pub fn number<T: FileNumber>(&self, node: Node<'_, '_>, name: &str) -> Result<T> {
        let what = format!("the attribute `{name}`");
        let word = attribute(node, name).ok_or_else(|| self.error(node, format!("{what} is missing")))?;
        T::read(word, &what).map_err(|cause| self.error(node, cause))
    }

    /// The numbers of an element in plain text, each with its offset.
    pub fn located<T: FileNumber>(&self, node: Node<'_, '_>) -> impl Iterator<Item = Result<(T, usize)>> {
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

    pub fn reals(&self, node: Node<'_, '_>) -> Result<Vec<f64>> {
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
}
