"""A few of the seeded STEP and IGES models. `scripts/validation/cad_models.py` runs them all."""

import subprocess
import sys
import unittest
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "validation" / "cad_models.py"


@unittest.skipIf(subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True).returncode, "needs gmsh")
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
