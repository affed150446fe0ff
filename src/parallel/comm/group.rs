//! Messages within a list of ranks, which needs no communicator of its own. They follow a tree whose root is the first
//! rank of the list. Each call is collective among the ranks of the list.

use super::{Comm, Message, decode, encode};

/// A rank passes a message on to this many others. Each hop costs a rank's waking, so the tree is flatter than a
/// binary one.
const BRANCHES: usize = 8;

/// These are the neighbours of one rank in the tree of a list.
struct Relatives<'a> {
    parent: Option<usize>,
    children: &'a [usize],
}

impl Comm {
    fn relatives<'a>(&self, ranks: &'a [usize]) -> Relatives<'a> {
        let own = ranks.iter().position(|&rank| rank == self.rank()).expect("only the ranks of a list take part");
        let [first, end] = [own, own + 1].map(|position| (BRANCHES * position + 1).min(ranks.len()));
        Relatives { parent: own.checked_sub(1).map(|before| ranks[before / BRANCHES]), children: &ranks[first..end] }
    }

    /// All the `ranks` get the `value` of the first, which alone has one.
    pub fn broadcast_among<T: Message>(&self, ranks: &[usize], value: Option<T>) -> T {
        let Relatives { parent, children } = self.relatives(ranks);
        let bytes = match parent {
            Some(parent) => self.receive_bytes(parent),
            None => value.as_ref().map(encode).expect("the first rank has the value"),
        };
        for &child in children {
            self.send_bytes(child, &bytes);
        }
        value.unwrap_or_else(|| decode(&bytes))
    }

    /// All the `ranks` get the `values` of the first.
    pub fn copy_among(&self, ranks: &[usize], values: &mut [f64]) {
        let Relatives { parent, children } = self.relatives(ranks);
        if let Some(parent) = parent {
            self.receive_numbers(parent, values);
        }
        if !children.is_empty() {
            self.transmit(&mut children.iter().map(|&child| (child, &*values)), &mut std::iter::empty(), &mut || ());
        }
    }

    /// The first of the `ranks` gets the sum of their `values`. The others are left with partial sums.
    pub fn sum_among(&self, ranks: &[usize], values: &mut [f64], scratch: &mut Vec<f64>) {
        let Relatives { parent, children } = self.relatives(ranks);
        scratch.resize(values.len(), 0.0);
        for &child in children {
            self.receive_numbers(child, scratch);
            for (value, term) in values.iter_mut().zip(&*scratch) {
                *value += term;
            }
        }
        if let Some(parent) = parent {
            self.send_numbers(parent, values);
        }
    }

    /// The other rank must receive as many numbers.
    pub fn send_numbers(&self, to: usize, values: &[f64]) {
        self.transmit(&mut std::iter::once((to, values)), &mut std::iter::empty(), &mut || ());
    }

    pub fn receive_numbers(&self, from: usize, values: &mut [f64]) {
        self.transmit(&mut std::iter::empty(), &mut std::iter::once((from, values)), &mut || ());
    }
}
