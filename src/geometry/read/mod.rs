//! Reads the geometry files of GeoPDEs, G+Smo, MFEM and GoTools, STEP, IGES, and DXF.

mod drawings;
mod dxf;
mod foreign;
mod geopdes;
mod gismo;
mod gotools;
mod iges;
mod imported;
mod mfem;
mod step;
mod words;

pub use imported::{Imported, Unit};

use crate::base::error::{Place, Result};
use crate::base::text;
use crate::geometry::cad::Settings;

/// Tells the format from the content. Of a drawing it reads the given `layers`, or else all that are visible.
pub fn parse(name: &str, bytes: Vec<u8>, layers: Option<&[String]>, settings: Settings) -> Result<Imported> {
    if dxf::is_binary(&bytes) {
        return dxf::parse_binary(name, &bytes, layers);
    }
    let refuse = |kind: Option<String>| kind.map_or(Ok(()), |message| Err(Place::file(name).error(message)));
    refuse(foreign::by_bytes(&bytes))?;
    let content = &text::decode(name, bytes)?;
    if dxf::recognizes(content) {
        return dxf::parse_text(name, content, layers);
    } else if step::recognizes(content) {
        return step::parse(name, content, settings);
    }
    refuse(foreign::by_text(content))?;
    let mut lines = words::Lines::new(name, content);
    let from_start = lines.clone();
    let first = lines.next("a geometry")?;
    let imported = if iges::recognizes(content) {
        return iges::parse(name, content, layers, settings);
    } else if first.starts_with("MFEM") {
        mfem::parse(first, lines.clone())
    } else if gotools::recognizes(first) {
        gotools::parse(from_start)
    } else if first.split_whitespace().all(|word| word.parse::<f64>().is_ok()) {
        geopdes::parse(first, lines.clone(), content)
    } else if first.starts_with('<') || content.contains("<xml") {
        gismo::parse(name, content)
    } else {
        Err(lines.error(format!(
            "this is no GeoPDEs, G+Smo, MFEM, GoTools, STEP, IGES or DXF geometry: it begins with {}",
            text::quote(first)
        )))
    }?;
    if imported.patches.is_empty() {
        return Err(lines.error("the file holds no patch"));
    }
    Ok(imported)
}
