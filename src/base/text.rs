//! The one place where files become text, and the wording that messages share.

use super::error::{Place, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

/// Reads a text file of at most `limit` bytes, however it was saved.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    decode(&path.display().to_string(), read_bytes(path, limit)?)
}

/// Reads a file of at most `limit` bytes, gzipped or not.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let name = path.display().to_string();
    let failed = |cause: std::io::Error| Place::file(&name).error(format!("cannot read it: {cause}"));
    let file = std::fs::File::open(path).map_err(failed)?;
    let too_large = || Place::file(&name).error(format!("the file is larger than the limit of {} MiB", limit >> 20));
    if file.metadata().map_err(failed)?.len() > limit {
        return Err(too_large());
    }
    let bytes = read_at_most(file, limit).map_err(failed)?.ok_or_else(too_large)?;
    unpacked(&name, bytes, limit)
}

fn read_at_most(source: impl Read, limit: u64) -> std::io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

pub fn unpacked(name: &str, bytes: Vec<u8>, limit: u64) -> Result<Vec<u8>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let place = Place::file(name);
    read_at_most(flate2::read::MultiGzDecoder::new(&bytes[..]), limit)
        .map_err(|cause| place.error(format!("its gzip data is damaged: {cause}")))?
        .ok_or_else(|| place.error(format!("decompressed, it is larger than the limit of {} MiB", limit >> 20)))
}

/// Undoes the encoding and the line ends.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<String> {
    let place = Place::file(name);
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(place.error("it is text in UTF-32; save it as UTF-8"));
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (unmarked_encoding(&bytes), 0));
    let mut text = encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned();
    drop(bytes);
    if text.contains('\0') {
        return Err(place.error("it is a binary file, where text in UTF-8, UTF-16 or Latin-1 is expected"));
    }
    if text.starts_with("version https://git-lfs.github.com/spec/") {
        return Err(place.error("this is a Git LFS pointer, and not the file itself. Run `git lfs pull` to fetch that"));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Quotes a piece of input for a message: on one line, and not too long.
pub fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let ellipsis = if text.chars().nth(LONGEST).is_some() { "…" } else { "" };
    format!("`{}{ellipsis}`", printable(&text.chars().take(LONGEST).collect::<String>()))
}

/// Two further lines for a message: the text around a byte offset, and a caret under that place.
pub fn pointer(text: &str, offset: usize) -> String {
    let column = text[..offset].chars().count();
    let skipped = column.saturating_sub(50);
    let shown: String = text.chars().skip(skipped).take(90).collect();
    format!("\n    {}\n    {}^", printable(&shown), " ".repeat(column - skipped))
}

/// Replaces control characters, which would break a table, a terminal or an SVG file.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ")
}

/// The known word nearest to `word`, as a clause to append, or nothing if none is near.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let scored = known.into_iter().map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase()), name));
    match scored.reduce(|best, next| if next.0 > best.0 { next } else { best }) {
        Some((score, name)) if score > 0.7 => format!("; did you mean {}?", quote(name)),
        _ => String::new(),
    }
}

/// A number with its noun in the singular or the plural, as in `1 patch` and `2 patches`.
pub fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}

/// A size in decimal units.
pub fn bytes(size: f64) -> String {
    match size {
        ..1e9 => format!("{:.0} MB", (size / 1e6).ceil()),
        ..1e12 => format!("{:.1} GB", size / 1e9),
        _ => format!("{:.1} TB", size / 1e12),
    }
}

/// Shows a value to nine digits, which hides round-off such as that of a sum of time steps.
pub fn rounded(value: f64) -> String {
    let rounded: f64 = format!("{value:.8e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// Prints a value with so many significant digits.
pub fn significant(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-2..1e4 => format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()) as usize),
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// The largest of 1, 2 and 5 times a power of ten that a positive value reaches. Advice gives such round figures.
pub fn round_down(value: f64) -> f64 {
    /// A value that misses a round figure by this share, through round-off, reaches it.
    const SLACK: f64 = 1e-9;
    let raised = value * (1.0 + SLACK);
    let power = 10_f64.powf(raised.log10().floor());
    [5.0, 2.0].into_iter().map(|digit| digit * power).find(|&figure| figure <= raised).unwrap_or(power)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "# é\na = 1\n";
        let wide = |to: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to).collect::<Vec<_>>();
        let marked = format!("\u{feff}{text}");
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(text.as_bytes()).unwrap();
        for bytes in [
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            b"# \xe9\na = 1\n".to_vec(),
            wide(u16::to_le_bytes, &marked),
            wide(u16::to_be_bytes, &marked),
            wide(u16::to_le_bytes, text),
            wide(u16::to_be_bytes, text),
            packed.finish().unwrap(),
        ] {
            assert_eq!(decode("file", unpacked("file", bytes, 100).unwrap()).unwrap(), text);
        }
    }
}
