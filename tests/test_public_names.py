"""The public surface is a promise. After a deliberate change, rewrite its listing with

.venv/bin/python -P tests/test_public_names.py
"""

import argparse
import ast
import inspect
import re
import sys
import zipfile
from importlib.metadata import requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import wearout as wo
from wearout._cli.arguments import parser

ROOT = Path(__file__).parents[1]
LISTING = Path(__file__).with_name("public_names.txt")
RELEASED = ROOT / "tests/reference/format-1/public_names.txt"
INTERNAL = set((ROOT / "scripts/internal_members.txt").read_text(encoding="utf-8").splitlines())
# The package makes these, so their constructors are no part of the promise.
RESULTS = re.compile(
    r".*(Fit|Posterior|Estimate|Comparison|Study|Convergence|Conflict|LeaveOneOut|Elicitation)"
    r"|FitTable|ModelAverage|WarrantyBacktest|DemonstrationPlan|Assurance"
)
# A family that refines one of these promises nothing new.
HOOKS = {"log_density", "log_failure", "log_survival", "log_hazard", "log_quantile"}
BUILT_IN = (ValueError, UserWarning)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("wearout")


def call(function, method=False):
    """The arguments of a function, with their defaults and without their types."""
    signature = inspect.signature(function)
    plain = [
        argument.replace(annotation=argument.empty)
        for i, (name, argument) in enumerate(signature.parameters.items())
        if name not in ("self", "cls")
        and (i, name) != (0, "fit" if method else "")
        and not name.startswith("_")
    ]
    return str(inspect.Signature(plain))


def assigned(kind):
    """The attributes that a class's methods give to `self`."""
    try:
        source = inspect.getsource(kind)
    except (OSError, TypeError):
        return []
    return [
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]


def members(kind):
    """Each public member, by name, as a line of the listing."""
    found = {}
    for base in filter(is_ours, kind.__mro__):
        for name in (*vars(base), *inspect.get_annotations(base), *assigned(base)):
            hidden = {name, *(f"{x.__name__}.{name}" for x in kind.__mro__)} & INTERNAL
            if not name.startswith("_") and not hidden:
                value = getattr(kind, name, None)
                if inspect.isfunction(value) or inspect.ismethod(value):
                    found[name] = name + call(value, method=True)
                elif name in ("name", "parameters") and isinstance(value, str | tuple):
                    found[name] = f"{name} = {value!r}"
                else:
                    found[name] = name
    return found


def unlisted_families():
    """A new family's file is all that it needs. It is a promise once the listing is rewritten."""
    listed = LISTING.read_text(encoding="utf-8")
    found = {name for name in wo.families.__all__ if f"wearout.families.{name}(" not in listed}
    return set() if __name__ == "__main__" else found


def namespace(module, prefix):
    names = sorted(set(module.__all__) - unlisted_families())
    things = {name: getattr(module, name) for name in names}
    for name, thing in things.items():
        path = f"{prefix}.{name}"
        if inspect.ismodule(thing):
            yield from namespace(thing, path)
        elif isinstance(thing, str) and not name.startswith("_"):
            yield path
        elif not inspect.isclass(thing):
            yield path + call(thing)
        elif module is wo.distributions:
            yield f"{path}({', '.join(thing._family.parameters)})"
        else:
            made = is_ours(thing.__init__) and not RESULTS.fullmatch(name)
            bases = [b for b in thing.__mro__[1:] if b in things.values() or b in BUILT_IN]
            yield (
                path
                + (call(thing.__init__) if made else "")
                + "".join(f" < {base.__name__}" for base in bases[:1])
            )
            inherited = members(bases[0]) if bases else {}
            for key, line in sorted(members(thing).items()):
                if inherited.get(key) != line and not (bases and key in HOOKS):
                    yield f"    .{line}"


def flags(command):
    yield command.prog
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subcommand in action.choices.values():
                yield from flags(subcommand)
        else:
            yield "    " + (" ".join(action.option_strings) or action.metavar)


