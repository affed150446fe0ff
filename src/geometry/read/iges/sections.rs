//! The lines of an IGES file, sorted into their sections, and the fields of its Global section.

use crate::base::error::{Place, Result};
use crate::base::text;
use crate::geometry::read::Unit;

/// A card is one line of the file, without its section's letter and its sequence number.
#[derive(Clone, Copy)]
pub struct Card<'a> {
    pub text: &'a str,
    pub line: usize,
}

/// This holds the lines of the three sections that carry data: Global, Directory Entry and Parameter Data.
#[derive(Default)]
pub struct Sections<'a> {
    pub global: Vec<Card<'a>>,
    pub directory: Vec<Card<'a>>,
    pub parameters: Vec<Card<'a>>,
}

/// This holds the fields of the Global section that the reader needs: the delimiters, the unit and the resolution.
pub struct Global {
    pub separator: char,
    pub terminator: char,
    /// The model's size over the real one.
    pub scale: f64,
    /// The real length that the number 1 stands for.
    pub unit: Option<Unit>,
    /// The least distance that the writer tells apart.
    pub resolution: f64,
}

/// Splits a line into its text and its section's letter. The letter is sought from the end, since writers count the
/// columns of other alphabets in bytes or in characters.
pub fn split_card(line: &str) -> Option<(&str, u8)> {
    let line = line.trim_end();
    let (text, tail) = line.split_at_checked(line.len().checked_sub(8)?)?;
    let is_numbered = tail.get(1..)?.trim_start().parse::<usize>().is_ok();
    is_numbered.then_some((text, tail.as_bytes()[0]))
}

/// The lines of a file. Some writers leave out the line ends, and then every 80 bytes are a line.
pub fn lines(content: &str) -> Box<dyn Iterator<Item = &str> + '_> {
    let content = content.trim_end_matches(['\n', ' ', '\u{1a}']);
    if content.contains('\n') {
        return Box::new(content.lines());
    }
    Box::new(
        (0..content.len()).step_by(80).map(|start| content.get(start..content.len().min(start + 80)).unwrap_or("?")),
    )
}

impl<'a> Sections<'a> {
    pub fn new(name: &str, content: &'a str) -> Result<Self> {
        let (mut sections, mut line, mut is_ended) = (Self::default(), 0, false);
        for whole in lines(content) {
            line += 1;
            let fail = |message: &str| Err(Place::line(name, line).error(message));
            match split_card(whole) {
                Some(_) if is_ended => {
                    return fail("a second file follows the end of the first; list each in `geometry.file`");
                }
                Some((_, b'S')) => {}
                Some((text, b'G')) => sections.global.push(Card { text, line }),
                Some((text, b'D')) => sections.directory.push(Card { text, line }),
                Some((text, b'P')) => sections.parameters.push(Card { text, line }),
                Some((_, b'T')) => is_ended = true,
                Some((_, b'B' | b'C')) => {
                    return fail("binary and compressed IGES are not supported; export it as plain text");
                }
                // Some writers give the last line no number.
                None if whole.starts_with('S') && whole.trim_end().get(72..) == Some("T") => is_ended = true,
                _ if is_ended || whole.trim().is_empty() => {}
                _ => {
                    return fail(
                        "this line is cut short or damaged: columns 73 to 80 must be its section and its number",
                    );
                }
            }
        }
        if is_ended {
            return Ok(sections);
        }
        Err(Place::line(name, line).error("the file is cut short: its last line, with T in column 73, is missing"))
    }
}

/// A real, whose exponent may be written with `D`. A blank is 0.
pub fn real(field: &str) -> Option<f64> {
    match field.trim() {
        "" => Some(0.0),
        field => field.parse().or_else(|_| field.replace(['D', 'd'], "e").parse()).ok(),
    }
    .filter(|value: &f64| value.is_finite())
}

impl Global {
    pub fn new(name: &str, cards: &[Card<'_>]) -> Result<Self> {
        let place = Place::line(name, cards.first().map_or(1, |card| card.line));
        let whole: String = cards.iter().map(|card| card.text).collect();
        let separator = whole.trim_start().strip_prefix("1H").and_then(|rest| rest.chars().next()).unwrap_or(',');
        let (mut fields, mut terminator, mut rest) = (Vec::<&str>::new(), ';', whole.as_str());
        // The fields after the resolution are not needed.
        while fields.len() < 19 {
            let (field, after) = next_field(rest, [separator, terminator]).ok_or_else(|| {
                place.error(format!("field {} of the Global section is damaged or has no end", fields.len() + 1))
            })?;
            fields.push(field);
            if fields.len() == 2 {
                terminator = field.chars().next().unwrap_or(terminator);
            }
            match after.strip_prefix(separator) {
                Some(after) => rest = after,
                None => break,
            }
        }
        let field = |number: usize| fields.get(number - 1).copied().unwrap_or("");
        let value = |number: usize| {
            real(field(number)).ok_or_else(|| {
                let found = text::quote(field(number));
                place.error(format!("expected a number in field {number} of the Global section, but found {found}"))
            })
        };
        let scale = Some(value(13)?).filter(|&scale| scale > 0.0).unwrap_or(1.0);
        Ok(Self {
            separator,
            terminator,
            scale,
            unit: unit(value(14)?, field(15)).map(|metres| Unit::of_length(metres / scale)),
            resolution: value(19)?,
        })
    }
}

/// A field, and the text from its delimiter on.
fn next_field(text: &str, delimiters: [char; 2]) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let Some(string) = text[digits..].strip_prefix('H').filter(|_| digits > 0) else {
        let (field, rest) = text.split_at(text.find(delimiters)?);
        return Some((field.trim(), rest));
    };
    let bytes: usize = text[..digits].parse().ok()?;
    let characters = string.char_indices().nth(bytes).map(|(offset, _)| offset);
    let splits = [Some(bytes), characters].into_iter().flatten().filter_map(|end| string.split_at_checked(end));
    splits.map(|(field, rest)| (field, rest.trim_start())).find(|(_, rest)| rest.starts_with(delimiters))
}

/// The length in metres of the unit that the Global section states by a flag and a name. Flag 3 leaves it to the name,
/// and no flag means inches.
fn unit(flag: f64, name: &str) -> Option<f64> {
    const UNITS: [(f64, &str, f64); 10] = [
        (1.0, "IN", 0.0254),
        (2.0, "MM", 1e-3),
        (4.0, "FT", 0.3048),
        (5.0, "MI", 1609.344),
        (6.0, "M", 1.0),
        (7.0, "KM", 1e3),
        (8.0, "MIL", 2.54e-5),
        (9.0, "UM", 1e-6),
        (10.0, "CM", 1e-2),
        (11.0, "UIN", 2.54e-8),
    ];
    let name = name.trim().to_uppercase().replace("INCH", "IN");
    let by_name = || UNITS.iter().find(|unit| unit.1 == name || (name.is_empty() && flag == 0.0));
    UNITS.iter().find(|unit| unit.0 == flag).or_else(by_name).map(|unit| unit.2)
}
