"""The source folders stay easy to survey, and their types say what they are."""

import re
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2] / "src"


def undocumented(text):
    """The public types that have no doc comment above them. Attributes may stand in between."""
    text = re.sub(r"^ *#\[.*?\]\n", "", text, flags=re.MULTILINE | re.DOTALL)
    types = re.findall(r"^(.*)\n *pub(?:\([^)]*\))? (?:struct|enum|trait|type) (\w+)", text, re.MULTILINE)
    return [name for above, name in types if not above.lstrip().startswith("///")]


class Structure(unittest.TestCase):
    def test_a_missing_comment_is_seen(self):
        text = "/// A.\n#[command(\n    x\n)]\npub struct A;\n"
        text += "\n#[derive(Debug)]\npub(super) enum B {}\n// C.\npub type C = A;"
        self.assertEqual(undocumented(text), ["B", "C"])

    def test_each_public_type_has_a_comment(self):
        missing = [f"{file.name}: {name}" for file in SOURCE.rglob("*.rs") for name in undocumented(file.read_text())]
        self.assertEqual(missing, [])

    def test_no_folder_has_more_than_a_dozen_files_beside_its_own(self):
        sizes = {file.parent: len(list(file.parent.glob("*.rs"))) - 1 for file in SOURCE.rglob("mod.rs")}
        self.assertGreater(len(sizes), 30)
        self.assertEqual([folder.name for folder, size in sizes.items() if size > 12], [])
