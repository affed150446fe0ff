//! Turns a TOML config and its overrides into a `Problem`.

mod boundaries;
mod changing_data;
mod definitions;
mod document;
mod drawn_names;
mod geometry;
mod interfaces;
mod names;
mod nonlinearity;
mod physics;
mod requests;
mod settings;
mod structure;
mod time;

pub use document::numbers::is_numerical;
pub use document::schema::schema;

use crate::base::error::{Error, Result};
use crate::base::{limits, text};
use crate::parallel::context::Context;
use crate::physics::Physics;
use crate::problem::Problem;
use crate::results::ResultFile;
use definitions::Storage;
use document::keys;
use document::source::Source;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// This is the text of a config before it is parsed.
#[derive(Clone, Debug)]
pub struct Config {
    /// Its file, which paths in it are relative to.
    pub path: Option<PathBuf>,
    pub text: String,
}

impl Config {
    /// Collective. Only the root reads.
    pub fn read(context: &Context, path: &Path) -> Result<Self> {
        Ok(Self { text: context.comm.on_root(|| text::read(path, limits::CONFIG_BYTES))?, path: Some(path.to_owned()) })
    }

    /// The equation of each patch of the result `file` at this `path`, from the config in it. It reads no other file.
    pub fn physics_of_result(file: &ResultFile, path: &Path) -> Result<Vec<Arc<Physics>>> {
        let (components, coordinates, entries) = (file.components, file.space_dimension, &file.entries);
        // The columns of diffusion need no material, and a file of the first version does not say which patch has which.
        if components == 1 {
            let shared = Arc::new(physics::plain_diffusion(coordinates)?);
            return Ok(vec![shared; entries.len()]);
        }
        let source = Source::new(&path.join("config").display().to_string(), &file.config, &[])?;
        let root = document::entry::Entry::root(&source);
        let ambient = physics::Ambient { coordinates, is_surface: file.dimension < coordinates, diagonal: 1.0 };
        let mut physics = physics::read(
            &root,
            &definitions::scope(&root, Storage::Result(file))?.0,
            ambient,
            entries,
            physics::BodyLoads::of(&root),
        )?;
        if physics[0].components() != components {
            return Err(Error::input(format!("{} holds a config that does not fit its solution", path.display())));
        }
        for &patch in &file.flipped {
            physics[patch] = physics[patch].flipped.as_ref().unwrap_or(&physics[patch]).clone();
        }
        Ok(physics)
    }

    fn name(&self) -> String {
        self.path.as_ref().map_or("the config".into(), |path| path.display().to_string())
    }

    /// Collective. Every rank parses the same text, so all find the same errors. Each override is a key and a value.
    pub fn problem(&self, context: &Context, overrides: &[(String, String)]) -> Result<Problem> {
        let source = Source::new(&self.name(), &self.text, overrides)?;
        let root = document::entry::Entry::root(&source);
        root.check_keys(keys::ROOT)?;
        let folder = self.path.as_ref().and_then(|path| path.parent()).unwrap_or(Path::new(""));
        let (scope, data_paths) = definitions::scope(&root, Storage::Files(context, folder))?;
        let mut regions = geometry::regions::Regions::new(&root, &scope)?;
        let geometry::files::Files { parts, shapes, boundaries: file_boundaries, declared, paths } =
            geometry::files::read(context, &root, &scope, folder, &mut regions)?;
        let geometry::patches::Patches { model, physics, entries, resolutions, gradings, needs_accuracy, gap_of_files } =
            geometry::patches::read(context, &root, &scope, &parts, shapes, &mut regions)?;
        let regions = regions.finish()?;
        let analysis = settings::analysis(&root, &scope, &*physics[0].equation)?;
        let has_peak =
            physics[0].equation.equivalent_stress().is_some() && analysis.is_loaded() && analysis.time().is_none();
        let names = names::Names::new(&model, &parts)?;
        let (fields, is_axisymmetric) = (physics[0].equation.fields(), physics::is_axisymmetric(&root)?);
        let output = root.get("output");
        let solver = settings::solver(&root, &scope)?;
        let boundaries::Boundaries { rules: boundaries, held_edges, loaded_edges, absolute_zero } =
            boundaries::read(&root, &scope, &names, &file_boundaries, &physics)?;
        let mut problem = Problem {
            is_axisymmetric,
            analysis,
            flipped: Default::default(),
            preload: None,
            spin: None,
            is_nonlinear: false,
            absolute_zero,
            definitions: scope.definitions.clone(),
            accuracy: settings::accuracy(&root, &scope, &solver, needs_accuracy, has_peak)?,
            probes: requests::probes(&root, &scope, model.space_dimension)?,
            integrals: requests::integrals(&root, &scope, &names, fields)?,
            sections: requests::sections(&root, &scope, &names)?,
            parts: requests::parts(&root, &entries)?,
            boundaries,
            held_edges,
            loaded_edges,
            declared,
            file_boundaries,
            regions,
            coupling: settings::coupling(&root, &scope, &names, fields, &solver, gap_of_files)?,
            solver,
            output: output
                .as_ref()
                .and_then(|output| output.get("file"))
                .map(|file| file.text().map(|file| folder.join(file)))
                .transpose()?,
            samples: output
                .and_then(|output| output.get("samples"))
                .map(|samples| scope.whole(&samples, 0..=limits::SAMPLES))
                .transpose()?,
            text: source.text(),
            physical_parameters: Vec::new(),
            model: model.into(),
            physics,
            entries,
            resolutions,
            gradings,
            inputs: self.path.iter().cloned().chain(paths).chain(data_paths).collect(),
        };
        nonlinearity::settle(&root, &mut problem)?;
        structure::settle(context, &root, &scope, &mut problem)?;
        problem.physical_parameters = scope.physical_parameters();
        changing_data::follow(context, &mut problem);
        Ok(problem)
    }
}
