//! Writes the result file. `docs/results.md` describes its layout.
//!
//! The root lays the file out. The patches' parts then either stream through the root, one patch at a time, or go
//! straight into the file from their ranks through parallel HDF5.

use super::interfaces::Mismatch;
use super::sampling::{self, Samples};
use super::{FORMAT_VERSION, Findings, StoredPatch, Summary, Target};
use crate::context::Context;
use crate::error::Result;
use crate::layout::{Interface, Layout, on_root_in_order};
use crate::solver::Solved;
use crate::vector::size;
use hdf5::types::{FixedAscii, VarLenUnicode};
use hdf5::{Dataset, File, Group, H5Type};
use ndarray::{ArrayView1, ArrayView2, s};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::Path;

const VTK_QUAD: u8 = 9;
const VTK_HEXAHEDRON: u8 = 12;

/// Counts, or where a patch's part begins.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Extent {
    dofs: usize,
    knots: usize,
    points: usize,
    cells: usize,
}

#[derive(Serialize, Deserialize)]
struct Part {
    index: usize,
    stored: StoredPatch,
    samples: Option<Samples>,
}

struct Writer<'a> {
    context: &'a Context,
    layout: &'a Layout,
    solved: &'a Solved,
    findings: &'a Findings,
    target: &'a Target,
    density: usize,
    /// Per patch, and the totals last. Without parallel HDF5 only the root has them.
    starts: Vec<Extent>,
    /// Those of all ranks, on the root.
    interfaces: Vec<(Interface, Mismatch)>,
}

/// Collective. `summarize` runs when all else is written, so that the stored summary has the time of the output.
pub fn write(
    context: &Context,
    layout: &Layout,
    (solved, findings): (&Solved, &Findings),
    target: &Target,
    summarize: impl FnOnce() -> Summary,
) -> Result<Summary> {
    let (comm, density) = (&context.comm, sampling::density(layout));
    let extent = |patch: &crate::solver::SolvedPatch| {
        let shape = sampling::parameters(patch, density).map(|parameters| parameters.len());
        let knots =
            patch.domain.space.knots[..layout.problem.model.dimension].iter().map(|knots| knots.values.len()).sum();
        Extent { dofs: patch.domain.dofs(), knots, points: size(shape), cells: size(sampling::cells(shape)) }
    };
    let mut starts = vec![Extent::default()];
    for own in on_root_in_order(comm, solved.patches.iter().map(|patch| (patch.domain.index, extent(patch)))) {
        let last = starts[starts.len() - 1];
        starts.push(Extent {
            dofs: last.dofs + own.dofs,
            knots: last.knots + own.knots,
            points: last.points + own.points,
            cells: last.cells + own.cells,
        });
    }
    if cfg!(feature = "parallel-hdf5") {
        starts = comm.broadcast(0, || starts);
    }
    let own = layout.interfaces.iter().copied().zip(findings.mismatches.iter().copied());
    let interfaces = on_root_in_order(comm, own.map(|entry| (entry.0.sides(), entry)));
    let writer = Writer { context, layout, solved, findings, target, density, starts, interfaces };
    let create = || {
        let scratch = target.scratch().map_err(|cause| target.failure(&cause))?;
        writer.with_file(File::create(&scratch), |file| writer.lay_out(file))?;
        Ok(scratch)
    };
    let scratch = comm.agree(comm.is_root().then(create).transpose())?;
    // A failing root must get to remove its scratch file, and nobody is busy for long here.
    let may_abort = comm.may_abort.replace(false);
    let filled = comm.agree(writer.fill(scratch.as_deref()));
    comm.may_abort.set(may_abort);
    filled?;
    let summary = summarize();
    let finish = |scratch: tempfile::TempPath| {
        writer.with_file(File::open_rw(&scratch), |file| {
            file.new_attr::<i64>().create("converged")?.write_scalar(&i64::from(summary.converged))?;
            text(file, "summary", &summary.json())
        })?;
        target.replace_with(scratch)
    };
    comm.agree(scratch.map_or(Ok(()), finish)).map(|()| summary)
}

fn unicode(text: &str) -> VarLenUnicode {
    text.replace('\0', " ").parse().expect("only a null character is refused")
}

fn text(group: &Group, name: &str, content: &str) -> hdf5::Result<()> {
    group.new_dataset::<VarLenUnicode>().create(name)?.write_scalar(&unicode(content))
}

fn list<T: H5Type>(group: &Group, name: &str, values: impl IntoIterator<Item = T>) -> hdf5::Result<()> {
    let values: Vec<T> = values.into_iter().collect();
    group.new_dataset::<T>().shape([values.len()]).create(name)?.write_raw(&values)
}

/// Its space is set aside now, so that parallel writers change no metadata.
fn reserve<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
    use hdf5::dataset::{AllocTime, FillTime};
    group.new_dataset::<T>().shape(shape).alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name)
}

