"""Which HDF5 the set-up scripts build with, among prefixes that are made here as a site's modules would be."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SETUP = Path(__file__).resolve().parents[2] / "scripts" / "setup.sh"
CALLS_MPI = "int MPI_Finalize(void); int H5close(void) { return MPI_Finalize(); }"


def compile_library(compiler: str, source: str, path: Path, *options: str) -> None:
    command = [compiler, "-shared", "-fPIC", "-o", str(path), "-x", "c", "-", *options]
    subprocess.run(command, input=source, text=True, check=True)


def choice(**variables: str) -> list[str]:
    """HDF5_DIR, and then cargo's options."""
    environment = {name: value for name, value in os.environ.items() if name != "HDF5_DIR"} | variables
    command = ["bash", "-c", 'source "$0"; choose_hdf5; echo "${HDF5_DIR:-unset}" "${features[@]}"', str(SETUP)]
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout.split()


class ChoiceOfHdf5(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.prefix = Path(folder.name)
        self.library = self.prefix / "lib" / "libhdf5.so"
        self.header = self.prefix / "include" / "H5pubconf.h"
        self.library.parent.mkdir()
        self.header.parent.mkdir()
        self.header.write_text("#define H5_HAVE_PARALLEL 1\n")

    def test_parallel_for_the_same_mpi(self) -> None:
        compile_library(os.environ.get("MPICC", "mpicc"), CALLS_MPI, self.library)
        (self.prefix / "hdf5.pc").write_text(f"prefix={self.prefix}\nName: HDF5\nDescription: a module\nVersion: 1\n")
        expected = [str(self.prefix), "--features", "parallel-hdf5"]
        self.assertEqual(choice(HDF5_DIR=str(self.prefix)), expected)
        self.assertEqual(choice(PKG_CONFIG_PATH=str(self.prefix)), expected)

    def test_parallel_for_another_mpi(self) -> None:
        other = self.library.with_name("libmpi.so")
        compile_library("cc", "int MPI_Finalize(void) { return 0; }", other)
        compile_library("cc", CALLS_MPI, self.library, f"-L{other.parent}", f"-Wl,-rpath,{other.parent}", "-lmpi")
        self.assertEqual(choice(HDF5_DIR=str(self.prefix)), [str(self.prefix)])

    def test_a_module_that_is_serial_stays(self) -> None:
        self.header.write_text("/* #undef H5_HAVE_PARALLEL */\n")
        compile_library("cc", "int H5close(void) { return 0; }", self.library)
        self.assertEqual(choice(HDF5_DIR=str(self.prefix)), [str(self.prefix)])
