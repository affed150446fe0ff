//! Every key of the config, once: for finding unknown keys, and for the JSON schema.

use crate::problem::{
    Choice, EquationName, Fill, Local, Method, Plane, Preconditioner, Stabilization, TemperatureUnit, Transfer,
};

/// The kind of a key says which values it takes. It determines the key's JSON schema, and the keys allowed inside it.
pub enum Kind {
    /// A number, or a formula in quotes.
    Number,
    /// One number, or one per direction or component.
    PerDirection,
    /// One number, one per direction, or the rows of a matrix.
    Matrix,
    /// One number per component, or numbers under the names of some components.
    Held,
    /// One number or `{ ends = number }`, or one of these per direction.
    Grading,
    Numbers,
    Rows,
    /// One point, or a list of points.
    Points,
    /// A list of points, with tables between them.
    Path(Keys),
    Text,
    Name,
    Names,
    Condition,
    Flag,
    /// One of some words, of which the first is the default.
    Choice(fn() -> Vec<&'static str>),
    ChoiceWithoutDefault(fn() -> Vec<&'static str>),
    /// Any names, each with a number.
    Parameters,
    /// Any names, each with a table of these keys.
    Named(Keys),
    /// The same, or with rows of numbers in place of a table.
    NamedRows(Keys),
    Table(Keys),
    Tables(Keys),
    /// A path, or a list of paths and tables.
    Files(Keys),
}

/// This declares one key of the config by its name, its kind, and its description in the JSON schema.
pub struct KeySpec(pub &'static str, pub Kind, pub &'static str);

/// These are the keys that one table allows. They come in groups, since a patch takes the keys of two other tables.
pub type Keys = &'static [&'static [KeySpec]];

fn words<T: Choice>() -> Vec<&'static str> {
    T::WORDS.iter().map(|entry| entry.0).collect()
}

const AXIS: &[KeySpec] = &[
    KeySpec("axis", Kind::Numbers, "Default: [0, 0, 1], or the axis of an axisymmetric model"),
    KeySpec("center", Kind::Numbers, "A point of the axis. Default: the origin"),
];

const ROTATION: Keys = &[&[KeySpec("angle", Kind::Number, "In degrees, anticlockwise")], AXIS];

const STIFFNESS: Keys = &[&[
    KeySpec("normal", Kind::Number, "The traction over the displacement, along the normal"),
    KeySpec("tangential", Kind::Number, "The same along the side"),
]];

const EQUATION: &[KeySpec] = &[
    KeySpec("equation", Kind::Choice(words::<EquationName>), "What is solved"),
    KeySpec("plane", Kind::Choice(words::<Plane>), "What vanishes along z in a flat elastic model"),
    KeySpec("axisymmetric", Kind::Flag, "The flat model is the section of a body of revolution about the y axis"),
    KeySpec(
        "temperature_unit",
        Kind::ChoiceWithoutDefault(words::<TemperatureUnit>),
        "The unit of u. Radiation needs it, and it has no default",
    ),
    KeySpec("stefan_boltzmann", Kind::Number, "σ, for radiation in units other than SI. Default: 5.670374419e-8"),
    KeySpec("gravity", Kind::Numbers, "The acceleration that acts on `density`, such as [0, 0, -9.81]"),
    KeySpec(
        "spin",
        Kind::Table(&[&[KeySpec("speed", Kind::Number, "In radians per unit of time")], AXIS]),
        "A steady rotation, whose centrifugal force acts on `density`",
    ),
];

