//! The syntax of a STEP file, which is that of ISO 10303-21.

use crate::base::error::{Error, Place, Result};
use crate::base::{limits, text};

/// This is one attribute of an entity, or an element of a list.
pub enum Value<'a> {
    Number(f64),
    /// The characters between the quotes, with their escapes.
    Text(&'a str),
    /// The word between the dots, as in `.T.`.
    Word(&'a str),
    Reference(u64),
    List(Box<[Value<'a>]>),
    /// A value that is left out, or derived from others.
    Missing,
}

/// A part is a type with its attributes. An entity that has several types has a part for each.
pub struct Part<'a> {
    pub kind: &'a str,
    pub values: Box<[Value<'a>]>,
}

/// An entity is one numbered statement of the file, with the line in which it begins.
pub struct Entity<'a> {
    pub number: u64,
    pub line: usize,
    pub parts: Vec<Part<'a>>,
}

/// This is the text of a file without its line ends, which may fall anywhere and mean nothing.
pub struct Unwrapped {
    text: String,
    /// Where each line begins in that text.
    starts: Vec<usize>,
}

impl Unwrapped {
    pub fn new(content: &str) -> Self {
        let (mut text, mut starts) = (String::with_capacity(content.len()), Vec::new());
        for line in content.lines() {
            starts.push(text.len());
            text.push_str(line);
        }
        Self { text, starts }
    }
}

struct Parser<'a> {
    name: &'a str,
    source: &'a Unwrapped,
    rest: &'a str,
}

/// The entities of all data sections.
pub fn entities<'a>(name: &'a str, source: &'a Unwrapped) -> Result<Vec<Entity<'a>>> {
    let (mut parser, mut entities) = (Parser { name, source, rest: &source.text }, Vec::new());
    loop {
        if parser.takes('#') {
            if entities.len() == limits::STEP_ENTITIES {
                return Err(parser.error(&format!("the limit is {} entities", limits::STEP_ENTITIES)));
            }
            entities.push(parser.entity()?);
            continue;
        }
        match parser.keyword()? {
            "END-ISO-10303-21" if parser.rest.contains("ISO-10303-21;") => {
                return Err(parser.error("a second file follows the end of the first; list each in `geometry.file`"));
            }
            "END-ISO-10303-21" => return Ok(entities),
            "ANCHOR" | "REFERENCE" => {
                return Err(parser.error("references to other files are not supported; export the model as one file"));
            }
            // The header says nothing about the shape.
            _ if parser.takes('(') => drop(parser.list(0)?),
            _ => {}
        }
        parser.expect(';')?;
    }
}

impl<'a> Parser<'a> {
    fn line(&self) -> usize {
        self.source.starts.partition_point(|&start| start <= self.source.text.len() - self.rest.len())
    }

    fn error(&self, message: &str) -> Error {
        Place::line(self.name, self.line()).error(message)
    }

    fn unexpected(&self, wanted: &str) -> Error {
        if self.rest.is_empty() {
            return self.error("the file is cut short: its last line, `END-ISO-10303-21;`, is missing");
        }
        self.error(&format!(
            "expected {wanted}, but found {}",
            text::quote(&self.rest.chars().take(20).collect::<String>())
        ))
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start();
        while let Some(comment) = self.rest.strip_prefix("/*") {
            self.rest = comment.split_once("*/").map_or("", |(_, after)| after.trim_start());
        }
    }

    fn takes(&mut self, mark: char) -> bool {
        self.skip_blanks();
        self.rest.strip_prefix(mark).map(|after| self.rest = after).is_some()
    }

    fn expect(&mut self, mark: char) -> Result<()> {
        if self.takes(mark) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    /// The characters up to the first that does not `belong`.
    fn peek(&self, belong: impl Fn(char) -> bool) -> &'a str {
        &self.rest[..self.rest.find(|own| !belong(own)).unwrap_or(self.rest.len())]
    }

    fn keyword(&mut self) -> Result<&'a str> {
        self.skip_blanks();
        let word = self.peek(|own| own.is_ascii_alphanumeric() || "_-!".contains(own));
        if !word.starts_with(|own: char| own.is_ascii_alphabetic() || "_!".contains(own)) {
            return Err(self.unexpected("a name"));
        }
        self.rest = &self.rest[word.len()..];
        Ok(word)
    }

    fn entity_number(&mut self) -> Result<u64> {
        let digits = self.peek(|own| own.is_ascii_digit());
        let number = digits.parse().map_err(|_| self.unexpected("the number of an entity"))?;
        self.rest = &self.rest[digits.len()..];
        Ok(number)
    }

    fn entity(&mut self) -> Result<Entity<'a>> {
        let (line, number, mut parts) = (self.line(), self.entity_number()?, Vec::with_capacity(1));
        self.expect('=')?;
        let is_complex = self.takes('(');
        while parts.is_empty() || (is_complex && !self.takes(')')) {
            let kind = self.keyword()?;
            self.expect('(')?;
            parts.push(Part { kind, values: self.list(0)? });
        }
        self.expect(';')?;
        Ok(Entity { number, line, parts })
    }

    /// The values after an opening bracket.
    fn list(&mut self, depth: usize) -> Result<Box<[Value<'a>]>> {
        if depth == limits::STEP_DEPTH {
            return Err(self.error(&format!("the limit is {depth} lists inside each other")));
        }
        let mut values = Vec::new();
        while !self.takes(')') {
            if !values.is_empty() && !self.takes(',') {
                return Err(self.unexpected("`,` or `)`"));
            }
            values.push(self.value(depth)?);
        }
        Ok(values.into())
    }

    fn value(&mut self, depth: usize) -> Result<Value<'a>> {
        self.skip_blanks();
        let mut characters = self.rest.chars();
        match (characters.next(), characters.next()) {
            (Some('$' | '*'), _) => self.rest = &self.rest[1..],
            (Some('#'), _) => {
                self.expect('#')?;
                return self.entity_number().map(Value::Reference);
            }
            (Some('('), _) => {
                self.expect('(')?;
                return self.list(depth + 1).map(Value::List);
            }
            (Some(mark @ ('\'' | '"')), _) => return self.quoted(mark).map(Value::Text),
            (Some('.'), Some('A'..='Z' | 'a'..='z' | '_')) => {
                self.expect('.')?;
                let word = self.keyword()?;
                return self.expect('.').map(|()| Value::Word(word));
            }
            (Some('0'..='9' | '+' | '-' | '.'), _) => {
                let digits = self.peek(|own| own.is_ascii_digit() || "+-.eE".contains(own));
                let number = digits.parse().ok().filter(|number: &f64| number.is_finite());
                let number = number.ok_or_else(|| self.unexpected("a finite number"))?;
                self.rest = &self.rest[digits.len()..];
                return Ok(Value::Number(number));
            }
            // The type that may stand around a value, as in `LENGTH_MEASURE(2.5)`, is of no use here.
            (Some('A'..='Z' | 'a'..='z' | '_'), _) => {
                self.keyword()?;
                self.expect('(')?;
                return Ok(self.list(depth + 1)?.into_iter().next().unwrap_or(Value::Missing));
            }
            _ => return Err(self.unexpected("a value")),
        }
        Ok(Value::Missing)
    }

    /// The text up to a closing `mark` that is not doubled.
    fn quoted(&mut self, mark: char) -> Result<&'a str> {
        let mut end = 0;
        while self.rest[end..].starts_with(mark) {
            end += 2 + self.rest[end + 1..].find(mark).ok_or_else(|| self.error("this text has no closing quote"))?;
        }
        let inside = &self.rest[1..end - 1];
        self.rest = &self.rest[end..];
        Ok(inside)
    }
}

