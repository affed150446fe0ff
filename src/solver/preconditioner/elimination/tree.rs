//! The elimination tree above the ranks, which is the recursive bisection that assigns patches to them.

use std::ops::Range;

/// A node joins a range of ranks. A range of one rank is a leaf, which stands for that rank's own patches.
#[derive(Clone)]
pub struct Node(pub Range<usize>);

impl Node {
    /// The host keeps the node's unknowns. It is the first rank of the upper half, so no rank hosts two nodes above the
    /// leaves.
    pub fn host(&self) -> usize {
        self.0.start + self.0.len() / 2
    }

    pub fn children(&self) -> [Self; 2] {
        [Self(self.0.start..self.host()), Self(self.host()..self.0.end)]
    }

    /// Its ranks, beginning with the host.
    pub fn ranks(&self) -> Vec<usize> {
        (self.host()..self.0.end).chain(self.0.start..self.host()).collect()
    }

    /// The nodes above a rank, from the lowest to the root, in the tree of so many `ranks`.
    pub fn above(rank: usize, ranks: usize) -> Vec<Self> {
        let (mut path, mut node) = (Vec::new(), Self(0..ranks));
        while node.0.len() > 1 && node.0.contains(&rank) {
            let child = node.children()[usize::from(rank >= node.host())].clone();
            path.push(std::mem::replace(&mut node, child));
        }
        path.reverse();
        path
    }
}

#[cfg(test)]
mod tests {
    use super::Node;

    #[test]
    fn the_ranks_form_one_tree_in_which_none_hosts_two_nodes() {
        for ranks in 2..70 {
            let mut hosted = 0;
            for rank in 0..ranks {
                let (path, mut below) = (Node::above(rank, ranks), rank..rank + 1);
                for node in &path {
                    assert!(node.children().iter().any(|child| child.0 == below), "rank {rank} of {ranks}");
                    below = node.0.clone();
                }
                let own = path.iter().filter(|node| node.host() == rank).count();
                assert!(below == (0..ranks) && own <= 1, "rank {rank} of {ranks}");
                hosted += own;
            }
            assert_eq!(hosted, ranks - 1);
            assert!(Node::above(ranks, ranks).is_empty());
        }
    }
}