pub const MATERIAL: &[KeySpec] = &[
    KeySpec(
        "diffusion",
        Kind::Matrix,
        "ν, a positive function of x, y, z, t and u, or the diagonal or the rows of a matrix of them. Default: 1",
    ),
    KeySpec("capacity", Kind::Number, "c in c ∂u/∂t, and the weight of diffusion's modes. It may use u. Default: 1"),
    KeySpec("enthalpy", Kind::Number, "The integral of c over u, in place of `capacity`"),
    KeySpec("young", Kind::PerDirection, "Young's modulus, for elasticity. [E1, E2, E3] makes the solid orthotropic"),
    KeySpec("poisson", Kind::PerDirection, "Poisson's ratio, above -1 and below 0.5, or [ν12, ν23, ν13]"),
    KeySpec("shear", Kind::PerDirection, "[G12, G23, G13], for an orthotropic solid"),
    KeySpec(
        "thermal_strain",
        Kind::PerDirection,
        "The strain that is free of stress, or one along each of `axes`. Default: 0",
    ),
    KeySpec("density", Kind::Number, "Mass per volume, for elasticity"),
    KeySpec("reaction", Kind::Number, "α. Default: 0"),
    KeySpec(
        "source",
        Kind::PerDirection,
        "f; in elasticity the force per volume. Default: derived from `exact`, else 0",
    ),
];

pub const PROBLEM: &[KeySpec] = &[
    KeySpec("material", Kind::Name, "An entry of `[materials]`, which gives the keys that are not stated here"),
    KeySpec("advection", Kind::Numbers, "b, one function per coordinate. Default: none"),
    KeySpec(
        "stabilization",
        Kind::Choice(words::<Stabilization>),
        "Streamline upwinding, for advection that the mesh does not resolve",
    ),
    KeySpec("axes", Kind::Rows, "The first two directions of an orthotropic solid. Default: x and y"),
    KeySpec(
        "thickness",
        Kind::Number,
        "Of a shell, in plane stress, or of a sheet that conducts. Default: none, and totals are per unit of depth",
    ),
    KeySpec("pressure", Kind::Number, "The force per area on the top of a shell, against its normal"),
    KeySpec("initial", Kind::PerDirection, "u at t = 0, or the start of a stationary nonlinear iteration"),
    KeySpec("initial_velocity", Kind::PerDirection, "∂u/∂t at t = 0, for elasticity"),
    KeySpec("exact", Kind::PerDirection, "The exact solution, for deriving data and measuring errors"),
];

const TABLE: &[KeySpec] = &[
    KeySpec("rows", Kind::Rows, "Pairs of an argument and a value. The arguments increase"),
    KeySpec("file", Kind::Text, "A CSV file, in place of `rows`"),
    KeySpec("columns", Kind::Numbers, "The names or the positions of two of its columns. Default: the only two"),
    KeySpec("repeat", Kind::Flag, "Makes it periodic. Otherwise it keeps its first and last values beyond its ends"),
];

const FIELD: &[KeySpec] = &[
    KeySpec("file", Kind::Text, "The result file of an earlier run of diffusion"),
    KeySpec("time", Kind::Number, "The time of one of its saved states. Default: the last"),
    KeySpec("tolerance", Kind::Number, "How far outside it a point may lie. Default: 1e-5 of its diagonal"),
];

const TIME: &[KeySpec] = &[
    KeySpec("end", Kind::Number, "The last time"),
    KeySpec("step", Kind::Number, "It is shortened so that it divides `end`"),
    KeySpec("accuracy", Kind::Number, "In place of `step`: the error in time, relative to the range of u over the run"),
    KeySpec("initial", Kind::PerDirection, "u at t = 0. Default: `exact`, else 0"),
    KeySpec("initial_velocity", Kind::PerDirection, "∂u/∂t at t = 0, for elasticity. Default: that of `exact`, else 0"),
    KeySpec(
        "spectral_radius",
        Kind::Number,
        "What a step leaves of motions that are far too fast for it, from 0 to 1. Default: 0.9",
    ),
    KeySpec(
        "damping",
        Kind::Table(&[&[
            KeySpec("mass", Kind::Number, "The factor of the mass, per unit of time. Default: 0"),
            KeySpec("stiffness", Kind::Number, "The factor of the stiffness, a time. Default: 0"),
        ]]),
        "Rayleigh's damping, for elasticity",
    ),
    KeySpec("save", Kind::Number, "The states kept besides the first, evenly spread. Default: 10"),
    KeySpec(
        "save_at",
        Kind::Numbers,
        "In place of `save`: the times of the states kept besides the first and the last",
    ),
];

