//! Messages to ranks that do not know who will write to them.

use super::{Comm, Tag, joined};
use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeSet;

/// A message is any value that serde can encode and decode, and that can therefore travel between ranks.
pub trait Message: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Message for T {}

fn addressees<T>(items: &[(usize, T)]) -> BTreeSet<usize> {
    let mut ranks = BTreeSet::new();
    for (rank, _) in items {
        ranks.insert(*rank);
    }
    ranks
}

fn place(partners: &[usize], rank: usize) -> usize {
    partners.binary_search(&rank).expect("items go to partners only")
}

/// A list for each of the `partners`, which are in increasing order. A map would be compiled anew for each type.
fn by_rank<T>(partners: &[usize], items: Vec<(usize, T)>) -> Vec<(usize, Vec<T>)> {
    let mut lists = Vec::with_capacity(partners.len());
    for &rank in partners {
        lists.push((rank, Vec::new()));
    }
    for (rank, item) in items {
        lists[place(partners, rank)].1.push(item);
    }
    lists
}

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
            mpi::request::scope(|scope| {
                let mut requests = Vec::with_capacity(others.len());
                for &rank in &others {
                    requests.push(mpi.process_at_rank(rank as i32).immediate_send_with_tag(scope, &call[..], tag));
                }
                for _ in 0..callers[self.rank()] as usize {
                    self.await_message(&mpi.any_process(), tag);
                    let status = mpi.any_process().receive_into_with_tag(&mut [0_u8; 0][..], tag);
                    named.insert(status.source_rank() as usize);
                }
                self.wait_all(requests);
            })
        });
        named
    }

    /// Collective. Sends each item to its rank, and returns those that come here.
    pub fn post<T: Message>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        let items = Vec::from_iter(items);
        self.post_among(self.partners(addressees(&items)), items)
    }

    /// Collective among the `partners`, which must list this rank in turn. In all else it works like `post`.
    pub fn post_among<T: Message>(&self, partners: BTreeSet<usize>, items: Vec<(usize, T)>) -> Vec<T> {
        joined(self.swap(by_rank(&Vec::from_iter(partners), items)).into_iter().map(|(_, list)| list))
    }

    /// Collective. Puts each question to its rank, which gives one answer to each of all those that it has got.
    /// The answers come in the order of the questions.
    pub fn ask<Q: Message, A: Message>(
        &self,
        questions: Vec<(usize, Q)>,
        answer: impl FnOnce(Vec<Q>) -> Vec<A>,
    ) -> Vec<A> {
        let asked: Vec<usize> = questions.iter().map(|(rank, _)| *rank).collect();
        let partners = Vec::from_iter(self.partners(addressees(&questions)));
        let lists = self.swap(by_rank(&partners, questions));
        let counts: Vec<usize> = lists.iter().map(|(_, list)| list.len()).collect();
        let received = joined(lists.into_iter().map(|(_, list)| list));
        let (mut answers, mut replies) = (answer(received).into_iter(), Vec::new());
        for (&rank, count) in partners.iter().zip(counts) {
            replies.push((rank, Vec::from_iter(answers.by_ref().take(count))));
        }
        // Each rank's last answer is to the last question that it got.
        let (mut replies, mut in_order) = (self.swap(replies), Vec::with_capacity(asked.len()));
        for &rank in asked.iter().rev() {
            in_order.push(replies[place(&partners, rank)].1.pop().expect("each question is answered"));
        }
        in_order.reverse();
        in_order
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
