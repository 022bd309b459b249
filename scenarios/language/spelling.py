"""Names stay as typed: where a key takes only text, ``007`` and ``2024.10`` are not numbers."""

from typing import Any

from scenarios.language.document import KeyPath, Scalar
from scenarios.language.keys import is_when, split_key
from scenarios.language.shape import Shape


def read_scalars(tree: Any, root: Shape, path: KeyPath = ()) -> Any:
    """The plain values of a document's tree, which stands at ``path`` in a scenario."""
    if isinstance(tree, dict):
        return {key: read_scalars(item, root, (*path, key)) for key, item in tree.items()}
    if isinstance(tree, list):
        return [read_scalars(item, root, (*path, index)) for index, item in enumerate(tree)]
    if not isinstance(tree, Scalar):
        return tree
    if tree.text in ("", "~") or (
        type(tree.value) in (int, float) and str(tree.value) == tree.text
    ):
        return tree.value  # nothing of its spelling is lost
    shape = root.at(root.tidy_path(_destination(path)))
    shape = shape.below(shape.shorthand) if shape.shorthand else shape
    other_types = {"null"} if tree.value is None else {"number", "integer", "boolean"}
    is_absence = tree.value is None and tree.text == "null"
    is_text = "string" in shape.types and not shape.types & other_types and not is_absence
    return tree.text if is_text else tree.value


def _destination(path: KeyPath) -> KeyPath:
    """The key that a value is for, which under `sweep` and `variants` is not where it stands."""
    section = str(path[0]).lower() if len(path) > 2 else ""
    if section == "sweep" and isinstance(path[2], int):
        keys, below = str(path[1]).split(","), path[3:]
        if len(keys) > 1 and below and isinstance(below[0], int) and below[0] < len(keys):
            return split_key(keys[below[0]]) + below[1:]
        return split_key(keys[0]) + below
    if section == "variants":
        below = path[3:] if is_when(str(path[2])) and len(path) > 3 else path[2:]
        return split_key(str(below[0])) + below[1:]
    return path
