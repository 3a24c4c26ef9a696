"""A fit as ArviZ's InferenceData."""

from __future__ import annotations

from functools import lru_cache
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np

from ..inference.builder import vectors
from ..inference.specification import Specification
from ..likelihoods.memo import memoised
from ..priors.prior import Prior
from .draws import Draws
from .peak import Peak

if TYPE_CHECKING:
    import xarray as xr

SAMPLE = ("chain", "draw")
#: The variable that holds the predictors' numbers, and its dimension, whose labels name them.
COEFFICIENTS, TERM = "coefficients", "term"
#: The effects of each group term in turn, each followed by that of a new group.
EFFECTS = "group_effects"
_LIBRARIES = {"from_pymc": "pymc", "nuts": "nutpie", "metropolis": "pymc", "exact": "wearout"}

#: A dimension's labels, or its length if they count from 0.
type Labels = int | tuple[str, ...]

installed_version = memoised(version)


def variables_of(spec: Specification, points: np.ndarray) -> xr.Dataset:
    """One point, or points as (chain, draw, slot), as a variable for each linked parameter."""
    import xarray as xr

    dims, k = SAMPLE[: points.ndim - 1], len(spec.family.parameters)
    arrays = {name: (dims, points[..., i]) for i, name in enumerate(spec.family.parameters)}
    labels: dict[str, Labels] = dict(zip(dims, points.shape, strict=False))
    if spec.regression:
        arrays[COEFFICIENTS] = (*dims, TERM), points[..., k : len(spec.names)]
        labels[TERM] = tuple(spec.regression.names)
    if spec.regression.groups:
        arrays[EFFECTS] = (*dims, "effect"), points[..., len(spec.names) :]
    return xr.Dataset(arrays, _coords(**labels))


def points_of(spec: Specification, variables: xr.Dataset) -> np.ndarray:
    """The inverse of `variables_of`. A coefficient may also be a variable of its own."""
    dims = [dim for dim in SAMPLE if dim in variables.dims]
    own = spec.family.parameters if TERM in variables.dims else spec.names
    parts = [variables[name].transpose(*dims).to_numpy()[..., None] for name in own]
    if TERM in variables.dims:
        chosen = variables[COEFFICIENTS].sel({TERM: list(spec.regression.names)})
        parts.append(chosen.transpose(*dims, TERM).to_numpy())
    if spec.regression.groups:
        parts.append(variables[EFFECTS].transpose(*dims, "effect").to_numpy())
    points = np.concatenate(parts, axis=-1, dtype=float)
    held = variables.sizes.get("slot") or len(own) + variables.sizes.get(TERM, 0)
    if held != len(spec.names) or points.shape[-1] != spec.size or np.isnan(points).any():
        raise ValueError("its numbers do not match its model")
    return points


def of_posterior(result: Draws) -> xr.DataTree:
    """Every free variable of `model.build()` is in the posterior, so PyMC's tools apply."""
    import xarray as xr

    spec, run, library = result.spec, result.run, _LIBRARIES[result.method]
    posterior = _reported(spec, run.points).assign_attrs(
        inference_library=library,
        inference_library_version=installed_version(library),
        tuning_steps=result.settings.tune,
    )
    # ArviZ's trace plots expect this group, and a sampler without gradients cannot diverge.
    chains, draws = run.points.shape[:2]
    stats = {"diverging": np.zeros((chains, draws), bool)} | run.stats
    groups = {
        "posterior": posterior,
        "unconstrained_posterior": variables_of(spec, run.points),
        "sample_stats": xr.Dataset(
            {name: (SAMPLE, x) for name, x in stats.items()}, _coords(chain=chains, draw=draws)
        ),
    }
    if run.warmup is not None:
        groups["warmup_posterior"] = _reported(spec, run.warmup)
    return _tree(groups | _data_groups(spec))


def of_estimate(result: Peak, params: dict[str, float], loglik: float) -> xr.DataTree:
    """The estimates by name, and the point and covariance root that `load` reads."""
    import xarray as xr

    spec, linked = result.spec, variables_of(result.spec, result.point)
    if result.root is not None:
        coords = {"slot": list(spec.names)}
        linked["root"] = xr.DataArray(result.root, coords, ("slot", "direction"))
    groups = {
        "estimate": xr.Dataset(params, attrs={"method": result.method, "loglik": loglik}),
        "unconstrained_estimate": linked,
    }
    return _tree(groups | _data_groups(spec))


def _tree(groups: dict[str, xr.Dataset]) -> xr.DataTree:
    import xarray as xr

    # `from_dict` copies each group several times, which is a tenth of a small fit's whole time.
    tree = xr.DataTree()
    tree.children = {name: xr.DataTree(group) for name, group in groups.items()}
    return tree


@lru_cache(maxsize=16)
def _coords(**labels: Labels) -> xr.Coordinates:
    """Indexes take longer to make than a small fit's arrays, and cannot be changed in place."""
    import xarray as xr

    return xr.Coordinates(
        {dim: np.arange(x) if isinstance(x, int) else list(x) for dim, x in labels.items()}
    )


def _reported(spec: Specification, points: np.ndarray) -> xr.Dataset:
    """The reported variables, those that have priors, and the vectors of the PyMC model."""
    import xarray as xr

    flat, shape = points.reshape(-1, points.shape[-1]), points.shape[:2]
    stated = [variable for variable, said in spec.statements if isinstance(said, Prior)]
    arrays: dict[str, tuple[tuple[str, ...], np.ndarray]] = {
        v.name: (SAMPLE, spec.quantity(v).values(flat).reshape(shape))
        for v in dict.fromkeys((*spec.reported, *stated))
    }
    return xr.Dataset(
        {**arrays, **of_vectors(spec, points)}, _coords(chain=shape[0], draw=shape[1])
    )


def of_vectors(spec: Specification, points: np.ndarray) -> dict[str, xr.DataArray]:
    """Each vector of the PyMC model, at points given as (chain, draw, slot)."""
    import xarray as xr

    found = {
        name: xr.DataArray(points[..., list(slots)], {dim: list(labels)}, (*SAMPLE, dim))
        for name, dim, labels, slots in vectors(spec)
    }
    for predictor, *_, place in spec.regression.groups:
        effects = points[..., len(spec.family.parameters) :][..., place.start : place.stop - 1]
        dims = (*SAMPLE, *predictor.coords)
        found[predictor.variable_name] = xr.DataArray(effects, predictor.coords, dims)
    return found


def _data_groups(spec: Specification) -> dict[str, xr.Dataset]:
    """The data, with the entries that `model.build()` observes."""
    import xarray as xr

    rows = spec.listed_rows()
    coords = xr.Coordinates({"observation": np.arange(rows.n_rows)})
    observed, constant = spec.arviz_groups(rows)
    groups = {"observed_data": observed, "constant_data": constant}
    if (rows.count > 1).any():
        # ArviZ would take each row for one unit, so it is given nothing to take for observations.
        groups = {"constant_data": constant | {"time": observed["life"]}}
    return {
        group: xr.Dataset(
            {name: (("observation", "component")[: x.ndim], x) for name, x in arrays.items()},
            coords,
        )
        for group, arrays in groups.items()
    }
