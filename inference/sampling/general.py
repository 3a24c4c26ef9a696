"""The general engine: the log density of the built PyMC model, in a chart's coordinates.

The model from `builder` is taken as it is. Each of its free variables is replaced by a function of
one vector ``z``, and the Jacobian is added. Data and numbers stay in shared variables, so the
graph is compiled once for each structure.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import nutpie
import nutpie.compiled_pyfunc
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph.replace import graph_replace

from ...likelihoods.memo import memoised
from ...likelihoods.symbolic.graph import Expression, Graph, symbols
from ...likelihoods.symbolic.machine_code import in_doubles
from ...likelihoods.symbolic.program import Program
from ...likelihoods.symbolic.program_op import Differentiated
from .. import builder
from ..chart import Chart, Structure, constrain, express, lowering, numbers_of
from ..specification import Specification
from .effects import GroupLayout, with_effects
from .ridges import along_ridges, no_ridges

_NUMBERS = "numbers"
# With groups or steps and up to this many rows, sampling is quicker than a second compilation.
_MOST_THROUGH_PYTHON = 10_000


class _Compiled:
    """What all models of one structure share."""

    def __init__(self, spec: Specification, chart: Chart, layout: GroupLayout | None) -> None:
        d, structure = len(chart.free), chart.structure
        ends = np.cumsum([d, d * d, structure.n_numbers]).tolist()
        numbers = pt.dvector()
        origin, root = numbers[: ends[0]], numbers[ends[0] : ends[1]].reshape((d, d))
        # The number of groups is no part of the structure.
        z = pt.tensor(dtype="float64", shape=(None if layout else d,))
        variables = partial(_variables, spec, structure, numbers=numbers[ends[1] :])
        held = pytensor.shared(np.zeros(0), name=_NUMBERS)
        built, point = builder.assemble(spec, spec.rows, held[ends[2] :])
        if layout is not None:
            u = origin + root @ z[:d]
            values, log_jacobian = with_effects(spec, layout, built, point, variables, u, z[d:])
        elif spec.regression.stepped:
            arrays = {name: pytensor.shared(x, name=name) for name, x in no_ridges(d).items()}
            u, log_width = along_ridges(arrays, origin + root @ z)
            values, log_jacobian = variables(u)
            log_jacobian += log_width
        else:
            values, log_jacobian = variables(origin + root @ z)
        plain = remove_value_transforms(built)
        replaced = {plain.rvs_to_values[rv]: values[rv.name] for rv in plain.free_RVs}
        replaced = {old: old.type.filter_variable(new) for old, new in replaced.items()}
        # The length of a vector is part of the structure.
        for vector in builder.vectors(spec):
            length = plain.dim_lengths[vector.dim]
            replaced[length] = pt.constant(len(vector.slots), dtype=length.dtype)
        for predictor, *_ in spec.regression.groups:
            (dim,) = predictor.coords
            replaced[plain.dim_lengths[dim]] = values[predictor.variable_name].shape[0]
        logp = graph_replace(plain.logp(), replaced, strict=False) + log_jacobian
        shared = {x.name: x for x in pytensor.graph.traversal.graph_inputs([logp]) if _is_shared(x)}
        held = shared.setdefault(_NUMBERS, held)
        self._z, self._logp = z, graph_replace(logp, {numbers: held}, strict=False)
        self.shared = shared
        self.lock = threading.RLock()
        self.model, self.for_nutpie = cache(self._model), cache(self._for_nutpie)

    def _model(self, size: int) -> pm.Model:
        # The chart keeps every variable in range, so PyMC need not check.
        with in_doubles(), pm.Model(model=None, check_bounds=False) as model:
            z = self._z.type.filter_variable(pm.Flat("z", shape=size))
            pm.Potential("posterior", graph_replace(self._logp, {self._z: z}))
        return model

    @cached_property
    def function(self) -> pytensor.compile.Function:
        with in_doubles(), pm.Model(model=None, check_bounds=False):
            z, logp = self._z, pm.pytensorf.rewrite_pregrad(self._logp)
            return pm.compile([z], [logp, pt.grad(logp, z)], mode="NUMBA", trust_input=True)

    def _for_nutpie(self, size: int) -> nutpie.compile_pymc.CompiledPyMCModel:
        with in_doubles(), self.model(size) as model:
            return nutpie.compile_pymc_model(model)


_COMPILED: dict[tuple[object, ...], _Compiled] = {}
_COMPILING = threading.Lock()


@dataclass(frozen=True)
class GraphDensity:
    """A `Density` that evaluates the graph."""

    compiled: _Compiled
    data: dict[str, np.ndarray]
    size: int
    #: Whether nutpie is to call `function` through Python. It need not then compile it again, but
    #: its chains take turns.
    through_python: bool

    @property
    def model(self) -> pm.Model:
        return self.compiled.model(self.size)

    @property
    def lock(self) -> threading.RLock:
        return self.compiled.lock

    def load(self) -> None:
        for name, variable in self.compiled.shared.items():
            # nutpie's arrays are read-only. With the same types, the two share compiled ops.
            array = np.ascontiguousarray(self.data[name], variable.dtype).view()
            array.flags.writeable = False
            variable.set_value(array, borrow=True)

    def __call__(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with self.lock:
            self.load()
            values, gradients = zip(*map(self.compiled.function, np.array(z, float)), strict=True)
        return np.array(values), np.array(gradients)

    def whitened(self, origin: np.ndarray, root: np.ndarray) -> "GraphDensity":
        numbers = self.data[_NUMBERS].copy()
        numbers[: origin.size + root.size] = np.append(origin, root)
        return replace(self, data=self.data | {_NUMBERS: numbers})

    def with_arrays(self, arrays: dict[str, np.ndarray]) -> "GraphDensity":
        """The density in the coordinates, of group effects or of ridges, that these describe."""
        return replace(self, data=self.data | arrays)

    def for_nutpie(
        self, start: Callable[[int], np.ndarray]
    ) -> nutpie.compile_pymc.CompiledPyMCModel:
        if self.through_python:
            return self._through_python()
        # nutpie spreads its own starts about z = 0, which is the mode.
        with self.lock:
            compiled = self.compiled.for_nutpie(self.size)
        return compiled.with_data(**{name: self.data[name] for name in self.compiled.shared})

    def _through_python(self) -> nutpie.compiled_pyfunc.PyFuncModel:
        with self.lock:
            self.load()
            function = self.compiled.function
            code, arrays = (
                function.vm.jit_fn,
                [x.get_value(borrow=True) for x in function.get_shared()],
            )

        def logp(z: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = code(z, *arrays)
            return float(value), gradient

        def start(seed: int) -> np.ndarray:
            return np.random.default_rng(seed).uniform(-1, 1, self.size)

        return nutpie.compiled_pyfunc.from_pyfunc(
            self.size,
            lambda: logp,
            lambda *_: lambda z: {"z": z.copy()},
            [np.dtype(float)],
            [(self.size,)],
            ["z"],
            make_initial_point_fn=start,
        )


def density(
    spec: Specification, layout: GroupLayout | None = None
) -> Callable[[Chart], GraphDensity]:
    """The log posterior in any of the specification's charts."""
    data = {name: x.values for name, x in builder.data_of(spec, spec.rows).items()}
    structure, numbers = builder.structure(spec), np.concatenate(builder.numbers_by_slot(spec))
    n_effects = sum(len(term.predictor.grouping) for term in spec.regression.groups)
    through_python = (
        bool(layout or spec.regression.stepped) and spec.rows.n_rows <= _MOST_THROUGH_PYTHON
    )

    def in_chart(chart: Chart) -> GraphDensity:
        with _COMPILING:
            if (key := (structure, chart.structure, layout)) not in _COMPILED:
                with in_doubles():
                    _COMPILED[key] = _Compiled(spec, chart, layout)
        d = len(chart.free)
        packed = np.concatenate([np.zeros(d), np.eye(d).ravel(), chart.numbers, numbers])
        arrays = data | no_ridges(d) | {_NUMBERS: packed}
        return GraphDensity(_COMPILED[key], arrays, d + n_effects, through_python)

    return in_chart


