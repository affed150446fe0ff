use super::testing::on_ranks;
use super::{Comm, Parcel};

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
        let comm = Comm { piece: 16, ..comm };
        let own = comm.rank();
        for length in 0..50 {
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
