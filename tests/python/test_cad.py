"""STEP and IGES models that Gmsh writes. The scripts in `scripts/validation` run all of the seeded ones."""

import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "validation" / "cad_models.py"
HAS_GMSH = subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True).returncode == 0
if HAS_GMSH:
    sys.path.append(str(SCRIPT.parent))
    from cad_models import FORMATS, Model, check, export, occ, opened_gmsh
    from machined_parts import box, break_edges, edges, upright_cylinder


@unittest.skipUnless(HAS_GMSH, "needs gmsh")
class SeededModels(unittest.TestCase):
    def assert_measures(self, first, end):
        done = subprocess.run([sys.executable, SCRIPT, "--seeds", str(first), str(end)], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(done.stdout.count("| igs"), min(end - first, 8))

    def test_two_of_each_kind(self):
        self.assert_measures(0, 16)

    def test_a_washer_inside_the_box_of_a_plate_is_no_cavity(self):
        self.assert_measures(103, 104)

    def test_a_hole_whose_edge_nearly_meets_a_pole(self):
        self.assert_measures(163, 164)

    def test_a_hole_whose_vertex_is_a_turning_point(self):
        self.assert_measures(91, 92)


@unittest.skipUnless(HAS_GMSH, "needs gmsh")
class MachinedParts(unittest.TestCase):
    def assert_sound(self, seed):
        command = [sys.executable, SCRIPT.with_name("machined_parts.py"), "--seeds", str(seed), str(seed + 1)]
        done = subprocess.run(command, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("| igs", done.stdout)

    def test_a_block_with_broken_edges(self):
        self.assert_sound(3)

    def test_a_skin_with_a_chamfer_beside_a_narrow_face(self):
        self.assert_sound(54)

    def test_a_whole_shaft_with_small_fillets(self):
        self.assert_sound(34)

    def test_pockets_whose_patches_touch_at_their_tips(self):
        self.assert_sound(173)

    def test_a_wall_whose_patches_are_fitted(self):
        self.assert_sound(669)

    def test_a_section_with_four_corners_and_small_fillets(self):
        self.assert_sound(732)


def plate():
    return box(0, 0, 0, 1000, 500, 20)


def cone_without(radii, heights, angle):
    """The notch or the cavity is a part of a ring."""
    outer, inner = (upright_cylinder(0, 0, heights[0], heights[1] - heights[0], own, angle) for own in radii[::-1])
    return occ.cut([(3, occ.addCone(0, 0, 0, 0, 0, 100, 30, 20))], occ.cut(outer, inner)[0])


@unittest.skipUnless(HAS_GMSH, "needs gmsh")
class FineDetails(unittest.TestCase):
    def outcomes(self, build, measure, is_skin=False):
        with tempfile.TemporaryDirectory() as folder:
            model = Model([], measure, is_skin)
            with opened_gmsh():
                build()
                export(model, Path(folder))
            return [check(model, Path(folder) / f"{ending}.toml") for ending in FORMATS]

    def assert_exact(self, build, measure, is_skin=False, share=1e-8):
        for outcome in self.outcomes(build, measure, is_skin):
            self.assertEqual(outcome.fault, "")
            self.assertLess(outcome.error, share)

    def test_a_shallow_pocket_takes_no_layer_off_its_plate(self):
        self.assert_exact(lambda: occ.cut(plate(), box(100, 100, 19.99, 30, 5, 1)), 1e7 - 1.5)

    def test_the_wall_of_a_low_boss_is_no_sphere(self):
        def with_boss(height):
            return lambda: occ.fuse(plate(), upright_cylinder(500, 250, 20, height, 100))

        for height in [0.1, 0.03, 0.015]:
            self.assert_exact(with_boss(height), 1e7 + math.pi * 100**2 * height)

    def test_a_small_fillet_on_a_large_disc_is_the_right_quarter_of_its_torus(self):
        def build():
            disc = upright_cylinder(0, 0, 0, 50, 200)
            break_edges(disc, [edge for edge in edges("Circle") if occ.getCenterOfMass(1, edge)[2] > 49], 0.1, True)

        fillet = math.tau * 0.1 * (199.9 * math.pi / 2 + 0.1)
        self.assert_exact(build, math.pi * (200**2 + 199.9**2 + 400 * 49.9) + fillet, is_skin=True, share=1e-6)

    def test_a_notch_in_a_turned_part_is_named(self):
        for outcome in self.outcomes(lambda: cone_without([24.5, 40], [50, 50.6], 0.03), 1):
            self.assertRegex(outcome.fault, r"line \d+: .* its profile changes at face \d+ .* 50.6\)")

    def test_a_small_cavity_is_not_turned_into_a_ring(self):
        for outcome in self.outcomes(lambda: cone_without([5, 5.5], [40, 40.5], 0.1), 1):
            self.assertRegex(outcome.fault, r"line \d+: .* would miss face \d+ .* 40.5\)")

    def test_a_crack_that_is_too_narrow_to_stay_open_gets_a_warning(self):
        step, _ = self.outcomes(lambda: occ.cut(plate(), box(500, -1, -1, 0.001, 300, 30)), 1e7)
        self.assertIn("the model is joined across both", step.fault)
