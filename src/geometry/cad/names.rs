//! Gives the solids and the faces of a file names that tell them apart.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// This is the name of one thing, or of several that the file calls alike.
pub struct NamedGroup {
    pub name: String,
    /// The positions of the things, each with its own name.
    pub members: Vec<(usize, String)>,
}

/// Groups some things by the names that they have, in the order in which those first appear. One that has none goes by
/// its `number`. Several of one name get `.1`, `.2` and so on.
pub fn grouped(names: &[Option<&str>], number: impl Fn(usize) -> usize) -> Vec<NamedGroup> {
    let numbers: HashSet<String> = (0..names.len())
        .filter(|&position| names[position].is_none())
        .map(|position| number(position).to_string())
        .collect();
    let (mut groups, mut known) = (Vec::<NamedGroup>::new(), HashMap::new());
    for (position, name) in names.iter().enumerate() {
        let name = match name {
            Some(name) if numbers.contains(*name) => format!("{name}'"),
            Some(name) => name.to_string(),
            None => number(position).to_string(),
        };
        let group = *known.entry(name.clone()).or_insert(groups.len());
        groups.extend((group == groups.len()).then(|| NamedGroup { name: name.clone(), members: Vec::new() }));
        groups[group].members.push((position, name));
    }
    let mut taken: HashSet<String> = known.into_keys().collect();
    for group in groups.iter_mut().filter(|group| group.members.len() > 1) {
        let mut free = (1..).map(|count| format!("{}.{count}", group.name)).filter(|name| taken.insert(name.clone()));
        group.members.iter_mut().for_each(|member| member.1 = free.next().unwrap_or_default());
    }
    groups
}

/// This is a name for a range of the items of a model.
pub type ItemGroup = (String, Range<usize>);
