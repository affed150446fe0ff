use super::testing::on_ranks;
use super::{Comm, Parcel};
use std::time::Duration;

/// Its letters depend on their place and on `seed`, so that no piece can stand in for another.
fn text(seed: usize, length: usize) -> String {
    String::from_utf8((0..length).map(|place| b'a' + ((place + seed) % 23) as u8).collect()).unwrap()
}

fn others(comm: &Comm) -> impl Iterator<Item = usize> {
    (0..comm.size()).filter(|&rank| rank != comm.rank())
}

/// The lengths pass through none, one and several pieces, and meet each multiple of a piece exactly.
#[test]
fn long_messages_go_in_pieces() {
    on_ranks(3, |comm| {
        let mut comm = Comm { piece: 16, ..comm };
        let own = comm.rank();
        for (is_crowded, length) in [false, true].into_iter().flat_map(|way| (0..50).map(move |length| (way, length))) {
            comm.is_crowded = is_crowded;
            let value = |from: usize, to: usize| text(3 * from + to, length + from);
            let gathered: Vec<String> = (0..3).map(|from| value(from, 0)).collect();
            assert_eq!(comm.all_gather(value(own, 0)), gathered);
            assert_eq!(comm.broadcast(1, || value(1, 0)), gathered[1]);
            assert_eq!(comm.gather(value(own, 0)), if own == 0 { gathered } else { Vec::new() });

            let swapped = comm.swap((0..3).map(|to| (to, value(own, to))).collect());
            assert_eq!(swapped, (0..3).map(|from| (from, value(from, own))).collect::<Vec<_>>());

            let numbers = |from: usize, to: usize| value(from, to).bytes().map(f64::from).collect();
            let outgoing: Vec<Parcel> = others(&comm).map(|to| (to, numbers(own, to))).collect();
            let mut incoming: Vec<Parcel> = others(&comm).map(|from| (from, vec![0.0; length + from])).collect();
            comm.exchange(&outgoing, &mut incoming, || ());
            assert_eq!(incoming, others(&comm).map(|from| (from, numbers(from, own))).collect::<Vec<Parcel>>());
        }
    });
}

/// The machine decides which of the two ways the program's tests take. One rank comes late enough for the others to sleep.
#[test]
fn ranks_that_spin_and_ranks_that_sleep_get_the_same() {
    on_ranks(3, |mut comm| {
        let own = comm.rank();
        let linger = || std::thread::sleep(Duration::from_millis(if own == 1 { 10 } else { 0 }));
        for is_crowded in [false, true] {
            comm.is_crowded = is_crowded;
            linger();
            assert_eq!(comm.total(own as f64 + 1.0), 6.0);
            linger();
            assert_eq!(comm.post([((own + 1) % 3, own)]), [(own + 2) % 3]);
            linger();
            assert_eq!(comm.deliver([1, 2], || own), (own == 2).then_some(1));
            linger();
            assert_eq!(comm.deliver([0, 1], || own), (own == 1).then_some(0));
        }
    });
}
