//! The syntax, the names and the assemblies of STEP files.

use crate::common::support::*;
use crate::geometry::files::case;
use std::f64::consts::PI;

/// This writes a file, entity by entity.
#[derive(Default)]
struct Writer(Vec<String>);

/// A product has a definition and a shape.
#[derive(Clone)]
struct Product {
    definition: String,
    shape: String,
}

impl Writer {
    fn add(&mut self, entity: impl ToString) -> String {
        self.0.push(entity.to_string());
        format!("#{}", self.0.len())
    }

    fn point(&mut self, [x, y, z]: [f64; 3]) -> String {
        self.add(format!("CARTESIAN_POINT('',({x:?},{y:?},{z:?}))"))
    }

    /// Its x axis is turned about z by so many quarters.
    fn frame(&mut self, origin: [f64; 3], quarters: usize) -> String {
        let (origin, x) =
            (self.point(origin), self.add(format!("DIRECTION('',({},0.))", ["1.,0.", "0.,1."][quarters])));
        self.add(format!("AXIS2_PLACEMENT_3D('',{origin},$,{x})"))
    }

    /// A brick from the origin. Its faces at the least and the greatest x have these `names`.
    fn brick(&mut self, size: [f64; 3], names: [&str; 2]) -> String {
        let corners: Vec<String> =
            (0..8).map(|corner| self.point([0, 1, 2].map(|axis| size[axis] * f64::from(corner >> axis & 1)))).collect();
        let mut faces = Vec::new();
        for (index, rim) in
            [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]].iter().enumerate()
        {
            let rim =
                self.add(format!("POLY_LOOP('',({}))", rim.map(|corner: usize| corners[corner].clone()).join(",")));
            let bound = self.add(format!("FACE_OUTER_BOUND('',{rim},.T.)"));
            faces.push(self.add(format!("FACE('{}',({bound}))", names.get(index).unwrap_or(&"NONE"))));
        }
        let shell = self.add(format!("CLOSED_SHELL('',({}))", faces.join(",")));
        self.add(format!("FACETED_BREP('Extrude1',{shell})"))
    }

    fn product(&mut self, name: &str, items: &[String], is_in_inches: bool) -> Product {
        let mut unit = self.add("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))");
        if is_in_inches {
            let measure = self.add(format!("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{unit})"));
            unit = self.add(format!("(CONVERSION_BASED_UNIT('INCH',{measure}) LENGTH_UNIT() NAMED_UNIT(*))"));
        }
        let context = self.add(format!("(GLOBAL_UNIT_ASSIGNED_CONTEXT(({unit})) REPRESENTATION_CONTEXT('',''))"));
        let shape = self.add(format!("SHAPE_REPRESENTATION('',({}),{context})", items.join(",")));
        let product = self.add(format!("PRODUCT('','{name}','',())"));
        let formation = self.add(format!("PRODUCT_DEFINITION_FORMATION('','',{product})"));
        let definition = self.add(format!("PRODUCT_DEFINITION('','',{formation},$)"));
        let defined = self.add(format!("PRODUCT_DEFINITION_SHAPE('','',{definition})"));
        self.add(format!("SHAPE_DEFINITION_REPRESENTATION({defined},{shape})"));
        Product { definition, shape }
    }

    /// Puts a `part` into an `assembly`. Some writers list the two the other way round.
    fn place(&mut self, part: &Product, assembly: &Product, frame: String, is_swapped: bool) {
        let mut sides = [(part.shape.clone(), self.frame([0.0; 3], 0)), (assembly.shape.clone(), frame)];
        sides.rotate_left(usize::from(is_swapped));
        let [(first, from), (second, to)] = sides;
        let map = self.add(format!("ITEM_DEFINED_TRANSFORMATION('','',{from},{to})"));
        let relation = self.add(format!(
            "(REPRESENTATION_RELATIONSHIP('','',{first},{second}) REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({map}) SHAPE_REPRESENTATION_RELATIONSHIP())"
        ));
        let usage =
            self.add(format!("NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',{},{},$)", assembly.definition, part.definition));
        let defined = self.add(format!("PRODUCT_DEFINITION_SHAPE('','',{usage})"));
        self.add(format!("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relation},{defined})"));
    }

    /// The entity #1 is in line 5.
    fn text(&self) -> String {
        let entities: String =
            self.0.iter().zip(1..).map(|(entity, number)| format!("#{number}={entity};\n")).collect();
        format!(
            "ISO-10303-21;\nHEADER; /* a comment; */ FILE_NAME('a;b''c');\nENDSEC;\nDATA;\n{entities}ENDSEC;\nEND-ISO-10303-21;\n"
        )
    }
}

fn bar(names: [&str; 2]) -> String {
    let mut writer = Writer::default();
    let solid = writer.brick([4.0, 2.0, 1.0], names);
    writer.product("bar", &[solid], false);
    writer.text()
}

#[test]
fn a_face_has_its_area_its_unit_and_converges() {
    let case = case(fault("quarter-cylinder.step"));
    assert_near(number(&case.check(&[]), "measure"), PI, 1e-9);
    assert!(case.run(0, &["check", "run.toml"]).stderr.contains("is in millimetres, and stays so"));
    assert!(case.rate([8, 16], &[]) > 2.7);
}

