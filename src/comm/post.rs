//! Messages to ranks that do not know who will write to them.

use super::{Comm, Tag};
use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::{BTreeMap, BTreeSet};

/// What can travel between ranks.
pub trait Message: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Message for T {}

impl Comm {
    /// Collective. The ranks that this one names, and those that name it.
    pub fn partners(&self, mut named: BTreeSet<usize>) -> BTreeSet<usize> {
        let Some(mpi) = &self.mpi else { return named };
        let others: Vec<usize> = named.iter().copied().filter(|&rank| rank != self.rank()).collect();
        let mut callers = vec![0.0; self.size()];
        for &rank in &others {
            callers[rank] = 1.0;
        }
        // No rank gets past this sum before all have taken the calls of the round before.
        self.sum(&mut callers);
        let (call, tag) = ([0_u8; 0], Tag::Call as i32);
        self.messages(others.len(), 0, || {
            mpi::request::multiple_scope(others.len(), |scope, requests| {
                for &rank in &others {
                    requests.add(mpi.process_at_rank(rank as i32).immediate_send_with_tag(scope, &call[..], tag));
                }
                for _ in 0..callers[self.rank()] as usize {
                    let status = mpi.any_process().receive_into_with_tag(&mut [0_u8; 0][..], tag);
                    named.insert(status.source_rank() as usize);
                }
                requests.wait_all(&mut Vec::new());
            })
        });
        named
    }

    /// Collective. A list for each rank that this one writes to or hears from.
    fn addressed<T>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, Vec<T>)> {
        let mut lists: BTreeMap<usize, Vec<T>> = BTreeMap::new();
        for (rank, item) in items {
            lists.entry(rank).or_default().push(item);
        }
        let partners = self.partners(lists.keys().copied().collect());
        partners.into_iter().map(|rank| (rank, lists.remove(&rank).unwrap_or_default())).collect()
    }

    /// Collective. Sends each item to its rank, and returns those that come here.
    pub fn post<T: Message>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        self.swap(self.addressed(items)).into_iter().flat_map(|(_, items)| items).collect()
    }

    /// Collective. Puts each question to its rank, which gives one answer to each of all those that it has got.
    /// The answers come in the order of the questions.
    pub fn ask<Q: Message, A: Message>(
        &self,
        questions: Vec<(usize, Q)>,
        answer: impl FnOnce(Vec<Q>) -> Vec<A>,
    ) -> Vec<A> {
        let asked: Vec<usize> = questions.iter().map(|(rank, _)| *rank).collect();
        let received = self.swap(self.addressed(questions));
        let counts: Vec<(usize, usize)> = received.iter().map(|(rank, list)| (*rank, list.len())).collect();
        let mut answers = answer(received.into_iter().flat_map(|(_, list)| list).collect()).into_iter();
        let replies: Vec<(usize, Vec<A>)> =
            counts.into_iter().map(|(rank, count)| (rank, answers.by_ref().take(count).collect())).collect();
        let mut replies: BTreeMap<usize, _> =
            self.swap(replies).into_iter().map(|(rank, list)| (rank, list.into_iter())).collect();
        let next = |rank: usize| replies.get_mut(&rank).and_then(Iterator::next).expect("each question is answered");
        asked.into_iter().map(next).collect()
    }

    /// Collective.
    pub fn total(&self, value: f64) -> f64 {
        let mut values = [value];
        self.sum(&mut values);
        values[0]
    }

    /// Collective.
    pub fn max_of_each(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max);
    }

    /// Collective. The first of the ranks' candidates in this order.
    pub fn first_by<T: Message>(&self, own: Option<T>, order: impl Fn(&T, &T) -> std::cmp::Ordering) -> Option<T> {
        self.all_gather(own).into_iter().flatten().min_by(order)
    }
}
