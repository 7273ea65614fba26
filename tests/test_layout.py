"""The layers of the source, as docs/design.md states them."""

import graphlib
import re
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
FILES = {
    tuple(part for part in path.relative_to(SOURCE).with_suffix("").parts if part != "mod"): path
    for path in SOURCE.rglob("*.rs")
    if path.name not in ("tests.rs", "lib.rs", "main.rs")
}


def expand(tree):
    """The paths of a `use` tree."""
    inner = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if not inner:
        return [leaf.split(" as ")[0].strip() for leaf in tree.split(",") if leaf.strip()]
    leaves = ",".join(inner[1] + leaf.strip() for leaf in inner[2].split(",") if leaf.strip())
    return expand(tree[: inner.start()] + leaves + tree[inner.end() :])


def uses(module, visibility):
    """The absolute paths that a module names after this `visibility`."""
    text = FILES[module].read_text().split("#[cfg(test)]")[0]
    for tree in re.findall(rf"(?m)^{visibility}use ([^;]*);", text):
        for parts in (path.split("::") for path in expand(tree)):
            ups = parts.count("super")
            if parts[0] == "crate":
                yield tuple(parts[1:])
            elif ups or (*module, parts[0]) in FILES:
                yield (*module[: len(module) - ups], *parts[ups:])


def home(path):
    """The module that defines an item, whatever re-exports it."""
    module = next((path[:n] for n in range(len(path), 0, -1) if path[:n] in FILES), None)
    if module is None:
        return ("released",)
    for exported in uses(module, r"pub(?:\(\w+\))? "):
        if exported[-1:] == path[len(module) : len(module) + 1]:
            return home(exported)
    return module


IMPORTS = {module: {home(path) for path in uses(module, "")} - {module} for module in FILES}


def test_no_files_import_each_other_in_a_circle():
    # A folder's mod.rs may define the type whose methods its files hold.
    graph = {
        module: {other for other in others if other != module[: len(other)]}
        for module, others in IMPORTS.items()
    }
    assert sum(map(len, graph.values())) > len(graph)
    graphlib.TopologicalSorter(graph).prepare()


def test_each_folder_uses_only_those_before_it():
    order = re.findall(r"(?m)^(?:pub )?mod (\w+);", (SOURCE / "lib.rs").read_text())
    for module, others in IMPORTS.items():
        later = {other for other in others if order.index(other[0]) > order.index(module[0])}
        assert not later, module


def test_neither_integrator_imports_the_other():
    pairs = {(module[0], other[0]) for module, others in IMPORTS.items() for other in others}
    assert {("staggered", "integrator"), ("single_field", "integrator")} <= pairs
    assert not pairs & {("staggered", "single_field"), ("single_field", "staggered")}
