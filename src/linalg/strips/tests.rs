use super::*;
use crate::lanes::Lanes;
use crate::memory::Aligned;
use crate::vector::indices;
use faer::Mat;
use fastrand::Rng;

fn definite(size: usize, random: &mut Rng) -> Mat<f64> {
    let root = Mat::from_fn(size, size, |_, _| random.f64() - 0.5);
    &root * root.transpose() + Mat::<f64>::identity(size, size)
}

#[test]
fn a_panel_and_its_update_are_those_of_a_library_on_any_threads() {
    let mut random = Rng::with_seed(3);
    // Around the ends of strips and of blocks, and large enough for threads.
    for (pivots, others) in [(0, 9), (1, 0), (7, 1), (8, 8), (9, 23), (127, 17), (129, 265), (300, 90)] {
        let matrix = definite(pivots + others, &mut random);
        let root = matrix.llt(faer::Side::Lower).unwrap().L().subcols(0, pivots).to_owned();
        let square = root.subrows(pivots, others) * root.subrows(pivots, others).transpose();
        let (shape, triangle) = (Shape::panel(pivots, others), Shape::triangle(others));
        let row = |i: usize| if i < pivots { i } else { i - pivots + WIDTH * shape.groups() };
        let lower = |columns: usize, rows: usize| (0..columns).flat_map(move |j| (j..rows).map(move |i| (i, j)));
        for threads in [1, 2, 5] {
            let (mut panel, mut update) = (Aligned::zeros(shape.numbers()), vec![f64::NAN; triangle.numbers()]);
            for (i, j) in lower(pivots, pivots + others) {
                panel[shape.place(row(i), j)] = matrix[(i, j)];
            }
            factorize(shape, &mut panel, threads);
            Part::whole(triangle, &mut update)
                .share(threads, &|mut part| negative_square(shape, panel.as_chunks().0, &mut part));
            for (i, j) in lower(pivots, pivots + others) {
                let expected = if i == j { root[(i, j)].recip() } else { root[(i, j)] };
                assert!((panel[shape.place(row(i), j)] - expected).abs() < 1e-12, "{pivots} {others} {i} {j}");
            }
            for (i, j) in lower(others, others) {
                assert!((update[triangle.place(i, j)] + square[(i, j)]).abs() < 1e-11, "{pivots} {others} {i} {j}");
            }
        }
    }
}

#[test]
fn a_factor_solves_for_any_number_of_loads() {
    let mut random = Rng::with_seed(4);
    for size in [0, 1, 5, 8, 17, 140] {
        let matrix = definite(size, &mut random);
        let factor = Cholesky::new(matrix.as_ref()).unwrap();
        for count in [0, 1, 2, 8, 9] {
            let known = Mat::from_fn(size, count, |_, _| random.f64());
            let mut found = &matrix * &known;
            factor.solve(found.as_mut());
            assert!((found - known).norm_l2() < 1e-11, "{size} {count}");
        }
    }
}

#[test]
fn a_matrix_that_is_not_definite_has_no_factor() {
    for position in [0, 7, 8, 19] {
        for pivot in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            let mut matrix = Mat::<f64>::identity(20, 20);
            matrix[(position, position)] = pivot;
            assert!(Cholesky::new(matrix.as_ref()).is_none(), "{pivot} at {position}");
        }
    }
}

/// A machine runs only one of the two ways in the tests above.
#[test]
fn wide_and_narrow_registers_subtract_the_same_products() {
    fn check<const STRIPS: usize>(random: &mut Rng) {
        let mut strip = || -> Vec<Batch> { (0..11).map(|_| std::array::from_fn(|_| random.f64())).collect() };
        let (other, rows): (_, [Vec<Batch>; STRIPS]) = (strip(), std::array::from_fn(|_| strip()));
        for is_wide in [true, false] {
            let mut tile = tile::Tile([[Lanes::ONE; WIDTH]; STRIPS]);
            tile.subtract(rows.each_ref().map(Vec::as_slice), &other, is_wide);
            for [strip, i, j] in indices([STRIPS, WIDTH, WIDTH]) {
                let product: f64 = rows[strip].iter().zip(&other).map(|(row, other)| row[i] * other[j]).sum();
                assert!((tile.0[strip][j].0[i] - 1.0 + product).abs() < 1e-14, "{STRIPS} {is_wide}");
            }
        }
    }
    let random = &mut Rng::with_seed(5);
    check::<1>(random);
    check::<2>(random);
    check::<3>(random);
}