/// The datasets that the patches fill, where the file has them.
const FILLED: [&str; 13] = [
    "patches/knots",
    "patches/points",
    "patches/weights",
    "solution",
    "VTKHDF/Points",
    "VTKHDF/Connectivity",
    "VTKHDF/Offsets",
    "VTKHDF/Types",
    "VTKHDF/PointData/u",
    "VTKHDF/PointData/gradient",
    "VTKHDF/PointData/error",
    "VTKHDF/PointData/patch",
    "VTKHDF/PointData/rank",
];

/// Parallel HDF5 requires that all ranks open a dataset together if any will write to it, even those with no patch.
struct Datasets(HashMap<&'static str, Dataset>);

impl Datasets {
    fn open(file: &File) -> hdf5::Result<Self> {
        let is_viewed = file.link_exists("VTKHDF");
        let names =
            FILLED.into_iter().filter(|name| (is_viewed || !name.starts_with("VTKHDF")) && file.link_exists(name));
        names.map(|name| Ok((name, file.dataset(name)?))).collect::<hdf5::Result<_>>().map(Self)
    }

    /// Writes rows from `start` on; a `width` of zero stands for a flat dataset.
    fn put<T: H5Type>(&self, name: &'static str, start: usize, width: usize, values: &[T]) -> hdf5::Result<()> {
        match values.len().checked_div(width) {
            None => self.0[name].write_slice(ArrayView1::from(values), s![start..start + values.len()]),
            Some(rows) => {
                self.0[name].write_slice(ArrayView2::from_shape((rows, width), values)?, s![start..start + rows, ..])
            }
        }
    }
}

impl Writer<'_> {
    fn with_file(&self, file: hdf5::Result<File>, work: impl FnOnce(&File) -> hdf5::Result<()>) -> Result<()> {
        let finish = |file: File| work(&file).and(file.flush()).and(file.close());
        file.and_then(finish).map_err(|cause| self.target.failure(&cause))
    }

    fn lay_out(&self, file: &File) -> hdf5::Result<()> {
        let (layout, problem, model, total) =
            (self.layout, &self.layout.problem, &self.layout.problem.model, self.starts[self.starts.len() - 1]);
        file.new_attr::<i64>().create("format_version")?.write_scalar(&FORMAT_VERSION)?;
        text(file, "config", &problem.text)?;
        list(&file.create_group("solver")?, "residuals", self.solved.outcome.history.iter().copied())?;
        let interfaces = file.create_group("interfaces")?;
        let (pairs, mismatches): (Vec<Interface>, Vec<Mismatch>) = self.interfaces.iter().copied().unzip();
        list(&interfaces, "master", pairs.iter().map(|pair| unicode(&model.side_name(pair.master))))?;
        list(&interfaces, "slave", pairs.iter().map(|pair| unicode(&model.side_name(pair.slave))))?;
        list(&interfaces, "gap", pairs.iter().map(|pair| pair.gap))?;
        list(&interfaces, "jump", mismatches.iter().map(|found| found.jump))?;
        list(&interfaces, "trace", mismatches.iter().map(|found| found.trace))?;
        list(&interfaces, "flux_imbalance", mismatches.iter().map(|found| found.flux_imbalance))?;
        list(&interfaces, "flux", mismatches.iter().map(|found| found.flux))?;
        let patches = file.create_group("patches")?;
        list(&patches, "names", (0..model.patches()).map(|patch| unicode(&model.name(patch))))?;
        let degrees: Vec<_> = problem.resolutions.iter().map(|resolution| resolution.degrees()).collect();
        let shapes: Vec<_> = (0..model.patches()).map(|parent| layout.parent_shape(parent)).collect();
        for (name, rows) in [("degrees", &degrees), ("shape", &shapes)] {
            let values: Vec<i64> =
                rows.iter().flat_map(|row| &row[..model.dimension]).map(|&value| value as i64).collect();
            reserve::<i64>(&patches, name, &[model.patches(), model.dimension])?.write_raw(&values)?;
        }
        reserve::<f64>(&patches, "knots", &[total.knots])?;
        reserve::<f64>(&patches, "points", &[total.dofs, model.space_dimension])?;
        reserve::<f64>(&patches, "weights", &[total.dofs])?;
        reserve::<f64>(file, "solution", &[total.dofs, 1])?;
        if self.density > 0 { self.lay_out_view(&file.create_group("VTKHDF")?, total) } else { Ok(()) }
    }

    /// One unstructured grid, in the first version of VTKHDF, which every ParaView from 5.11 on reads.
    fn lay_out_view(&self, view: &Group, Extent { points, cells, .. }: Extent) -> hdf5::Result<()> {
        let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("it has sixteen ASCII letters");
        view.new_attr::<FixedAscii<16>>().create("Type")?.write_scalar(&kind)?;
        view.new_attr::<i64>().shape([2]).create("Version")?.write_raw(&[1_i64, 0])?;
        let corners = cells << self.layout.problem.model.dimension;
        for (name, count) in
            [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", corners)]
        {
            list(view, name, [count as i64])?;
        }
        reserve::<f64>(view, "Points", &[points, 3])?;
        reserve::<i64>(view, "Connectivity", &[corners])?;
        reserve::<i64>(view, "Offsets", &[cells + 1])?.write_slice(&[0_i64], s![0..1])?;
        reserve::<u8>(view, "Types", &[cells])?;
        let data = view.create_group("PointData")?;
        reserve::<f64>(&data, "u", &[points])?;
        reserve::<f64>(&data, "gradient", &[points, 3])?;
        if self.layout.problem.has_exact() {
            reserve::<f64>(&data, "error", &[points])?;
        }
        ["patch", "rank"].into_iter().try_for_each(|name| reserve::<i32>(&data, name, &[points]).map(drop))
    }

    /// This rank's patches, sampled as many at a time as it has threads.
    fn parts(&self) -> impl Iterator<Item = Result<Part>> + '_ {
        let (workers, density) = (&self.context.workers, self.density);
        let batches = self.solved.patches.chunks(workers.threads()).zip(self.findings.means.chunks(workers.threads()));
        batches.flat_map(move |(patches, means)| {
            workers.map::<_, _, Vec<_>>(patches.iter().zip(means), |(patch, &mean)| {
                let samples = (density > 0).then(|| Samples::new(patch, density, mean)).transpose()?;
                Ok(Part { index: patch.domain.index, stored: StoredPatch::of(patch), samples })
            })
        })
    }

    fn put(&self, datasets: &Datasets, Part { index, stored, samples }: Part) -> hdf5::Result<()> {
        let (model, start, StoredPatch { space, coefficients }) =
            (&self.layout.problem.model, self.starts[index], stored);
        let knots: Vec<f64> =
            space.knots[..model.dimension].iter().flat_map(|knots| knots.values.iter().copied()).collect();
        let points: Vec<f64> = space.points.iter().flat_map(|point| &point[..model.space_dimension]).copied().collect();
        datasets.put("patches/knots", start.knots, 0, &knots)?;
        datasets.put("patches/points", start.dofs, model.space_dimension, &points)?;
        datasets.put("patches/weights", start.dofs, 0, &space.weights)?;
        datasets.put("solution", start.dofs, 1, &coefficients)?;
        let Some(samples) = samples else { return Ok(()) };
        let cells = start.cells..self.starts[index + 1].cells;
        let offsets: Vec<i64> = cells.clone().map(|cell| (cell as i64 + 1) << model.dimension).collect();
        datasets.put("VTKHDF/Points", start.points, 3, samples.points.as_flattened())?;
        datasets.put("VTKHDF/Connectivity", start.cells << model.dimension, 0, &samples.connectivity(start.points))?;
        datasets.put("VTKHDF/Offsets", start.cells + 1, 0, &offsets)?;
        datasets.put(
            "VTKHDF/Types",
            start.cells,
            0,
            &vec![if model.dimension == 2 { VTK_QUAD } else { VTK_HEXAHEDRON }; cells.len()],
        )?;
        datasets.put("VTKHDF/PointData/u", start.points, 0, &samples.u)?;
        datasets.put("VTKHDF/PointData/gradient", start.points, 3, samples.gradient.as_flattened())?;
        if !samples.error.is_empty() {
            datasets.put("VTKHDF/PointData/error", start.points, 0, &samples.error)?;
        }
        datasets.put("VTKHDF/PointData/patch", start.points, 0, &vec![index as i32; samples.u.len()])?;
        datasets.put(
            "VTKHDF/PointData/rank",
            start.points,
            0,
            &vec![self.layout.parent_owner(index) as i32; samples.u.len()],
        )
    }

    fn put_all(&self, file: hdf5::Result<File>, parts: &mut impl Iterator<Item = Result<Part>>) -> Result<()> {
        self.with_file(file, |file| {
            let datasets = Datasets::open(file)?;
            parts.try_for_each(|part| self.put(&datasets, part.map_err(|cause| cause.to_string())?))
        })
    }

    /// Collective. Only the root has the `path`.
    fn fill(&self, path: Option<&Path>) -> Result<()> {
        let (comm, mut own) = (&self.context.comm, self.parts());
        #[cfg(feature = "parallel-hdf5")]
        if let Some(raw) = comm.raw() {
            let path: std::path::PathBuf = comm.broadcast(0, || path.unwrap_or(Path::new("")).to_owned());
            comm.agree(
                std::fs::OpenOptions::new().write(true).open(&path).map_err(|cause| self.target.failure(&cause)),
            )?;
            return self
                .put_all(File::with_options().with_fapl(|access| access.mpio(raw, None)).open_rw(path), &mut own);
        }
        let Some(path) = path else {
            own.for_each(|part| comm.send(0, &part));
            return Ok(());
        };
        // Taking the ranks in turn lets each sample its next patch while the root writes the others'.
        let mut turns = vec![0; comm.size()];
        let mut order: Vec<(usize, usize)> = (0..self.layout.problem.model.patches())
            .map(|parent| {
                let rank = self.layout.parent_owner(parent);
                turns[rank] += 1;
                (turns[rank], rank)
            })
            .collect();
        order.sort_unstable();
        let mut parts =
            order.into_iter().filter_map(|(_, rank)| if rank == 0 { own.next() } else { Some(comm.receive(rank)) });
        let written = self.put_all(File::open_rw(path), &mut parts);
        // After a failure the other ranks still wait to hand their patches over.
        parts.for_each(drop);
        written
    }
}
