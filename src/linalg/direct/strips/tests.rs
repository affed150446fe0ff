use super::*;
use crate::base::memory::Aligned;
use crate::base::vector::indices;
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
        let (shape, triangle) = (PanelShape::panel(pivots, others), PanelShape::triangle(others));
        let row = |i: usize| if i < pivots { i } else { i - pivots + WIDTH * shape.groups() };
        let lower = |columns: usize, rows: usize| (0..columns).flat_map(move |j| (j..rows).map(move |i| (i, j)));
        for threads in [1, 2, 5] {
            let (mut panel, mut update) = (Aligned::zeros(shape.numbers()), vec![f64::NAN; triangle.numbers()]);
            for (i, j) in lower(pivots, pivots + others) {
                panel[shape.place(row(i), j)] = matrix[(i, j)];
            }
            factorize(shape, &mut panel, threads);
            StripRange::whole(triangle, &mut update)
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

/// A machine runs only one of the two tilings in the tests above.
#[test]
fn the_tiles_of_wide_and_of_narrow_registers_finish_a_group_and_multiply_it() {
    fn check<const STRIPS: usize, const COLUMNS: usize>(width: usize, random: &mut Rng) {
        let mut strip = || -> Vec<Batch> { (0..width).map(|_| std::array::from_fn(|_| random.f64())).collect() };
        let (mut other, known): (_, [Vec<Batch>; STRIPS]) = (strip(), std::array::from_fn(|_| strip()));
        for (j, batch) in other[2 * WIDTH..].iter_mut().enumerate() {
            batch[..j].fill(0.0);
            batch[j] += 1.0;
        }
        let mut products = [[[f64::NAN; WIDTH]; WIDTH]; STRIPS];
        let (mut targets, rows) = (products.each_mut().map(|own| &mut own[..]), known.each_ref().map(Vec::as_slice));
        tile::Tile::<STRIPS, COLUMNS>::put_product(&mut targets, 0, rows, &other, false);
        tile::Tile::<STRIPS, COLUMNS>::put_product(&mut targets, 0, rows, &other, true);
        let mut found = known.clone();
        for [strip, i, j] in indices([STRIPS, WIDTH, WIDTH]) {
            let product: f64 = known[strip].iter().zip(&other).map(|(row, other)| row[i] * other[j]).sum();
            assert!((products[strip][j][i] + 2.0 * product).abs() < 1e-13, "{STRIPS} {COLUMNS} {width}");
            if let Some(batch) = found[strip].get_mut(2 * WIDTH + j) {
                batch[i] = product;
            }
        }
        for (j, batch) in other[2 * WIDTH..].iter_mut().enumerate() {
            batch[j] = batch[j].recip();
        }
        let mut strips = found.each_mut().map(Vec::as_mut_slice);
        tile::Tile::<STRIPS, COLUMNS>::update(&mut strips, 2, &other, 0..WIDTH);
        tile::Tile::<STRIPS, COLUMNS>::finish(&mut strips, 2, &other, WIDTH);
        for [strip, i, j] in indices([STRIPS, WIDTH, width]) {
            assert!((found[strip][j][i] - known[strip][j][i]).abs() < 1e-13, "{STRIPS} {COLUMNS} {width}");
        }
    }
    const WIDE: tile::Tiling = tile::Tiling::new(true);
    const NARROW: tile::Tiling = tile::Tiling::new(false);
    let random = &mut Rng::with_seed(5);
    for width in 2 * WIDTH + 1..=3 * WIDTH {
        check::<{ WIDE.strips }, { WIDE.columns }>(width, random);
        check::<1, { WIDE.lone_columns }>(width, random);
        check::<{ NARROW.strips }, { NARROW.columns }>(width, random);
        check::<1, { NARROW.lone_columns }>(width, random);
    }
}