def _variables(
    spec: Specification, structure: Structure, u: Expression, numbers: Expression
) -> tuple[dict[str, Expression], Expression]:
    """Each free variable of the built model at coordinates `u`, and the log Jacobian."""
    head, place = structure.head, {slot: i for i, slot in enumerate(structure.free)}
    values: dict[str, Expression] = {}
    shift = log_jacobian = pt.constant(0.0, dtype="float64")
    if structure.failures:
        below, _ = Differentiated(lowering, structure)(u, numbers)
        u, log_jacobian = below[:-1], below[-1]

    def add(name: str, slots: int | np.ndarray, x: Expression) -> Expression:
        nonlocal log_jacobian
        own = numbers_of(numbers, slots)
        values[name], log_slope = constrain(structure.slots[np.min(slots)].support, x, own)
        log_jacobian += pt.sum(log_slope)
        return pt.sum(values[name] * own.place)

    vectors = builder.vectors(spec)
    for vector in vectors:
        shift += add(vector.name, np.array(vector.slots), u[[place[i] for i in vector.slots]])
    within = {slot for vector in vectors for slot in vector.slots}
    for slot in range(len(head.slots), len(structure.slots)):
        if slot not in within:
            shift += add(spec.names[slot], slot, u[place[slot]] if slot in place else None)
    inputs = pt.concatenate([u[: len(head.free)], shift[None]])
    mapped, _ = Differentiated(_plain_coordinates, head)(inputs, numbers)
    for i, slot in enumerate(head.free):
        add(spec.statements[slot][0].name, slot, mapped[i])
    return values, log_jacobian + mapped[len(head.free)]


@memoised
def _plain_coordinates(head: Structure) -> tuple[Program, int]:
    u, (shift,), numbers = symbols(len(head.free)), symbols(1), symbols(head.n_numbers)
    graph = Graph()
    _, plain, log_jacobian = express(head, u, numbers, shift, graph)
    return Program([*u, shift, *numbers], [*plain.values(), log_jacobian], graph), len(u) + 1


def _is_shared(variable: Expression) -> bool:
    return isinstance(variable, pytensor.compile.SharedVariable)
