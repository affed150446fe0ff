//! Reads the geometry files of GeoPDEs, G+Smo and MFEM.

mod geopdes;
mod gismo;
mod imported;
mod mfem;
mod words;

pub use imported::{Imported, NamedBoundary};

use crate::error::Result;
use crate::text;

/// Tells the format from the content.
pub fn parse(name: &str, content: &str) -> Result<Imported> {
    let mut lines = words::Lines::new(name, content);
    let first = lines.next("a geometry")?;
    let imported = if first.starts_with("MFEM") {
        mfem::parse(first, lines.clone())
    } else if first.split_whitespace().all(|word| word.parse::<f64>().is_ok()) {
        geopdes::parse(first, lines.clone(), content)
    } else if first.starts_with('<') || content.contains("<xml") {
        gismo::parse(name, content)
    } else {
        Err(lines.error(format!("this is no GeoPDEs, G+Smo or MFEM geometry: it begins with {}", text::quote(first))))
    }?;
    if imported.patches.is_empty() {
        return Err(lines.error("the file holds no patch"));
    }
    Ok(imported)
}
