"""Other people's readers on our files, and the commands and scripts that users run."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import h5py
import jsonschema
import numpy as np
import tomllib
from matplotlib import image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersGeneral import vtkWarpVector
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts"
sys.path.insert(0, str(SCRIPTS))

import program  # noqa: E402

# The second patch is left-handed.
BOXES = """
problem.exact = "x^2*y + z"
solver.tolerance = 1e-13
patch = [
    { name = "a", box = { min = [0, 0], max = [1, 1] }, elements = 3 EXTRUDE },
    { name = "b", mapping = { x = "1 + v", y = "u" }, degree = 2, elements = 4 EXTRUDE },
]
"""


class InFolder(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)


class ResultFile(InFolder):
    def solve(self, config, *settings):
        (self.folder / "run.toml").write_text(config)
        command = [program.binary(), str(self.folder / "run.toml"), "--output", str(self.folder / "run.hdf"), "--json"]
        return program.run_json(["mpirun", "-n", "3", *command, *program.overrides(settings)], 3)

    def view(self):
        reader = vtkHDFReader()
        reader.SetFileName(str(self.folder / "run.hdf"))
        reader.Update()
        return reader.GetOutput()

    def test_h5py_reads_the_spline(self):
        summary = self.solve(BOXES.replace("EXTRUDE", ""), "problem.exact=2*x - y", "output.samples=0")
        with h5py.File(self.folder / "run.hdf") as file:
            self.assertEqual((file.attrs["format_version"], file.attrs["converged"]), (1, 1))
            self.assertEqual(list(file["patches/names"].asstr()), ["a", "b"])
            self.assertEqual(file["patches/degrees"][:].tolist(), [[3, 3], [2, 2]])
            self.assertEqual(file["patches/shape"][:].tolist(), [[6, 6], [6, 6]])
            np.testing.assert_allclose(file["patches/knots"][-9:], [0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1])
            np.testing.assert_array_equal(file["patches/weights"], np.ones(72))
            # A linear function's coefficients are its values at the control points.
            np.testing.assert_allclose(file["solution"], file["patches/points"][:] @ [[2], [-1]], atol=1e-11)
            self.assertEqual(json.loads(file["summary"][()]), summary)
            self.assertEqual(file["solver/residuals"][-1], summary["residual"])
            self.assertNotIn("VTKHDF", file)

    def test_vtk_finds_the_right_values_at_the_right_points(self):
        for extrude, measure, dimension in [("", "Area", 2), (", extrude = [0, 1]", "Volume", 3)]:
            self.solve(BOXES.replace("EXTRUDE", extrude), "output.samples=2")
            grid = self.view()
            x, y, z = vtk_to_numpy(grid.GetPoints().GetData()).T
            data = {name: vtk_to_numpy(grid.GetPointData().GetArray(name)) for name in ["u", "gradient", "error"]}
            np.testing.assert_allclose(data["u"], x**2 * y + z, atol=1e-10)
            np.testing.assert_allclose(data["gradient"].T, [2 * x * y, x**2, 0 * z + dimension - 2], atol=1e-9)
            np.testing.assert_allclose(data["error"], 0, atol=1e-10)
            for name in ["patch", "rank"]:
                values = vtk_to_numpy(grid.GetPointData().GetArray(name))
                self.assertEqual(values.tolist(), [0] * 7**dimension + [1] * 9**dimension)
            parities = vtk_to_numpy(grid.GetCellData().GetArray("element_parity"))[: 6**dimension]
            np.testing.assert_array_equal(parities, (np.indices([6] * dimension) // 2).sum(axis=0).ravel() % 2)
            sizes = vtkCellSizeFilter()
            sizes.SetInputData(grid)
            sizes.Update()
            expected = [6.0**-dimension] * 6**dimension + [8.0**-dimension] * 8**dimension
            np.testing.assert_allclose(vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(measure)), expected)

    def test_vtk_warps_by_the_displacement_and_takes_the_stress_as_a_tensor(self):
        for extrude, exact in [("", "['x*y', 'x^2']"), (", extrude = [0, 1]", "['x*y', 'x^2', 'y*z']")]:
            elastic = ["problem.equation=elasticity", "problem.young=2.5", "problem.poisson=0.25"]
            self.solve(BOXES.replace("EXTRUDE", extrude), *elastic, f"problem.exact={exact}")
            grid = self.view()
            data = grid.GetPointData()
            self.assertGreaterEqual(min(data.SetActiveVectors("u"), data.SetActiveTensors("stress")), 0)
            warp = vtkWarpVector()
            warp.SetInputData(grid)
            warp.Update()
            x, y, z = vtk_to_numpy(grid.GetPoints().GetData()).T
            moved = vtk_to_numpy(warp.GetOutput().GetPoints().GetData()).T
            np.testing.assert_allclose(moved, [x + x * y, y + x**2, z + y * z], atol=1e-6)
            # λ = μ = 1
            along_z = y * bool(extrude)
            stress = np.array([3 * y + along_z, y + along_z, y + 3 * along_z, 3 * x, z, 0 * z])
            np.testing.assert_allclose(vtk_to_numpy(data.GetTensors()).T, stress, atol=1e-8)
            deviator = stress[:3] - stress[:3].mean(axis=0)
            von_mises = np.sqrt(1.5 * (deviator**2).sum(axis=0) + 3 * (stress[3:] ** 2).sum(axis=0))
            np.testing.assert_allclose(vtk_to_numpy(data.GetArray("von_mises")), von_mises, atol=1e-8)
            np.testing.assert_allclose(vtk_to_numpy(data.GetArray("error")), 0, atol=1e-9)

    def test_the_file_holds_every_mode(self):
        summary = self.solve(BOXES.replace("EXTRUDE", ""), "modes.count=3", "patch.a.elements=9", "patch.b.elements=16")
        grid = self.view()
        x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
        for number in (1, 2, 3):
            mode = vtk_to_numpy(grid.GetPointData().GetArray(f"mode_{number}"))
            exact = np.sqrt(2) * np.sin(number * np.pi * x / 2) * np.sin(np.pi * y)
            np.testing.assert_allclose(mode * np.sign(mode @ exact), exact, atol=2e-3)
        with h5py.File(self.folder / "run.hdf") as file:
            self.assertEqual((file.attrs["format_version"], file["modes/shapes"].shape), (2, (3, 144 + 324, 1)))
            self.assertEqual(file["modes/eigenvalues"][:].tolist(), summary["eigenvalues"])
            np.testing.assert_array_equal(file["solution"], file["modes/shapes"][0])

    def test_the_file_names_its_frames_and_its_fields(self):
        solid = ["problem={equation='elasticity', young=1, poisson=0.3, density=1}"]
        for settings, frames, components in [
            ([], "solution", ["u"]),
            (["time={end=1, step=0.5}"], "time/states", ["u"]),
            ([*solid, "modes.count=2"], "modes/shapes", ["ux", "uy"]),
        ]:
            self.solve(BOXES.replace("EXTRUDE", ""), *settings)
            with h5py.File(self.folder / "run.hdf") as file:
                self.assertEqual((file.attrs["frames"], list(file.attrs["fields"])), (frames, ["u"]))
                self.assertEqual(list(file.attrs["components"]), components)
                self.assertEqual(file[frames].shape[-1], len(components))

    def test_vtk_gives_each_saved_time_and_its_values(self):
        for extrude in ["", ", extrude = [0, 1]"]:
            self.solve(BOXES.replace("EXTRUDE", extrude), "problem.exact=x^2*t + y", "time={end=3, step=0.5, save=3}")
            reader = vtkHDFReader()
            reader.SetFileName(str(self.folder / "run.hdf"))
            reader.UpdateInformation()
            times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
            self.assertEqual(times, (0, 1, 2, 3))
            for time in reversed(times):
                reader.UpdateTimeStep(time)
                grid = reader.GetOutputDataObject(0)
                x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
                data = {name: vtk_to_numpy(grid.GetPointData().GetArray(name)) for name in ["u", "gradient", "error"]}
                np.testing.assert_allclose(data["u"], x**2 * time + y, atol=1e-10)
                np.testing.assert_allclose(data["gradient"][:, 0], 2 * x * time, atol=1e-9)
                np.testing.assert_allclose(data["error"], 0, atol=1e-10)
                self.assertEqual(set(vtk_to_numpy(grid.GetPointData().GetArray("patch"))), {0, 1})
                self.assertEqual(grid.GetCellData().GetArray("element_parity").GetSize(), grid.GetNumberOfCells())
            with h5py.File(self.folder / "run.hdf") as file:
                self.assertEqual((file.attrs["format_version"], file["time/history"].shape), (3, (7, 5)))
                np.testing.assert_array_equal(file["solution"], file["time/states"][3])

    def test_a_sphere_is_sampled_on_the_sphere_with_gradients_at_its_poles(self):
        self.solve((program.CONFIGS / "sphere.toml").read_text(), "problem.exact=x")
        grid = self.view()
        points = vtk_to_numpy(grid.GetPoints().GetData())
        np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)
        gradient = vtk_to_numpy(grid.GetPointData().GetArray("gradient"))
        np.testing.assert_allclose(gradient, [1, 0, 0] - points[:, :1] * points, atol=1e-3)


class Schema(unittest.TestCase):
    @unittest.skipIf(sys.version_info < (3, 11), "needs tomllib")
    def test_it_accepts_the_shipped_configs_and_no_unknown_key(self):
        import tomllib

        schema = program.run_json([program.binary(), "schema"])
        for path in program.CONFIGS.iterdir():
            jsonschema.validate(tomllib.loads(path.read_text()), schema)
        with self.assertRaises(jsonschema.ValidationError):
            jsonschema.validate({"patch": [{"element": 3}]}, schema)


class Manual(InFolder):
    def run_page(self, page, least):
        environment = program.launch_environment(2) | {"CHECKOUT": str(program.ROOT)}
        folders = [Path(program.binary()).resolve().parent, Path(sys.executable).parent, environment["PATH"]]
        environment["PATH"] = ":".join(map(str, folders))
        blocks = re.findall(r"(?s)```sh\n(.*?)```", (program.ROOT / "docs" / page).read_text())
        self.assertGreaterEqual(len(blocks), least)
        command = ["sh", "-e", "-c", "".join(blocks)]
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=300)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def test_its_commands_run(self):
        pages = {
            "tutorial.md": 5,
            "commands.md": 5,
            "elasticity.md": 2,
            "accuracy.md": 1,
            "heat.md": 3,
            "nonlinear.md": 1,
        }
        for page, least in pages.items():
            self.run_page(page, least)

    @unittest.skipUnless(shutil.which("xvfb-run"), "needs xvfb-run")
    def test_the_step_file_gives_lames_stress_and_a_picture(self):
        self.assertNotIn("warning", self.run_page("tutorial-cad.md", 4).stderr)
        with h5py.File(self.folder / "vessel.hdf") as file:
            summary = json.loads(file["summary"][()])
        self.assertAlmostEqual(summary["probes"]["bore"]["szz"] / (10e6 * 6100 / 1100), 1, delta=2e-3)
        self.assertGreater(image.imread(self.folder / "vessel.png").std(), 0.1)

    def test_the_readmes_link_is_the_shipped_one(self):
        shown = re.search(r"(?s)```toml\n(.*?)```", (program.ROOT / "README.md").read_text())[1]
        self.assertEqual(tomllib.loads(shown), tomllib.loads((program.CONFIGS / "link.toml").read_text()))

    def test_the_slab_in_a_fire_has_the_stresses_that_the_page_gives(self):
        self.assertNotIn("warning", self.run_page("tutorial-fire.md", 4).stderr)
        with h5py.File(self.folder / "heat.hdf") as heat, h5py.File(self.folder / "stress.hdf") as stress:
            hot, stressed = (json.loads(file["summary"][()])["probes"] for file in (heat, stress))
        self.assertAlmostEqual(hot["underside"]["u"], 760, delta=1)
        self.assertAlmostEqual(stressed["underside"]["sxx"], -15e6, delta=1e6)
        self.assertAlmostEqual(stressed["core"]["sxx"], 30e6, delta=1e6)

    def test_the_window_frame_has_its_heat_flow(self):
        self.assertNotIn("warning", self.run_page("tutorial-frame.md", 4).stderr)
        with h5py.File(self.folder / "frame.hdf") as file:
            summary = json.loads(file["summary"][()])
        # NGSolve gives this with elements of order 6 on a graded mesh.
        self.assertAlmostEqual(summary["boundaries"][2]["flux"] / 7.48877, 1, delta=1e-4)
        self.assertEqual(summary["regions"], 9)


class Peers(InFolder):
    def assert_measures(self, peer):
        command = [sys.executable, SCRIPTS / "peers" / "write.py", self.folder, "8", peer]
        subprocess.run(command, check=True, capture_output=True)
        rows = list(csv.DictReader((self.folder / "expected.csv").read_text().splitlines()))
        self.assertGreaterEqual(len(rows), 24)
        for row in rows:
            (self.folder / "run.toml").write_text(f'geometry.file = "{row["file"]}"')
            layout = program.run_json([program.binary(), "check", str(self.folder / "run.toml"), "--json"])
            self.assertEqual([layout["patches"], layout["interfaces"]], [int(row["patches"]), int(row["interfaces"])])
            self.assertAlmostEqual(layout["measure"] / float(row["measure"]), 1, delta=1e-7, msg=row["file"])

    def test_splipy(self):
        self.assert_measures("splipy")

    @unittest.skipIf(
        subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True).returncode, "needs gmsh"
    )
    def test_gmsh(self):
        self.assert_measures("gmsh")


class Scaling(InFolder):
    def scaling(self, *arguments):
        command = [sys.executable, SCRIPTS / "scaling.py", "weak", program.CONFIGS / "weak-scaling.toml", *arguments]
        options = ["--ranks", "1,2", "--set", "n=4", "--folder", self.folder]
        return subprocess.run(command + options, check=True, capture_output=True, text=True).stdout

    def assert_reported(self, table):
        dofs = [int(line.split("|")[2]) for line in table.splitlines() if line[2:3].isdigit()]
        self.assertEqual(dofs, [8 * (49 + 64), 16 * (49 + 64)])
        self.assertIn("efficiency", (self.folder / "efficiency.svg").read_text())

    def test_with_mpirun(self):
        self.assert_reported(self.scaling())
        self.assertEqual(list(self.folder.glob("*.hdf")), [])

    @unittest.skipUnless(sys.platform == "linux", "the simulation preloads a library")
    def test_simulated(self):
        table = self.scaling("--simulate")
        self.assert_reported(table)
        self.assertIn("These times are simulated", table)

    @unittest.skipUnless(sys.platform == "linux", "the simulation preloads a library")
    def test_the_program_reports_the_simulated_clock(self):
        """Twelve ranks that take turns on one core would report about twelve times the critical path."""
        solve = [program.binary(), program.CONFIGS / "weak-scaling.toml", "--set", "ranks=12", "--set", "n=24"]
        options = ["--json", "--threads", "1", "--no-output", "--no-estimate"]
        one_core = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
        command = [*one_core, SCRIPTS / "critical-path", "12", *solve, *options]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        path, busiest, mean = map(float, re.findall(r"([\d.]+) s", done.stderr.splitlines()[-1]))
        self.assertTrue(0 < mean <= busiest <= path, done.stderr)
        self.assertTrue(0 < json.loads(done.stdout)["seconds"]["total"] <= path, done.stderr)

    @unittest.skipIf(program.cores() < 2, "needs two cores")
    def test_each_thread_gets_a_core(self):
        self.assert_reported(self.scaling("--threads", "2"))
        summary = json.loads((self.folder / "ranks-1.json").read_text())
        self.assertEqual((summary["threads"], summary["warnings"]), (2, []))

    def test_as_jobs(self):
        """A stand-in for `sbatch` runs each job at once, with `mpirun` for `srun`."""
        template = (SCRIPTS / "slurm-template.sh").read_text().replace("srun --kill-on-bad-exit ", "mpirun -n @RANKS@ ")
        (self.folder / "template.sh").write_text(template.replace('--cpus-per-task="@THREADS@" ', ""))
        submit = (
            "env OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 bash"
        )
        self.scaling("--slurm", self.folder / "template.sh", "--submit", submit)
        self.assertIn("#SBATCH --ntasks=2", (self.folder / "ranks-2.sh").read_text())
        self.assert_reported(self.scaling("--report"))