#[test]
fn faces_keep_their_names_in_any_encoding() {
    let text = bar([r"K\X2\00FC\X0\hl\S\d", "it''s h\u{f6}t"]);
    let wrapped: String = text
        .replace('\n', "")
        .chars()
        .enumerate()
        .flat_map(|(index, own)| [Some(own), (index % 37 == 36).then_some('\n')])
        .flatten()
        .collect();
    let latin: Vec<u8> = text.chars().map(|own| own as u8).collect();
    let wide: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [
        text.clone().into_bytes(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        wrapped.into(),
        latin,
        wide,
    ] {
        let case = Case::new(
            "geometry.file = 'shape'\nmesh.elements = 2\nboundary = [{ where = true, neumann = 0 }, { name = 'K\u{fc}hl\u{e4}', dirichlet = 0 }, \
             { name = \"it's h\u{f6}t\", dirichlet = 8 }, { sides = 'bar:face.6', neumann = 0 }]",
        );
        assert_near(fluxes(&case.write("shape", content).solve(&[]))[2], 4.0, 1e-9);
    }
}

/// Two feet in inches stand under a plate in millimetres. The second foot is turned.
fn table(is_swapped: bool) -> String {
    let mut writer = Writer::default();
    let solids = [writer.brick([100.0, 50.0, 5.0], ["", ""]), writer.brick([1.0, 0.5, 2.0], ["", ""])];
    let (top, foot) = (writer.product("top", &solids[..1], false), writer.product("foot", &solids[1..], true));
    let (feet, table) = (writer.product("feet", &[], false), writer.product("table", &[], false));
    for (part, assembly, origin, quarters) in [
        (&foot, &feet, [5.0, 5.0, 0.0], 0),
        (&foot, &feet, [90.0, 10.0, 0.0], 1),
        (&feet, &table, [0.0, 0.0, -50.8], 0),
        (&top, &table, [0.0; 3], 0),
    ] {
        let frame = writer.frame(origin, quarters);
        writer.place(part, assembly, frame, is_swapped);
    }
    writer.text()
}

#[test]
fn an_assembly_has_each_instance_in_its_place_under_its_name() {
    let foot = 25.4f64.powi(3);
    for is_swapped in [false, true] {
        let case = Case::new(
            "geometry.file = 'shape'\nmesh.elements = 2\nproblem.source = 1\npatch = [{ name = 'foot', source = 2 }]\n\
             integral = [{ name = 'x', of = 'x', patches = 'foot.2' }, { name = 'z', of = 'z', patches = 'foot' }]\n\
             boundary = [{ where = true, neumann = 0 }, { near = [10, 10, -51], dirichlet = 0 }]",
        );
        let summary = case.write("shape", table(is_swapped)).solve_on(2, &[]);
        assert_near(number(&summary, "integrals.x"), foot * (90.0 - 6.35), 1e-9);
        assert_near(number(&summary, "integrals.z"), 2.0 * foot * -25.4, 1e-9);
        // All heat leaves through the sole of one foot, so the parts are joined.
        assert_near(fluxes(&summary)[1], -(25_000.0 + 4.0 * foot), 1e-7);
    }
    // The skins of two solids stay apart where they touch.
    let skins = case(table(false)).check(&["geometry.skin=true", "patch=[{name='foot.1', degree=4}]"]);
    assert_warns(&skins, &["3 separate bodies"]);
    assert_eq!(skins["side_list"], serde_json::json!([]));
}

#[test]
fn damage_cycles_and_excess_are_refused_with_their_line() {
    let (whole, cylinder) = (bar(["", ""]), fault("quarter-cylinder.step"));
    let nested = |levels: usize, copies: usize, is_cycle: bool| {
        let mut writer = Writer::default();
        let solid = writer.brick([1.0; 3], ["", ""]);
        let mut products = vec![writer.product("part", &[solid], false)];
        for level in 0..levels {
            products.push(if is_cycle && level + 1 == levels {
                products[0].clone()
            } else {
                writer.product("assembly", &[], false)
            });
            for _ in 0..copies {
                let frame = writer.frame([0.0; 3], 0);
                writer.place(&products[level], &products[level + 1], frame, false);
            }
        }
        writer.text()
    };
    let first_curve = cylinder.lines().find(|line| line.contains("= SURFACE_CURVE(")).unwrap();
    let own = first_curve.split(' ').next().unwrap();
    for (text, words) in [
        (whole[..whole.len() - 30].to_owned(), &["cut short"][..]),
        (whole.repeat(2), &["second file"]),
        (whole.replacen("(4.0,", "(4.0.1,", 1), &["line 6:", "finite number", "4.0.1"]),
        (whole.replacen("(4.0,", "(4e40,", 1), &["line 6:", "below 1e30"]),
        (whole.replacen("(4.0,", "(4.0 ", 1), &["line 6:", "expected `,` or `)`"]),
        (whole.replacen("#2=", "#1=", 1), &["line 6:", "#1 is defined here and in line 5"]),
        (whole.replacen("(#1,", "(#999,", 1), &["line 13:", "no entity #999"]),
        (whole.replacen("(#1,", "(#9,", 1), &["line 13:", "CARTESIAN_POINT"]),
        (whole.replacen("(4.0,", &format!("({}4.0,", "(".repeat(99)), 1), &["line 6:", "limit is 32 lists"]),
        (whole.replace("FACETED_BREP", "CSG_SOLID"), &["not supported", "boundary representation"]),
        (whole.replace("FACETED_BREP", "TESSELLATED_SHELL"), &["no visible solid or face"]),
        (
            cylinder.replace(first_curve, &format!("{own} = SURFACE_CURVE('',{own},(),.PCURVE_S1.);")),
            &["refers to itself"],
        ),
        (cylinder.replace("CYLINDRICAL_SURFACE", "OFFSET_SURFACE"), &["OFFSET_SURFACE", "B-splines"]),
        (nested(3, 1, true), &["a part of itself"]),
        (nested(40, 1, false), &["limit is 32 assemblies"]),
        (nested(20, 2, false), &["limit is 10000 instances"]),
    ] {
        assert_fails(&case(text).run(2, &["check", "run.toml"]), 2, words);
    }
}
