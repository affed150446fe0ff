//! The part of the result file that is for viewing: one unstructured grid, in the first version of VTKHDF, which every
//! ParaView from 5.11 on reads.

use super::datasets::{Datasets, list, reserve};
use super::sampling::{self, Quantity, Samples};
use crate::layout::Layout;
use crate::problem::Problem;
use crate::vector::size;
use hdf5::Group;
use hdf5::types::FixedAscii;
use ndarray::s;
use serde::{Deserialize, Serialize};

const VTK_QUAD: u8 = 9;
const VTK_HEXAHEDRON: u8 = 12;

/// Counts, or where a patch's part begins.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Extent {
    pub points: usize,
    pub cells: usize,
}

fn path(quantity: Quantity) -> String {
    format!("VTKHDF/PointData/{}", quantity.name())
}

/// The datasets that the patches fill.
pub fn filled(problem: &Problem) -> Vec<String> {
    let grid =
        ["Points", "Connectivity", "Offsets", "Types", "PointData/patch", "PointData/rank", "CellData/element_parity"];
    grid.into_iter().map(|name| format!("VTKHDF/{name}")).chain(Quantity::all(problem).into_iter().map(path)).collect()
}

pub fn lay_out(view: &Group, problem: &Problem, Extent { points, cells }: Extent) -> hdf5::Result<()> {
    let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("it has sixteen ASCII letters");
    view.new_attr::<FixedAscii<16>>().create("Type")?.write_scalar(&kind)?;
    view.new_attr::<i64>().shape([2]).create("Version")?.write_raw(&[1_i64, 0])?;
    let corners = cells << problem.model.dimension;
    for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", corners)] {
        list(view, name, [count as i64])?;
    }
    reserve::<f64>(view, "Points", &[points, 3])?;
    reserve::<i64>(view, "Connectivity", &[corners])?;
    reserve::<i64>(view, "Offsets", &[cells + 1])?.write_slice(&[0_i64], s![0..1])?;
    reserve::<u8>(view, "Types", &[cells])?;
    reserve::<u8>(&view.create_group("CellData")?, "element_parity", &[cells])?;
    let data = view.create_group("PointData")?;
    for quantity in Quantity::all(problem) {
        let shape = [points, quantity.width(problem)];
        reserve::<f64>(&data, &quantity.name(), if shape[1] == 1 { &shape[..1] } else { &shape })?;
    }
    ["patch", "rank"].into_iter().try_for_each(|name| reserve::<i32>(&data, name, &[points]).map(drop))
}

pub fn put(datasets: &Datasets, layout: &Layout, parent: usize, start: Extent, samples: &Samples) -> hdf5::Result<()> {
    let (dimension, cells) = (layout.problem.model.dimension, size(sampling::cells(samples.shape)));
    let offsets: Vec<i64> = (start.cells..start.cells + cells).map(|cell| (cell as i64 + 1) << dimension).collect();
    datasets.put("VTKHDF/Points", start.points, samples.points.as_flattened())?;
    datasets.put("VTKHDF/Connectivity", start.cells << dimension, &samples.connectivity(start.points))?;
    datasets.put("VTKHDF/Offsets", start.cells + 1, &offsets)?;
    datasets.put("VTKHDF/Types", start.cells, &vec![if dimension == 2 { VTK_QUAD } else { VTK_HEXAHEDRON }; cells])?;
    datasets.put("VTKHDF/CellData/element_parity", start.cells, &samples.parities())?;
    for (quantity, values) in Quantity::all(&layout.problem).into_iter().zip(&samples.arrays) {
        datasets.put(&path(quantity), start.points, values)?;
    }
    datasets.put("VTKHDF/PointData/patch", start.points, &vec![parent as i32; samples.points.len()])?;
    datasets.put("VTKHDF/PointData/rank", start.points, &vec![layout.parent_owner(parent) as i32; samples.points.len()])
}
