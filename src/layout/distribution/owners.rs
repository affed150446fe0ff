//! Sends messages and questions to the rank that owns a patch, since only that rank knows all about it.

use crate::base::error::{Error, Result};
use crate::geometry::{CutModel, SideId};
use crate::parallel::comm::{Comm, Message};
use std::collections::{BTreeMap, BTreeSet};

/// This maps each patch to the rank that owns it, and addresses messages by patch in place of by rank.
#[derive(Clone, Copy)]
pub struct Owners<'a> {
    pub comm: &'a Comm,
    /// The rank of each parent.
    pub(in crate::layout) ranks: &'a [u32],
    /// The model that maps pieces to their parents. Without it, the patches are the parents.
    pub(in crate::layout) pieces: Option<&'a CutModel>,
}

impl Owners<'_> {
    pub fn of(&self, patch: usize) -> usize {
        self.ranks[self.pieces.map_or(patch, |model| model.parent(patch))] as usize
    }

    pub fn is_own(&self, patch: usize) -> bool {
        self.of(patch) == self.comm.rank()
    }

    /// Collective. Sends each item to the owner of its patch, and returns those for this rank's patches.
    pub fn post<T: Message>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        self.comm.post(items.into_iter().map(|(patch, item)| (self.of(patch), item)))
    }

    /// Collective. Like `post` for one item per patch. The items arrive in the order of their patches.
    pub fn take_over<T: Message>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        let mut own = self.post(items.into_iter().map(|entry| (entry.0, entry)));
        own.sort_by_key(|entry| entry.0);
        own.into_iter().map(|entry| entry.1).collect()
    }

    /// Collective. What the owner of each of these patches answers for it.
    pub fn ask<T: Message>(
        &self,
        patches: impl IntoIterator<Item = usize>,
        answer: impl Fn(usize) -> T,
    ) -> BTreeMap<usize, T> {
        let patches: BTreeSet<usize> = patches.into_iter().collect();
        let questions = patches.iter().map(|&patch| (self.of(patch), patch)).collect();
        let answers = self.comm.ask(questions, |asked| asked.into_iter().map(answer).collect());
        patches.into_iter().zip(answers).collect()
    }
}

/// Collective. Everyone's messages, in an order that does not depend on the ranks.
pub fn by_side(comm: &Comm, messages: Vec<(SideId, String)>) -> Vec<String> {
    let mut all = comm.concatenate(messages);
    all.sort_by(Ord::cmp);
    all.into_iter().map(|entry| entry.1).collect()
}

/// Collective. All ranks fail with the error of the lowest side, if any has one.
pub fn refuse_first(comm: &Comm, errors: impl IntoIterator<Item = (SideId, Error)>) -> Result<()> {
    let own = errors.into_iter().min_by_key(|entry| entry.0);
    comm.first_by(own, |a, b| a.0.cmp(&b.0)).map_or(Ok(()), |(_, error)| Err(error))
}

/// Collective. The root gets everyone's values in the order of their keys, and the others nothing.
pub fn on_root_in_order<K: Message + Ord, T: Message>(comm: &Comm, own: impl IntoIterator<Item = (K, T)>) -> Vec<T> {
    let mut all: Vec<(K, T)> = comm.gather(Vec::from_iter(own)).into_iter().flatten().collect();
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all.into_iter().map(|entry| entry.1).collect()
}
