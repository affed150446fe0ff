"""DXF files as ezdxf writes them, and a few of the seeded outlines. `scripts/validation/outlines.py` runs them all."""

import json
import logging
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import ezdxf
from ezdxf.math import rational_bspline_from_arc

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts" / "validation"))

import outlines  # noqa: E402
import program  # noqa: E402

# It would remark on each old file that it has no unit.
logging.getLogger("ezdxf").setLevel(logging.ERROR)

FORMS = [(version, form) for version in ["R12", "R2000", "R2018"] for form in ["asc", "bin"]]


def check(document, form, more=""):
    with tempfile.TemporaryDirectory() as folder:
        document.saveas(Path(folder, "part.dxf"), fmt=form)
        Path(folder, "part.toml").write_text(f'[geometry]\nfile = "part.dxf"\n{more}', encoding="utf-8")
        done = subprocess.run(
            [program.binary(), "check", "part.toml", "--json"], cwd=folder, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def draw(space, loop, is_old):
    if isinstance(loop, outlines.Circle):
        return space.add_circle((loop.centre.real, loop.centre.imag), loop.radius)
    vertices = []
    for index, point in enumerate(loop.points):
        if index in loop.fillets:
            setback = loop.fillets[index] * math.tan(abs(loop.turn(index)) / 2)
            vertices.append((point - setback * loop.edge(index - 1) / abs(loop.edge(index - 1)), loop.turn(index)))
            point += setback * loop.edge(index) / abs(loop.edge(index))
        vertices.append((point, loop.arcs.get(index, 0)))
    rows = [(point.real, point.imag, math.tan(angle / 4)) for point, angle in vertices]
    return (space.add_polyline2d if is_old else space.add_lwpolyline)(rows, format="xyb", close=True)


class Outlines(unittest.TestCase):
    def test_some_of_each_family_have_their_area_and_reproduce_a_linear_solution(self):
        verdicts = [outlines.judge(seed) for seed in range(6 * len(outlines.FAMILIES))]
        self.assertEqual([verdict for verdict in verdicts if verdict.failure], [])


class Files(unittest.TestCase):
    def test_seeded_outlines_have_their_area_in_every_form(self):
        families = [outlines.filleted, outlines.curved, outlines.cusped]
        for seed, (version, form) in enumerate(3 * FORMS):
            with self.subTest(seed=seed, version=version, form=form):
                loops, document = families[seed // len(FORMS)](outlines.random.Random(seed)), ezdxf.new(version)
                for loop in loops:
                    draw(document.modelspace(), loop, version == "R12")
                layout = check(document, form, "[mesh]\nelements = 4")
                self.assertAlmostEqual(layout["measure"], loops[0].area() - sum(hole.area() for hole in loops[1:]), 6)
                self.assertEqual(layout["warnings"], [])

    def test_nested_blocks_are_scaled_turned_mirrored_and_repeated(self):
        for version, form in FORMS:
            with self.subTest(version=version, form=form):
                document = ezdxf.new(version)
                half = document.blocks.new("half", base_point=(5, 5))
                half.add_arc((5, 5), 1, 270, 90)
                half.add_line((5, 4), (5, 6))
                document.blocks.new("pair").add_blockref("half", (0, 0), {"yscale": 2}).grid((1, 2), (0, 3))
                space, mirrored = document.modelspace(), {"extrusion": (0, 0, -1)}
                space.add_polyline2d([(0, 0), (30, 0), (30, 20), (0, 20)], close=True)
                space.add_blockref("pair", (5, 5), {"rotation": 90, "layer": "Löcher"})
                space.add_blockref("pair", (-20, 5), mirrored)
                space.add_arc((-10, 15), 2, 270, 90, dxfattribs=mirrored)
                space.add_line((10, 13), (10, 17))
                space.add_text("no part of the shape")
                space.add_linear_dim((0, -2), (0, 0), (30, 0)).render()
                points = [[5, 5.5], [5, 8.5], [19.5, 5], [16.5, 5], [9, 15]]
                regions = "".join(
                    f'[[region]]\nname = "{index}"\nat = {at}\nvoid = true\n' for index, at in enumerate(points, 10)
                )
                layout = check(document, form, regions + '[[boundary]]\nname = "Löcher"\nneumann = 1')
                areas = {region["region"]: round(region["area"] / math.pi, 9) for region in layout["region_list"][1:]}
                self.assertEqual(areas, {"10": 1, "11": 1, "12": 1, "13": 1, "14": 2})
                self.assertEqual(layout["boundaries"][0]["sides"], 4)
                self.assertEqual(layout["warnings"], [])

    def test_ellipses_and_splines_are_exact(self):
        for version, form in FORMS[2:]:
            with self.subTest(version=version, form=form):
                document = ezdxf.new(version)
                space = document.modelspace()
                space.add_ellipse((0, 0), (6, 8), 0.9)
                space.add_ellipse((-4, 0), (0, 2), 0.5, 0, math.pi, dxfattribs={"extrusion": (0, 0, -1)})
                space.add_line((-4, -2), (-4, 2))
                space.add_spline().apply_construction_tool(rational_bspline_from_arc((4, 0), 1, 0, 360))
                # A parabola cuts off two thirds of the triangle of its control points.
                space.add_open_spline([(-1, 3), (0, 6), (1, 3)], degree=2)
                space.add_line((-1, 3), (1, 3))
                # A closed quadratic spline runs through the middles of its control polygon, as four such parabolas.
                square = [(-1, -5), (1, -5), (1, -3), (-1, -3)]
                space.add_open_spline(square + square[:2], degree=2, knots=range(9))
                layout = check(
                    document, form, 'fill = "all"\n[[region]]\nname = "mirrored"\nat = [-3.5, 0]\n[mesh]\nelements = 4'
                )
                found = sorted(region["area"] for region in layout["region_list"][1:])
                for area, exact in zip(found, [2, math.pi, math.pi, 10 / 3], strict=True):
                    self.assertAlmostEqual(area, exact, 7)
                self.assertAlmostEqual(layout["measure"], 90 * math.pi, 5)
                self.assertEqual(layout["warnings"], [])