const MESH: &[KeySpec] = &[
    KeySpec("degree", Kind::PerDirection, "From 1 to 10. Default: 3"),
    KeySpec("elements", Kind::PerDirection, "Per patch, after `split`; `k` is the patch's index from 0. Default: 8"),
    KeySpec("size", Kind::Number, "The greatest length of an element, in place of `elements`"),
    KeySpec("split", Kind::PerDirection, "Cuts the shape into equal patches. Default: 1"),
    KeySpec(
        "grading",
        Kind::Grading,
        "The last element's length over the first's; `{ ends = r }` is the middle one's over each end's. Default: 1",
    ),
];

const REFINEMENT: &[KeySpec] = &[
    KeySpec("accuracy", Kind::Number, "Refines until the estimated relative error in the energy norm is below this"),
    KeySpec("max_dofs", Kind::Number, "With `accuracy`: refines to this many dofs at most"),
    KeySpec(
        "refine_peak",
        Kind::Flag,
        "With `accuracy`: refines until the largest peak of the stress that converges is as accurate",
    ),
];

const PROBE: &[KeySpec] =
    &[KeySpec("name", Kind::Name, "Default: its position, from 1"), KeySpec("at", Kind::Numbers, "The point")];

const INTEGRAL: &[KeySpec] = &[
    KeySpec("name", Kind::Name, "Default: its position, from 1"),
    KeySpec("of", Kind::Number, "A formula in the coordinates and the columns of `probe`"),
    KeySpec("patches", Kind::Names, "The patches to integrate over. Default: all"),
    KeySpec(
        "sides",
        Kind::Names,
        "The sides to integrate over, where the formula may use `normal_x`, `normal_y` and `normal_z`",
    ),
];

const SECTION: &[KeySpec] = &[
    KeySpec("name", Kind::Name, "Default: its position, from 1"),
    KeySpec("sides", Kind::Names, "The sides of one bank of some interfaces"),
    KeySpec("about", Kind::Numbers, "The point that the moment is taken about. Default: the centroid of the sides"),
];

const LOOP: &[KeySpec] = &[
    KeySpec(
        "points",
        Kind::Path(&[&[KeySpec(
            "through",
            Kind::Numbers,
            "Makes the edge between two points an arc through this one",
        )]]),
        "The vertices of a closed loop, in either direction",
    ),
    KeySpec("fillets", Kind::PerDirection, "The radius that rounds all points, or one for each. Default: 0"),
    KeySpec("radius", Kind::Number, "Makes the loop a circle"),
    KeySpec("center", Kind::Numbers, "The centre of the circle. Default: the origin"),
];

