//! The connected parts of a graph that is spread over the ranks.
//!
//! Each rank joins its own nodes into fragments. Only the links between fragments go to all ranks, and not even those
//! where two fragments have nothing but each other.

use crate::geometry::DisjointSets;
use crate::parallel::comm::{Comm, Message};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// What a fragment tells a node across from it.
#[derive(Serialize, Deserialize)]
struct Greeting<K> {
    node: K,
    /// The fragment's lowest node.
    from: K,
    has_one_link: bool,
}

/// Collective. For each of this rank's `nodes`, which are in increasing order, gives the lowest node of its connected
/// part. The graph must be symmetric: a node must be among the `neighbours` of each of its own.
pub fn lowest_nodes<K: Copy + Ord + Message, N: IntoIterator<Item = K>>(
    comm: &Comm,
    nodes: &[K],
    neighbours: impl Fn(K) -> N,
    owner: impl Fn(K) -> usize,
) -> Vec<K> {
    let (mut fragments, mut crossings) = (DisjointSets::new(nodes.len()), Vec::new());
    for (position, &node) in nodes.iter().enumerate() {
        for other in neighbours(node) {
            match nodes.binary_search(&other) {
                Ok(own) => fragments.join(position, own),
                Err(_) => crossings.push((position, other)),
            }
        }
    }
    let fragments: Vec<usize> = (0..nodes.len()).map(|position| fragments.first(position)).collect();
    let mut link_counts = vec![0_usize; nodes.len()];
    for &(position, _) in &crossings {
        link_counts[fragments[position]] += 1;
    }
    let greet = |(position, node): (usize, K)| {
        let fragment = fragments[position];
        (owner(node), Greeting { node, from: nodes[fragment], has_one_link: link_counts[fragment] == 1 })
    };

    let (mut lowest, mut links) = (nodes.to_vec(), BTreeSet::new());
    for Greeting { node, from, has_one_link } in comm.post(crossings.into_iter().map(greet)) {
        let fragment = fragments[nodes.partition_point(|&own| own < node)];
        if has_one_link && link_counts[fragment] == 1 {
            lowest[fragment] = nodes[fragment].min(from);
        } else if nodes[fragment] < from {
            links.insert([nodes[fragment], from]);
        }
    }
    let links = comm.concatenate(Vec::from_iter(links));
    let mut linked = links.concat();
    linked.sort_unstable();
    linked.dedup();
    let mut parts = DisjointSets::new(linked.len());
    for link in links {
        let [a, b] = link.map(|end| linked.partition_point(|&node| node < end));
        parts.join(a, b);
    }
    let of_part = |fragment: usize| match linked.binary_search(&nodes[fragment]) {
        Ok(position) => linked[parts.first(position)],
        Err(_) => lowest[fragment],
    };
    fragments.into_iter().map(of_part).collect()
}
