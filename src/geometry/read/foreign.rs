//! Names the files that people have and that cannot be read, each with the shortest way to one that can.

const FROM_CAD: &str = "Export it as STEP";
const NO_SPLINES: &str = "It holds no splines: export the model that it was made from as STEP";

fn message(kind: &str, remedy: &str) -> Option<String> {
    Some(format!("this is {kind}, which is not supported. {remedy}"))
}

fn stl() -> Option<String> {
    message("an STL file of triangles", NO_SPLINES)
}

/// The message for a file in an unsupported format that is binary, or may be.
pub fn by_bytes(bytes: &[u8]) -> Option<String> {
    // An STL file in binary has no signature, but its length follows from its count of triangles.
    let triangles = bytes.get(80..84).and_then(|count| count.try_into().ok()).map(u32::from_le_bytes);
    if bytes.starts_with(b"3D Geometry File Format") {
        message("a Rhino 3dm file", "In Rhino, choose Export Selected, and STEP")
    } else if bytes.starts_with(b"AC1") && bytes.get(3..6).is_some_and(|version| version.iter().all(u8::is_ascii_digit))
    {
        message("a DWG drawing", "Save it as DXF in the CAD program")
    } else if bytes.starts_with(b"MATLAB ") {
        message("a MATLAB file", "Load it there, and write its patches as text with `nrbexport`")
    } else if bytes.starts_with(b"\x89HDF\r\n\x1a\n") {
        message(
            "an HDF5 file",
            "If it is a result, name the geometry file that its config names, and pass the result to `--restart` or \
             `probe`. Else have its program write `.g2` or STEP",
        )
    } else if bytes.starts_with(b"$MeshFormat") {
        by_text("$MeshFormat")
    } else if bytes.starts_with(b"PK\x03\x04") {
        message("a zip archive, such as a FreeCAD document", "Unpack it, or export the document as STEP")
    } else if triangles.is_some_and(|count| bytes.len() as u64 == 84 + 50 * u64::from(count)) {
        stl()
    } else {
        None
    }
}

pub fn by_text(content: &str) -> Option<String> {
    let start = content.trim_start();
    let words: Vec<&str> = start.split_whitespace().take(40).collect();
    if start.starts_with("$MeshFormat") || start.starts_with("$NOD") {
        message("a Gmsh mesh", "It holds no splines: write its model as STEP, with `gmsh part.geo -0 -o part.step`")
    } else if start.starts_with("solid") && words.contains(&"facet") {
        stl()
    } else if start.starts_with("DBRep_DrawableShape") || start.starts_with("CASCADE Topology") {
        message("a BREP file of Open CASCADE", "Run `gmsh part.brep -0 -o part.step`")
    } else if start.starts_with("**ABCDEFGHIJKLMNOPQRSTUVWXYZ") {
        message("a Parasolid file", FROM_CAD)
    } else if start.starts_with("# LRSPLINE") {
        message("an LR spline", "Use the `.g2` file that it was refined from")
    } else {
        None
    }
}