pub const SHAPES: &[KeySpec] = &[
    KeySpec(
        "box",
        Kind::Table(&[&[
            KeySpec("min", Kind::Numbers, "The lowest corner"),
            KeySpec("max", Kind::Numbers, "The highest corner"),
        ]]),
        "A rectangle or a brick",
    ),
    KeySpec("quad", Kind::Rows, "Four corners around the rim; u runs from the first to the second"),
    KeySpec("hexahedron", Kind::Rows, "The corners of a `quad` at w = 0, and then the four above them"),
    KeySpec(
        "sector",
        Kind::Table(&[&[
            KeySpec("radii", Kind::Numbers, "Inner and outer"),
            KeySpec("angles", Kind::Numbers, "First and last, in degrees"),
            KeySpec("center", Kind::Numbers, "Default: the origin"),
        ]]),
        "An exact ring sector; u is radial",
    ),
    KeySpec(
        "mapping",
        Kind::Table(&[&[
            KeySpec("x", Kind::Number, "A function of u, v and w"),
            KeySpec("y", Kind::Number, "A function of u, v and w"),
            KeySpec("z", Kind::Number, "For a surface or a volume"),
            KeySpec("spans", Kind::PerDirection, "The equal spans to interpolate on. Default: `elements`"),
        ]]),
        "Formulas on the unit square or cube, interpolated in the patch's degree",
    ),
    KeySpec(
        "nurbs",
        Kind::Table(&[&[
            KeySpec("degrees", Kind::PerDirection, "One per direction"),
            KeySpec("knots", Kind::Rows, "One full knot vector per direction"),
            KeySpec("points", Kind::Rows, "Plain coordinates, first direction fastest"),
            KeySpec("weights", Kind::Numbers, "Default: all 1"),
        ]]),
        "Any patch",
    ),
    KeySpec(
        "outline",
        Kind::Table(&[LOOP, &[KeySpec("holes", Kind::Tables(&[LOOP]), "The loops of its holes")]]),
        "Any flat shape of lines and arcs, which the program splits into patches",
    ),
];

const REGION: &[KeySpec] = &[
    KeySpec("name", Kind::Name, "Default: the number that `check` gives it"),
    KeySpec("at", Kind::Points, "A point inside the region as it is drawn, or a list of points in several"),
    KeySpec("part", Kind::Name, "The file or the outline that it is in, if several cover that point"),
    KeySpec("void", Kind::Flag, "Leaves the region empty"),
];

const DRAWING: &[KeySpec] = &[
    KeySpec(
        "layers",
        Kind::Names,
        "The layers of a DXF file to read, or the levels of an IGES drawing. Default: all that are visible",
    ),
    KeySpec("fill", Kind::Choice(words::<Fill>), "Which regions of a DXF or IGES drawing hold material"),
];

const CAD: &[KeySpec] = &[
    KeySpec("skin", Kind::Flag, "Takes the faces of each solid of a STEP or IGES file, in place of its volume"),
    KeySpec("solid", Kind::Flag, "Takes the volumes that the loose faces of such a file enclose"),
];

const PATCH: &[KeySpec] = &[KeySpec("name", Kind::Name, "Default: its position, from 1")];

/// These keys are listed in the order in which they apply.
const PLACEMENT: &[KeySpec] = &[
    KeySpec("extrude", Kind::Numbers, "Sweeps a flat shape from one z to another"),
    KeySpec(
        "revolve",
        Kind::Table(&[&[KeySpec("angles", Kind::Numbers, "First and last, in degrees from x towards z")]]),
        "Turns a flat shape about the y axis",
    ),
    KeySpec("scale", Kind::PerDirection, "A factor on all coordinates, or one on each"),
    KeySpec("rotate", Kind::Table(ROTATION), "Turns the shape"),
    KeySpec("translate", Kind::Numbers, "Moves the shape"),
];

const FILE: &[KeySpec] = &[
    KeySpec("path", Kind::Text, "A STEP, IGES, DXF, GeoPDEs, G+Smo, MFEM or GoTools file"),
    KeySpec("name", Kind::Name, "It goes before the names of its patches and boundaries. Default: the file's stem"),
];

const GEOMETRY: &[KeySpec] = &[KeySpec(
    "file",
    Kind::Files(&[FILE, DRAWING, CAD, PLACEMENT]),
    "A STEP, IGES, DXF, GeoPDEs, G+Smo, MFEM or GoTools file, or a list with one per part",
)];