/// The characters that a text stands for. An escape that is not valid stays as it is written.
pub fn unescaped(written: &str) -> String {
    let (mut text, mut rest) = (String::new(), written);
    while let Some(first) = rest.chars().next() {
        let (characters, length) = escape(rest).unwrap_or((first.into(), first.len_utf8()));
        text += &characters;
        rest = &rest[length..];
    }
    text
}

/// What the escape at the start of a text stands for, and its length.
fn escape(text: &str) -> Option<(String, usize)> {
    let codes = |digits: &str, width: usize| {
        let code = |start: usize| u32::from_str_radix(digits.get(start..start + width)?, 16).ok();
        (0..digits.len()).step_by(width).map(code).collect::<Option<Vec<u32>>>()
    };
    if text.starts_with("''") || text.starts_with(r"\\") {
        Some((text[..1].into(), 2))
    } else if let Some(after) = text.strip_prefix(r"\S\") {
        Some((char::from(after.bytes().next().filter(u8::is_ascii)? + 128).into(), 4))
    } else if let Some(after) = text.strip_prefix(r"\X\") {
        Some((char::from_u32(codes(after.get(..2)?, 2)?[0])?.into(), 5))
    } else if let Some(after) = text.strip_prefix(r"\X2\") {
        let digits = after.split_once(r"\X0\")?.0;
        let units: Vec<u16> = codes(digits, 4)?.into_iter().map(|code| code as u16).collect();
        Some((String::from_utf16_lossy(&units), digits.len() + 8))
    } else {
        let digits = text.strip_prefix(r"\X4\")?.split_once(r"\X0\")?.0;
        Some((codes(digits, 8)?.into_iter().map(char::from_u32).collect::<Option<_>>()?, digits.len() + 8))
    }
}
