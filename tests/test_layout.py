"""What the import contracts cannot check of the source's layout."""

import ast
from collections import Counter
from pathlib import Path

import dchungarian


def test_no_two_classes_share_a_name():
    trees = (
        ast.parse(path.read_bytes()) for path in Path(dchungarian.__file__).parent.rglob("*.py")
    )
    classes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert counts["Problem"] == 1
    assert [name for name, count in counts.items() if count > 1] == []