const BOUNDARY: &[KeySpec] = &[
    KeySpec("sides", Kind::Names, "Selects sides such as \"inner:u0\", or edges and vertices such as \"plate:u1:w1\""),
    KeySpec("where", Kind::Condition, "Selects the outer sides on the whole of which this is true"),
    KeySpec("name", Kind::Names, "Selects a boundary or a layer of the geometry file, by name or number"),
    KeySpec("near", Kind::Points, "Selects the outer side that is nearest to a point, or to each of several"),
    KeySpec("near_edge", Kind::Points, "Selects the nearest edge of a solid, or the nearest vertex of a flat model"),
    KeySpec(
        "within",
        Kind::Condition,
        "Applies the condition only to the part of the selected sides where this is true",
    ),
    KeySpec("dirichlet", Kind::Held, "u = g, or \"exact\". `{ x = 0 }` holds one component"),
    KeySpec("slip", Kind::Flag, "No normal displacement, and no tangential traction"),
    KeySpec("neumann", Kind::PerDirection, "ν ∂u/∂n = h, or the traction σ n = h; or \"exact\""),
    KeySpec("pressure", Kind::Number, "The traction -p n"),
    KeySpec("force", Kind::Numbers, "The total force on the selected sides, edges or vertices"),
    KeySpec("moment", Kind::PerDirection, "Their total moment; in a flat model the one about z"),
    KeySpec("about", Kind::Numbers, "The point that `force` acts at. Default: the centroid of what is selected"),
    KeySpec("spring", Kind::Table(STIFFNESS), "An elastic bed, per unit of area. Its `tangential` is 0 by default"),
    KeySpec(
        "robin",
        Kind::Table(&[&[
            KeySpec("coefficient", Kind::Number, "c"),
            KeySpec("value", Kind::PerDirection, "h, or \"exact\". Default: 0"),
            KeySpec("ambient", Kind::PerDirection, "The value of the surroundings, h / c"),
        ]]),
        "ν ∂u/∂n + c u = h, or σ n + c u = h",
    ),
    KeySpec(
        "radiation",
        Kind::Table(&[&[
            KeySpec("emissivity", Kind::Number, "ε, from 0 to 1"),
            KeySpec("ambient", Kind::Number, "The temperature of the surroundings, in `problem.temperature_unit`"),
        ]]),
        "Radiation to the surroundings. It adds to the entry's `neumann` and `robin`",
    ),
];

const TRANSFER: &[KeySpec] = &[
    KeySpec("transfer", Kind::Choice(words::<Transfer>), "How data crosses an interface"),
    KeySpec("radius", Kind::Number, "The support of `rbf`, as a length. Default: the side's diameter"),
];

const COUPLING: &[KeySpec] = &[
    KeySpec("gap", Kind::Number, "The widest gap or overlap to bridge. Default: 1e-5 of the model's diagonal"),
    KeySpec(
        "cuts",
        Kind::Flag,
        "Cut patches where the coupling needs it. Default: true, but not with `master-neumann`",
    ),
    KeySpec("masters", Kind::Names, "Patches; earlier ones are master over later and unlisted ones"),
];

const INTERFACE: &[KeySpec] = &[
    KeySpec("master", Kind::Names, "The sides of the master bank"),
    KeySpec("slave", Kind::Names, "The sides of the slave bank"),
    KeySpec(
        "periodic",
        Kind::Flag,
        "Ties the slave sides to master sides that a translation or `rotation` maps onto them",
    ),
    KeySpec("rotation", Kind::Table(ROTATION), "With `periodic`: cyclic symmetry. The angle may have either sign"),
    KeySpec("jump", Kind::PerDirection, "With `periodic`: u on the slave less u on the master. Default: 0"),
    KeySpec("sides", Kind::Names, "The sides of a contact or a slit; those of one bank are enough"),
    KeySpec("conductance", Kind::Number, "The flux across a contact, over the jump"),
    KeySpec("stiffness", Kind::Table(STIFFNESS), "A glue line or a gasket, per unit of area"),
    KeySpec("open", Kind::Flag, "Makes a slit, whose banks are outer sides"),
];