def surface():
    return [*namespace(wo, "wearout"), *flags(parser())]


def test_the_public_surface_is_the_listed_one():
    assert surface() == LISTING.read_text(encoding="utf-8").splitlines()


def entries(lines):
    """Each line by its full name, with its arguments."""
    found = {}
    for line in lines:
        name, rest = re.fullmatch(r" *([^ (]+)(.*?)(?: < \w+)?", line).groups()
        if line[0] != " ":
            owner = line if line.startswith("wearout ") else name
        if line[0] == " " and not name.startswith("."):
            found |= {(owner, flag): "" for flag in line.split()}
        else:
            found[owner, name] = "" if owner.startswith("wearout ") else rest
    return found


def arguments(text):
    """Those that may be given by position, and all by name, each with its default."""
    parts = re.findall(r"(?:[^,()]|\([^()]*\))+", text[1:-1])
    parts = [part.strip() for part in parts]
    ordered = parts[: parts.index("*")] if "*" in parts else parts
    return [part for part in ordered if not part.startswith("**")], set(parts) - {"*"}


def test_every_call_of_the_first_release_is_still_accepted():
    today = entries(surface())
    for key, was in entries(RELEASED.read_text(encoding="utf-8").splitlines()).items():
        now = today[key]
        if not was.startswith("("):
            assert now == was, key
            continue
        (old_order, old), (new_order, new) = arguments(was), arguments(now)
        assert new_order[: len(old_order)] == old_order, key
        assert old <= new, key
        assert all("=" in added or added.startswith("**") for added in new - old), key


@pytest.mark.parametrize("name", ["families", "distributions"])
def test_a_stub_shows_editors_every_name_that_is_found_at_run_time(name):
    stub = ast.parse((ROOT / "interface" / f"{name}.pyi").read_text(encoding="utf-8"))
    declared = {node.name for node in stub.body if isinstance(node, ast.ClassDef)}
    declared |= {a.asname for a in ast.walk(stub) if isinstance(a, ast.alias) and a.asname}
    found = set(getattr(wo, name).__all__)
    assert found - unlisted_families() <= {x for x in declared if not x.startswith("_")} <= found


def test_the_reference_has_an_entry_for_every_name():
    pages = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "docs/reference").glob("*.md"))
    names = {re.match(r"[\w.]+", line)[0] for line in namespace(wo, "wearout") if line[0] != " "}
    assert set(re.findall(r"^::: (\S+)", pages, re.MULTILINE)) == names


def read_a_workbook(folder):
    with zipfile.ZipFile(folder / "lives.xlsx", "w") as workbook:
        workbook.writestr("[Content_Types].xml", "")
    wo.read_data(folder / "lives.xlsx")


def elicit_by_maximum_entropy(folder):
    wo.elicit("weibull", ranges={"shape": (1, 3)}, kind="maxent")


@pytest.mark.parametrize(
    ("module", "job"), [("openpyxl", read_a_workbook), ("preliz", elicit_by_maximum_entropy)]
)
def test_a_missing_extra_names_a_command_that_installs_it(module, job, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match="pip install") as caught:
        job(tmp_path)
    wanted = Requirement(re.search(r"pip install '?([^'\s]+)", str(caught.value))[1])
    # pip reads the extras of an installed project from its metadata, and asks no index for it.
    brought = {
        needed.name
        for extra in wanted.extras
        for needed in map(Requirement, requires(wanted.name))
        if needed.marker and needed.marker.evaluate({"extra": extra})
    }
    assert module in {wanted.name, *brought}


def test_dask_cannot_be_missed_because_the_package_never_imports_it():
    files = list(Path(wo.__file__).parent.rglob("*.py"))
    assert any(f.name == "workers.py" for f in files)
    source = "".join(f.read_text(encoding="utf-8") for f in files)
    assert not re.search(r"""(import|from|import_\w+\()\s*["']?(dask|distributed)\b""", source)


if __name__ == "__main__":
    LISTING.write_text("\n".join(surface()) + "\n", encoding="utf-8")
