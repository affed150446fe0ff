//! The bounds on input, each far above real use. `docs/limits.md` lists them.

pub const DEGREE: usize = 10;
/// The error estimate solves with one degree more than the user's.
pub const RAISED_DEGREE: usize = DEGREE + 1;
/// A spline of a STEP or IGES file may have a higher one, and is then replaced by a fit.
pub const CAD_DEGREE: usize = 25;
pub const PATCHES: usize = 1_000_000;
/// The most pieces that the cuts of the coupling may make of one patch, and of all patches together.
pub const PIECES_OF_A_PATCH: usize = 20_000;
pub const PIECES: usize = 10_000_000;
/// The most `elements` or `spans` per patch and direction.
pub const ELEMENTS: usize = 100_000;
/// The largest ratio of the lengths of two elements that `grading` may set.
pub const GRADING: f64 = 1e6;
/// The most cycles of refinement that `accuracy` may take.
pub const CYCLES: usize = 60;
/// The most control points of all `mapping` shapes together, or of one flat face of a file. They need a limit of their own,
/// since they exist before memory is estimated.
pub const MAPPING_POINTS: usize = 2_000_000;
/// The most cells that the quadrature of one formula may make on a patch or a side, beyond its elements.
pub const CELLS: usize = 100_000;
/// The most cuts that the switches of the data may cause in one direction of a patch, and the most pieces.
pub const CUTS_AT_SWITCHES: usize = 64;
pub const PIECES_AT_SWITCHES: usize = 500;
pub const MODES: usize = 500;
pub const BUCKLING_FACTORS: usize = 100;
pub const STEPS: usize = 100_000_000;
/// The most times at which the data of a run may switch, and the most steps that its smooth pulses may add.
pub const SWITCHES_IN_TIME: usize = 100_000;
/// The most times at which the load of one patch is evaluated within one step.
pub const LOADS_IN_A_STEP: usize = 4000;
/// The most states that a run in time may save besides the first.
pub const STATES: usize = 100_000;
pub const SAMPLES: usize = 32;
pub const STUDY_RUNS: usize = 1000;
pub const THREADS: usize = 1024;
pub const CONFIG_BYTES: u64 = 16 << 20;
/// The largest size of a geometry file or a point file, as stored and as decompressed.
pub const FILE_BYTES: u64 = 256 << 20;
pub const XML_DEPTH: usize = 64;
/// The most IGES transforms in a chain, and the most composite curves inside each other.
pub const IGES_DEPTH: usize = 64;
/// How many times over the entities of an IGES file may have its lines read, by pointing to each other.
pub const IGES_READINGS: usize = 64;
/// The most entities of a STEP file, and the most lists, curves or assemblies inside each other.
pub const STEP_ENTITIES: usize = 5_000_000;
pub const STEP_DEPTH: usize = 32;
/// How many times over the values of a STEP file may be read, since its entities refer to each other.
pub const STEP_READINGS: usize = 64;
/// The most times that a STEP or IGES file may place its parts, on all levels of its assemblies together.
pub const INSTANCES: usize = 10_000;
/// The most control points of the patches that are made for the faces of such a file.
pub const CAD_POINTS: usize = 10_000_000;
/// The most entities of a DXF file, counted both as stored and with its blocks inserted, and the most blocks inside
/// each other.
pub const DXF_ENTITIES: usize = 1_000_000;
pub const DXF_DEPTH: usize = 32;
/// The most curves of one drawing, where each span of a spline counts as one, and the most edges that they divide each
/// other into.
pub const DRAWN_CURVES: usize = 20_000;
pub const DRAWN_EDGES: usize = 100_000;
/// The most pairs of a drawing's curves whose bounding boxes overlap.
pub const CURVE_PAIRS: usize = 2_000_000;
/// The spans of a curve that one span of another curve, or of itself, comes near on average.
pub const NEAR_SPANS: usize = 50;
/// The most patches that all drawn regions together are split into.
pub const GENERATED_PATCHES: usize = 50_000;
/// The most rows of one table, and the most tables and fields of one config.
pub const TABLE_ROWS: usize = 1_000_000;
pub const TABLES: usize = 1000;
pub const FIELDS: usize = 100;
/// The most iterations that a nonlinear solve takes in all of its attempts.
pub const NONLINEAR_ITERATIONS: usize = 400;
pub const PARAMETERS: usize = 1000;
pub const FORMULA_LENGTH: usize = 10_000;
pub const FORMULA_DEPTH: usize = 100;
/// The most operations in one formula, with those of the parameters that it uses.
pub const FORMULA_OPERATIONS: usize = 20_000;
