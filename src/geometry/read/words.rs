//! Walks through a text file by lines or by words, and knows where it is.

use crate::base::error::{Error, Place, Result};
use crate::base::text;

/// This cursor walks through a file line by line. It skips blank lines and `#` comment lines.
#[derive(Clone)]
pub struct Lines<'a> {
    name: &'a str,
    rest: std::str::Lines<'a>,
    pub line: usize,
    pub file_size: usize,
}

impl<'a> Lines<'a> {
    pub fn new(name: &'a str, content: &'a str) -> Self {
        Self { name, rest: content.lines(), line: 0, file_size: content.len() }
    }

    pub fn place(&self) -> Place {
        self.place_of(self.line)
    }

    pub fn place_of(&self, line: usize) -> Place {
        Place::line(self.name, line.max(1))
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.place().error(message)
    }

    pub fn advance(&mut self) -> Option<&'a str> {
        self.rest
            .by_ref()
            .inspect(|_| self.line += 1)
            .map(str::trim)
            .find(|line| !line.is_empty() && !line.starts_with('#'))
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.clone().advance()
    }

    pub fn next(&mut self, what: &str) -> Result<&'a str> {
        self.advance().ok_or_else(|| self.error(format!("the file ends where {what} should follow")))
    }

    /// A line of exactly `count` values.
    pub fn values<T: FileNumber>(&mut self, count: usize, what: &str) -> Result<Vec<T>> {
        let values = self.any_values(what)?;
        if values.len() != count {
            return Err(self.error(format!(
                "expected {} for {what}, but found {}",
                text::count(count, "number"),
                values.len()
            )));
        }
        Ok(values)
    }

    pub fn any_values<T: FileNumber>(&mut self, what: &str) -> Result<Vec<T>> {
        let words = self.next(what)?.split_whitespace().take_while(|word| !word.starts_with('#'));
        words.map(|word| T::read(word, what).map_err(|cause| self.error(cause))).collect()
    }
}

/// This cursor walks through a file word by word, and ignores line breaks.
pub struct Words<'a> {
    pub lines: Lines<'a>,
    rest: std::str::SplitWhitespace<'a>,
}

impl<'a> Words<'a> {
    pub fn new(lines: Lines<'a>) -> Self {
        Self { lines, rest: "".split_whitespace() }
    }

    pub fn advance(&mut self) -> Option<&'a str> {
        loop {
            match self.rest.next() {
                Some(word) if !word.starts_with('#') => return Some(word),
                _ => self.rest = self.lines.advance()?.split_whitespace(),
            }
        }
    }

    pub fn next(&mut self, what: &str) -> Result<&'a str> {
        self.advance().ok_or_else(|| self.lines.error(format!("the file ends where {what} should follow")))
    }

    pub fn unexpected(&self, expected: &str, found: &str) -> Error {
        self.lines.error(format!("expected {expected}, but found {}", text::quote(found)))
    }

    pub fn keyword(&mut self, keyword: &str) -> Result<()> {
        let expected = format!("`{keyword}`");
        match self.next(&expected)? {
            word if word.eq_ignore_ascii_case(keyword) => Ok(()),
            word => Err(self.unexpected(&expected, word)),
        }
    }

    pub fn keywords(&mut self, keywords: &str) -> Result<()> {
        keywords.split(' ').try_for_each(|keyword| self.keyword(keyword))
    }

    pub fn value<T: FileNumber>(&mut self, what: &str) -> Result<T> {
        T::read(self.next(what)?, what).map_err(|cause| self.lines.error(cause))
    }

    /// The list grows as it is read, so that a false count allocates nothing.
    pub fn values<T: FileNumber>(&mut self, count: usize, what: &str) -> Result<Vec<T>> {
        (0..count).map(|_| self.value(what)).collect()
    }
}

/// A number of this type can be read from one word of a geometry file, with a message if the word does not fit.
pub trait FileNumber: Sized {
    const KIND: &str;

    fn convert(number: f64) -> Option<Self>;

    /// Accepts fractions such as `1/3`, and `2.0` for a whole number.
    fn read(word: &str, what: &str) -> std::result::Result<Self, String> {
        let number = match word.split_once('/') {
            Some((above, below)) => above.parse::<f64>().ok().zip(below.parse::<f64>().ok()).map(|(a, b)| a / b),
            None => word.parse().ok(),
        };
        number.filter(|number| number.is_finite()).and_then(Self::convert).ok_or_else(|| {
            let advice =
                if word.contains(',') { "; write decimals with a point, and separate numbers by blanks" } else { "" };
            format!("expected {} for {what}, but found {}{advice}", Self::KIND, text::quote(word))
        })
    }
}

impl FileNumber for f64 {
    const KIND: &str = "a finite number";

    fn convert(number: f64) -> Option<Self> {
        Some(number)
    }
}

impl FileNumber for i64 {
    const KIND: &str = "a whole number";

    fn convert(number: f64) -> Option<Self> {
        (number.fract() == 0.0 && number.abs() < 1e15).then_some(number as i64)
    }
}

impl FileNumber for usize {
    const KIND: &str = "a whole number from 0 up";

    fn convert(number: f64) -> Option<Self> {
        i64::convert(number)?.try_into().ok()
    }
}
