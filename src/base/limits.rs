//! The bounds on input, each far above real use. `docs/limits.md` lists them.

pub const DEGREE: usize = 10;
pub const PATCHES: usize = 1_000_000;
/// What the cuts of the coupling may make of one patch, and of all.
pub const PIECES_OF_A_PATCH: usize = 20_000;
pub const PIECES: usize = 10_000_000;
/// Per patch and direction.
pub const ELEMENTS: usize = 100_000;
/// The ratio of the lengths of two elements that `grading` sets.
pub const GRADING: f64 = 1e6;
/// Refinements by `accuracy`.
pub const CYCLES: usize = 60;
/// Control points of all `mapping` shapes together, or of a file's flat faces, which exist before memory is estimated.
pub const MAPPING_POINTS: usize = 2_000_000;
pub const MODES: usize = 500;
pub const STEPS: usize = 100_000_000;
/// Those kept besides the first.
pub const STATES: usize = 100_000;
pub const SAMPLES: usize = 32;
pub const STUDY_RUNS: usize = 1000;
pub const THREADS: usize = 1024;
pub const CONFIG_BYTES: u64 = 16 << 20;
/// Geometry and point files, as stored and as decompressed.
pub const FILE_BYTES: u64 = 256 << 20;
pub const XML_DEPTH: usize = 64;
/// Transforms in a chain, and composite curves inside each other.
pub const IGES_DEPTH: usize = 64;
/// How many times over the entities of an IGES file may have its lines read, by pointing to each other.
pub const IGES_READINGS: usize = 64;
pub const PARAMETERS: usize = 1000;
pub const FORMULA_LENGTH: usize = 10_000;
pub const FORMULA_DEPTH: usize = 100;
/// Operations in one formula, with those of the parameters it uses.
pub const FORMULA_OPERATIONS: usize = 20_000;
