#!/usr/bin/env python3
"""Has other programs write seeded random models, and lists each file's measure by its writer in `expected.csv`.

    write.py FOLDER SEEDS PEER...

A peer is one of PyPI's `mfem`, `pygismo`, `splipy` and `gmsh`, and must be installed.
"""

import importlib
import sys
from pathlib import Path


def main() -> None:
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    folder, rows = Path(sys.argv[1]), ["file,patches,interfaces,measure"]
    folder.mkdir(parents=True, exist_ok=True)
    for peer in sys.argv[3:]:
        for seed in range(int(sys.argv[2])):
            for file in importlib.import_module(f"with_{peer}").write(folder, seed):
                rows.append(f"{file.name},{file.patches},{file.interfaces},{file.measure:.12g}")
    (folder / "expected.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