const SOLVER: &[KeySpec] = &[
    KeySpec("method", Kind::Choice(words::<Method>), "The Krylov method"),
    KeySpec("preconditioner", Kind::Choice(words::<Preconditioner>), "For the skeleton"),
    KeySpec("local", Kind::Choice(words::<Local>), "How patches are solved"),
    KeySpec("tolerance", Kind::Number, "On the true relative residual. Default: 1e-10"),
    KeySpec("max_iterations", Kind::Number, "Default: 1000"),
];

const OUTPUT: &[KeySpec] = &[
    KeySpec("file", Kind::Text, "The result file. Default: the config's name with `.hdf`, in the working directory"),
    KeySpec("samples", Kind::Number, "Cells per element and direction for viewing; 0 for none"),
];

pub const ROOT: Keys = &[&[
    KeySpec("parameters", Kind::Parameters, "Names for use in any number or formula"),
    KeySpec("tables", Kind::NamedRows(&[TABLE]), "Functions of one variable that are linear between their rows"),
    KeySpec("fields", Kind::Named(&[FIELD]), "Results of earlier runs, for use in formulas"),
    KeySpec("materials", Kind::Named(&[MATERIAL]), "Sets of coefficients, which `material` refers to"),
    KeySpec(
        "problem",
        Kind::Table(&[EQUATION, MATERIAL, PROBLEM]),
        "The equation -div(ν ∇u) + b·∇u + α u = f, or -div σ + α u = f",
    ),
    KeySpec(
        "modes",
        Kind::Table(&[&[
            KeySpec("count", Kind::Number, "How many, from 1 to 500"),
            KeySpec("prestress", Kind::Flag, "Takes the stiffness that the solid has under its loads"),
        ]]),
        "Seeks the lowest natural modes, with all data at zero",
    ),
    KeySpec(
        "buckling",
        Kind::Table(&[&[
            KeySpec("count", Kind::Number, "How many, from 1 to 100"),
            KeySpec(
                "fixed",
                Kind::Names,
                "The loads that the factors do not scale, such as \"gravity\" and \"boundary.2\"",
            ),
        ]]),
        "Seeks the lowest factors on the loads at which a solid buckles",
    ),
    KeySpec("time", Kind::Table(&[TIME]), "Follows the solution in time, from t = 0"),
    KeySpec("mesh", Kind::Table(&[MESH, REFINEMENT]), "The mesh of patches that do not set their own"),
    KeySpec("geometry", Kind::Table(&[GEOMETRY, DRAWING, CAD, PLACEMENT]), "Patches from files"),
    KeySpec(
        "patch",
        Kind::Tables(&[PATCH, SHAPES, PLACEMENT, MATERIAL, PROBLEM, MESH]),
        "A shape, or changes to the imported patch or part of that name",
    ),
    KeySpec(
        "region",
        Kind::Tables(&[REGION, PLACEMENT, MATERIAL, PROBLEM, MESH]),
        "The name, the material and the mesh of a region of a drawing",
    ),
    KeySpec("boundary", Kind::Tables(&[BOUNDARY]), "One selector and one condition; a later one overrides an earlier"),
    KeySpec("coupling", Kind::Table(&[COUPLING, TRANSFER]), "How patches are joined"),
    KeySpec(
        "interface",
        Kind::Tables(&[INTERFACE, TRANSFER]),
        "Roles set by hand, a periodic tie, a contact or a slit",
    ),
    KeySpec("solver", Kind::Table(&[SOLVER]), "How the coupled system is solved"),
    KeySpec("probe", Kind::Tables(&[PROBE]), "A point at which the solution is reported"),
    KeySpec("integral", Kind::Tables(&[INTEGRAL]), "An integral that is reported"),
    KeySpec("section", Kind::Tables(&[SECTION]), "A cut along interfaces, across which the totals are reported"),
    KeySpec("output", Kind::Table(&[OUTPUT]), "The result file"),
]];
