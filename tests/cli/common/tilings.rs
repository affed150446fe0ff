//! Random tilings of the unit square and cube.

use fastrand::Rng;

pub type Tile = (Vec<f64>, Vec<f64>);

/// Cuts the largest tile again and again. With `slivers`, every other cut passes close by an earlier one.
pub fn tiling(random: &mut Rng, dimension: usize, count: usize, slivers: bool) -> Vec<Tile> {
    let mut tiles = vec![(vec![0.0; dimension], vec![1.0; dimension])];
    let mut cuts: Vec<(usize, f64)> = Vec::new();
    while tiles.len() < count {
        let extent = |tile: &Tile, axis: usize| tile.1[axis] - tile.0[axis];
        let size = |tile: &Tile| (0..dimension).map(|axis| extent(tile, axis)).product::<f64>();
        let largest = (0..tiles.len()).max_by(|&a, &b| size(&tiles[a]).total_cmp(&size(&tiles[b]))).unwrap();
        let tile = tiles[largest].clone();
        let axis = (0..dimension).max_by(|&a, &b| extent(&tile, a).total_cmp(&extent(&tile, b))).unwrap();
        let range = tile.0[axis] + 0.3 * extent(&tile, axis)..tile.1[axis] - 0.3 * extent(&tile, axis);
        let near = cuts.iter().find(|cut| slivers && cut.0 == axis && range.contains(&cut.1) && random.bool());
        let cut = near.map_or(range.start + random.f64() * (range.end - range.start), |cut| {
            cut.1 + 10f64.powf(-2.0 - 1.5 * random.f64())
        });
        // Two cuts within the gap tolerance would be one, with a gap between its sides.
        if cuts.iter().all(|other| other.0 != axis || (other.1 - cut).abs() > 1e-4) {
            cuts.push((axis, cut));
            tiles[largest].1[axis] = cut;
            tiles.push(tile);
            tiles.last_mut().unwrap().0[axis] = cut;
        }
    }
    tiles
}

/// The pairs of tiles that share part of a side, by plain comparison.
pub fn contacts(tiles: &[Tile]) -> usize {
    let touch = |a: &Tile, b: &Tile| {
        let overlaps: Vec<f64> =
            (0..a.0.len()).map(|axis| a.1[axis].min(b.1[axis]) - a.0[axis].max(b.0[axis])).collect();
        overlaps.iter().all(|&overlap| overlap >= 0.0)
            && overlaps.iter().filter(|&&overlap| overlap == 0.0).count() == 1
    };
    (0..tiles.len()).map(|i| tiles[..i].iter().filter(|other| touch(&tiles[i], other)).count()).sum()
}

pub fn patches(random: &mut Rng, tiles: &[Tile], elements: std::ops::RangeInclusive<usize>) -> String {
    let patch = |(min, max): &Tile| {
        let elements: Vec<usize> = min.iter().map(|_| random.usize(elements.clone())).collect();
        crate::common::support::brick(min, max, &format!("elements = {elements:?}"))
    };
    tiles.iter().map(patch).collect()
}

/// An override that ranks the patches in a random order.
pub fn random_roles(random: &mut Rng, patches: usize) -> String {
    let mut order: Vec<usize> = (1..=patches).collect();
    random.shuffle(&mut order);
    format!("coupling.masters={order:?}")
}
