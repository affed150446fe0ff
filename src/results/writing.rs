//! Writes the result file. `docs/results.md` describes its layout.
//!
//! The root lays the file out. The patches' parts then either stream through the root, one patch at a time, or go
//! straight into the file from their ranks through parallel HDF5.

use super::datasets::{Datasets, list, reserve, text, unicode};
use super::interfaces::Mismatch;
use super::sampling::{self, Samples};
use super::{FORMAT_VERSION, Findings, StoredPatch, Summary, Target, view};
use crate::context::Context;
use crate::error::Result;
use crate::layout::{Interface, Layout, on_root_in_order};
use crate::solver::Solved;
use crate::vector::size;
use hdf5::File;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Counts, or where a patch's part begins.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Extent {
    nodes: usize,
    knots: usize,
    view: view::Extent,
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
        let view = view::Extent { points: size(shape), cells: size(sampling::cells(shape)) };
        Extent { nodes: patch.domain.nodes(), knots, view }
    };
    let mut starts = vec![Extent::default()];
    for own in on_root_in_order(comm, solved.patches.iter().map(|patch| (patch.domain.index, extent(patch)))) {
        let last = starts[starts.len() - 1];
        starts.push(Extent {
            nodes: last.nodes + own.nodes,
            knots: last.knots + own.knots,
            view: view::Extent { points: last.view.points + own.view.points, cells: last.view.cells + own.view.cells },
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

impl Writer<'_> {
    fn with_file(&self, file: hdf5::Result<File>, work: impl FnOnce(&File) -> hdf5::Result<()>) -> Result<()> {
        let finish = |file: File| work(&file).and(file.flush()).and(file.close());
        file.and_then(finish).map_err(|cause| self.target.failure(&cause))
    }

    fn lay_out(&self, file: &File) -> hdf5::Result<()> {
        let (layout, problem, model, total) =
            (self.layout, &self.layout.problem, &self.layout.problem.model, self.starts[self.starts.len() - 1]);
        let version = if problem.law.is_elastic() || problem.modes.is_some() { FORMAT_VERSION } else { 1 };
        file.new_attr::<i64>().create("format_version")?.write_scalar(&version)?;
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
        if version > 1 {
            let entry = |patch: usize| problem.entries[model.shape_index(patch)].map_or(-1, |entry| entry as i64);
            list(&patches, "entry", (0..model.patches()).map(entry))?;
        }
        let degrees: Vec<_> = problem.resolutions.iter().map(|resolution| resolution.degrees()).collect();
        let shapes: Vec<_> = (0..model.patches()).map(|parent| layout.parent_shape(parent)).collect();
        for (name, rows) in [("degrees", &degrees), ("shape", &shapes)] {
            let values: Vec<i64> =
                rows.iter().flat_map(|row| &row[..model.dimension]).map(|&value| value as i64).collect();
            reserve::<i64>(&patches, name, &[model.patches(), model.dimension])?.write_raw(&values)?;
        }
        reserve::<f64>(&patches, "knots", &[total.knots])?;
        reserve::<f64>(&patches, "points", &[total.nodes, model.space_dimension])?;
        reserve::<f64>(&patches, "weights", &[total.nodes])?;
        reserve::<f64>(file, "solution", &[total.nodes, problem.law.components])?;
        if let Some(modes) = &problem.modes {
            let group = file.create_group("modes")?;
            list(&group, "eigenvalues", self.solved.eigenvalues.iter().copied())?;
            reserve::<f64>(&group, "shapes", &[modes.count, total.nodes, problem.law.components])?;
        }
        if self.density > 0 { view::lay_out(&file.create_group("VTKHDF")?, problem, total.view) } else { Ok(()) }
    }

    /// The datasets that the patches fill.
    fn filled(&self) -> Vec<String> {
        let mut names = Vec::from(["patches/knots", "patches/points", "patches/weights", "solution"].map(String::from));
        names.extend(self.layout.problem.modes.as_ref().map(|_| "modes/shapes".into()));
        if self.density > 0 {
            names.extend(view::filled(&self.layout.problem));
        }
        names
    }

    /// This rank's patches, sampled as many at a time as it has threads.
    fn parts(&self) -> impl Iterator<Item = Result<Part>> + '_ {
        let (workers, density) = (&self.context.workers, self.density);
        let batches =
            self.solved.patches.chunks(workers.threads()).zip(self.findings.motions.chunks(workers.threads()));
        batches.flat_map(move |(patches, motions)| {
            workers.map::<_, _, Vec<_>>(patches.iter().zip(motions), |(patch, &motion)| {
                let samples = (density > 0).then(|| Samples::new(patch, density, motion)).transpose()?;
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
        datasets.put("patches/knots", start.knots, &knots)?;
        datasets.put("patches/points", start.nodes, &points)?;
        datasets.put("patches/weights", start.nodes, &space.weights)?;
        let (nodes, components) = (space.points.len(), self.layout.mesh.components());
        for (mode, own) in coefficients.chunks(components * nodes).enumerate() {
            let rows: Vec<f64> = (0..nodes).flat_map(|node| own[node..].iter().step_by(nodes).copied()).collect();
            if mode == 0 {
                datasets.put("solution", start.nodes, &rows)?;
            }
            if self.layout.problem.modes.is_some() {
                datasets.put_in_layer("modes/shapes", mode, start.nodes, &rows)?;
            }
        }
        samples.map_or(Ok(()), |samples| view::put(datasets, self.layout, index, start.view, &samples))
    }

    fn put_all(&self, file: hdf5::Result<File>, parts: &mut impl Iterator<Item = Result<Part>>) -> Result<()> {
        self.with_file(file, |file| {
            let datasets = Datasets::open(file, self.filled())?;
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
