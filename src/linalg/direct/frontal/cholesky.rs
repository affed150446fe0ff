//! One front of a Cholesky factorization. Its pivot columns and its update are stored by strips.

use super::task::{Columns, LOST, Task};
use crate::base::simd::{Lanes, WIDTH, one_batch_at_a_time, vectorized};
use crate::linalg::Singular;
use crate::linalg::direct::dissection::{Dissection, Front, RowRun};
use crate::linalg::direct::strips::{self, PanelShape, StripRange};
use std::ops::Range;

pub fn eliminate(
    dissection: &Dissection,
    matrix: &impl Columns,
    Task { front, updates, rows, threads, .. }: Task<'_>,
    panel: &mut [f64],
    update: &mut [f64],
) -> Result<(), Singular> {
    let shape = front.shape();
    let child = |((_, runs), update): (&(usize, Vec<RowRun>), _)| Child::new(front, runs, update);
    let children: Vec<Child<'_>> = front.children.iter().zip(updates).map(child).collect();
    StripRange::whole(shape, panel).share(threads, &|mut part| {
        // The panel is zero already, but a fresh page that is read before it is written faults twice, and stalls other
        // threads.
        part.batches.fill([0.0; WIDTH]);
        for child in &children {
            add_child(child, 0..child.in_pivots, 0, &mut part);
        }
    });
    let sizes = add_entries(dissection, matrix, front, rows, panel);
    strips::factorize(shape, panel, threads);
    StripRange::whole(PanelShape::triangle(front.rim.len()), update).share(threads, &|mut part| {
        strips::negative_square(shape, panel.as_chunks().0, &mut part);
        for child in &children {
            add_child(child, child.in_pivots..child.places.len(), shape.groups(), &mut part);
        }
    });
    let is_regular = sizes.iter().enumerate().all(|(i, size)| panel[shape.place(i, i)].powi(-2) > LOST * size);
    if is_regular { Ok(()) } else { Err(Singular) }
}

/// Adds the matrix's share to the pivot columns, and returns the largest entry of each. `rows` has room for where each
/// dof's row starts.
fn add_entries(
    Dissection { order, .. }: &Dissection,
    matrix: &impl Columns,
    front: &Front,
    rows: &mut [usize],
    panel: &mut [f64],
) -> Vec<f64> {
    let (shape, pivots) = (front.shape(), &order[front.pivots.clone()]);
    for (row, &dof) in pivots.iter().enumerate() {
        rows[dof as usize] = shape.place(row, 0);
    }
    for (row, &position) in (WIDTH * shape.groups()..).zip(&front.rim) {
        rows[order[position as usize] as usize] = shape.place(row, 0);
    }
    let mut sizes = Vec::with_capacity(pivots.len());
    for (j, &pivot) in pivots.iter().enumerate() {
        let (column, mut size) = (&mut panel[WIDTH * j..], 0.0);
        // Entries without a row go to the spare batch at the end, since a branch on that could not be predicted.
        let spare = column.len() - WIDTH;
        matrix.column(pivot as usize, |dof, value, _| {
            size = if value.abs() > size { value.abs() } else { size };
            column[rows[dof].min(spare + dof % WIDTH)] += value;
        });
        rows[pivot as usize] = Task::NO_ROW;
        sizes.push(size);
    }
    sizes
}

/// A child has its update, and the places in the parent that this goes to.
struct Child<'a> {
    update: &'a [f64],
    /// These give the row of the parent's panel for each row of the update, and how many of those are pivots.
    places: Vec<u32>,
    in_pivots: usize,
    pairs: Vec<Pair>,
}

/// These rows are consecutive within one strip of the update and within one strip of the panel.
#[derive(Clone, Copy)]
struct StripPiece {
    /// The batch of the update that begins here has the rows in the panel's `lanes`.
    source: usize,
    lanes: [usize; 2],
}

/// A strip of the panel mostly takes its rows from two of the update. A piece that is not needed has no lanes.
struct Pair {
    strip: usize,
    pieces: [StripPiece; 2],
    /// This many columns of the update reach the two pieces.
    columns: usize,
}

impl<'a> Child<'a> {
    fn new(parent: &Front, runs: &[RowRun], update: &'a [f64]) -> Self {
        let (size, pivots) = (runs.last().map_or(0, |run| (run.from + run.length) as usize), parent.pivots.len());
        let (mut places, mut pairs) = (Vec::with_capacity(size), Vec::<Pair>::with_capacity(size / WIDTH + runs.len()));
        for run in runs {
            let padding = if (run.to as usize) < pivots { 0 } else { pivots.next_multiple_of(WIDTH) - pivots };
            let (mut from, mut to, end) = (places.len(), run.to as usize + padding, places.len() + run.length as usize);
            places.extend(to as u32..to as u32 + run.length);
            while from < end {
                let (lane, count) = (to % WIDTH, (end - from).min(WIDTH - (to % WIDTH).max(from % WIDTH)));
                let source = PanelShape::triangle(size).place(from, 0) - lane;
                let (piece, unused) =
                    (StripPiece { source, lanes: [lane, lane + count] }, StripPiece { source, lanes: [0; 2] });
                match pairs.last_mut().filter(|pair| pair.strip == to / WIDTH && pair.pieces[1].lanes == unused.lanes) {
                    Some(pair) => (pair.pieces[1], pair.columns) = (piece, from + count),
                    None => pairs.push(Pair { strip: to / WIDTH, pieces: [piece, unused], columns: from + count }),
                }
                (from, to) = (from + count, to + count);
            }
        }
        Self { update, in_pivots: places.partition_point(|&place| (place as usize) < pivots), places, pairs }
    }
}

vectorized! {
    /// Adds some columns of a child's update to a matrix that lacks the first `skipped` strips and groups of the panel.
    fn add_child(child: &Child<'_>, columns: Range<usize>, skipped: usize, part: &mut StripRange<'_>) {
        let before = |strip: usize| child.pairs.partition_point(|pair| pair.strip < strip + skipped);
        let sources = |piece: StripPiece| child.update[piece.source + WIDTH * columns.start..].as_chunks::<WIDTH>().0;
        for &Pair { strip, pieces: [early, late], columns: end } in &child.pairs[before(part.strips.start)..before(part.strips.end)] {
            let (target, places) = (part.strip(strip - skipped), &child.places[columns.start..columns.end.min(end)]);
            let masks = [Lanes::mask(early.lanes[0]..early.lanes[1]), Lanes::mask(late.lanes[0]..late.lanes[1])];
            for ((&place, early), late) in places.iter().zip(sources(early)).zip(sources(late)) {
                one_batch_at_a_time();
                let sum = &mut target[place as usize - WIDTH * skipped];
                *sum = (Lanes(*sum) + (Lanes(*early).only(&masks[0]) + Lanes(*late).only(&masks[1]))).0;
            }
        }
    }
}
