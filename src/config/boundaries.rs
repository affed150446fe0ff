//! The `[[boundary]]` entries.

use super::entry::Entry;
use super::names::Names;
use super::numbers::Scope;
use crate::error::Result;
use crate::geometry::read::NamedBoundary;
use crate::problem::{BoundaryRule, Condition, Data, Datum, Selection, Selector};
use crate::text;

pub fn read(
    root: &Entry<'_>,
    scope: &Scope,
    names: &Names<'_>,
    in_file: &[NamedBoundary],
) -> Result<Vec<BoundaryRule>> {
    let rule = |entry: &Entry<'_>| {
        let missing = |what: &str| entry.error(format!("a boundary needs one of {what}"));
        let (how, selector) =
            entry.one_of(&["sides", "where", "name"])?.ok_or_else(|| missing("`sides`, `where` and `name`"))?;
        let (kind, value) = entry
            .one_of(&["dirichlet", "neumann", "robin"])?
            .ok_or_else(|| missing("`dirichlet`, `neumann` and `robin`"))?;
        let data = |entry: &Entry<'_>| {
            if entry.is_word("exact") { Ok(Data::Exact) } else { scope.datum(entry).map(Data::Given) }
        };
        let condition = match kind {
            "dirichlet" => Condition::Dirichlet(data(&value)?),
            "neumann" => Condition::Natural { coefficient: None, value: data(&value)? },
            _ => Condition::Natural {
                coefficient: Some(scope.datum(&value.require("coefficient")?)?),
                value: value.get("value").map_or(Ok(Data::Given(Datum::constant(0.0))), |value| data(&value))?,
            },
        };
        let words: Vec<String> =
            selector.items().iter().map(|item| item.name().unwrap_or_else(|_| "true".into())).collect();
        let selector = match how {
            "sides" => Selector::Named(names.sides(&selector)?),
            "name" if words.is_empty() => return Err(selector.error("this names no boundary")),
            "name" => Selector::Named(
                selector.items().iter().map(|name| by_name(name, names, in_file)).collect::<Result<_>>()?,
            ),
            _ if selector.item.as_bool() == Some(true) || selector.is_word("true") => {
                Selector::Where(Datum { place: selector.place(), ..Datum::constant(1.0) })
            }
            _ => Selector::Where(scope.datum(&selector)?),
        };
        Ok(BoundaryRule { label: words.join(", "), place: value.place(), selector, condition })
    };
    root.tables("boundary").iter().map(rule).collect()
}

/// A name in the file goes before a number, and an exact name before one in another letter case.
fn by_name(entry: &Entry<'_>, names: &Names<'_>, in_file: &[NamedBoundary]) -> Result<Selection> {
    let name = entry.name()?;
    let tests: [&dyn Fn(&NamedBoundary) -> bool; 3] = [
        &|boundary| entry.item.is_str() && boundary.name.as_deref() == Some(name.trim()),
        &|boundary| boundary.number.to_string() == name.trim(),
        &|boundary| boundary.name.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name.trim())),
    ];
    let Some(test) = tests.into_iter().find(|test| in_file.iter().any(test)) else {
        let describe = |boundary: &NamedBoundary| {
            format!(
                "{}{}",
                boundary.number,
                boundary.name.as_ref().map(|name| format!(" {}", text::quote(name))).unwrap_or_default()
            )
        };
        let known = if in_file.is_empty() {
            "none".into()
        } else {
            in_file.iter().take(20).map(describe).collect::<Vec<_>>().join(", ")
        };
        return Err(entry.error(format!(
            "no geometry file names a boundary {}; the named boundaries are: {known}",
            text::quote(&name)
        )));
    };
    let sides: Vec<_> =
        in_file.iter().filter(|boundary| test(boundary)).flat_map(|boundary| boundary.sides.iter().copied()).collect();
    Ok(names.selection(entry, &name, &sides))
}
