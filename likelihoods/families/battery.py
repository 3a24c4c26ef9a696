"""The checks that a family's formulas agree with each other."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..censoring import LIVES
from ..errors import DataError
from ..guidance import explained
from ..observations import RowModel
from .base import BaseFamily
from .family import Family
from .lookup import family_of
from .spellings import FORMULAS, require_formulas, spelled

# Log odds of failure in the body of a life, and those at which log(1 - p) has lost every digit.
_BODY = np.array([-6.0, -3.0, -1.0, -0.2, 0.7, 2.0, 5.0])
_FAR = -45.0
_STEP = 1e-6
_TOLERANCE = 1e-4


@explained
def check_family(family: object) -> None:
    """Check that a family's formulas agree with each other, and raise `DataError` if not.

    At a few members it checks that the two tails add to 1, that the density is their slope, and
    that they and their derivatives hold far out. It also checks each closed form for the hazard,
    quantiles and moments, and the units of the parameters.

    Parameters
    ----------
    family : family class, name or frozen family
        A frozen family is checked at its own parameters. For a family of pairs, only the
        density and the tails of each component are compared.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.check_family(wo.families.Weibull)
    >>> class Wrong(wo.families.Exponential):
    ...     log_density = staticmethod(lambda t, scale: -t / scale)
    >>> try:
    ...     wo.check_family(Wrong)
    ... except wo.DataError as error:
    ...     print("log_density (or _logpdf) disagrees" in str(error))
    True
    """
    kind = family_of(family)
    if issubclass(kind, Family):
        require_formulas(kind)
        kind.require_anchor()
        listed = {*kind.real_parameters, *kind.fraction_parameters, *kind.time_units}
        if unknown := listed - {*kind.parameters}:
            raise DataError(
                f"{kind.__name__} lists {', '.join(sorted(unknown))} in real_parameters, "
                "fraction_parameters or time_units, but its parameters are "
                f"{', '.join(kind.parameters)}."
            )
    with np.errstate(all="ignore"):
        for member in _members(kind, family):
            if isinstance(member, Family):
                _check(member)
            else:
                _check_pair(member)


def _members(kind: type[BaseFamily], given: object) -> Iterator[BaseFamily]:
    if isinstance(given, BaseFamily):
        for values in np.broadcast(*given.linked_values, 0.0):
            yield kind.member(values[:-1])
        return
    places = np.arange(len(kind.parameters))
    for linked in (0.5 + 0.15 * places, 0.9 - 0.7 * places / len(places), -0.3 + 0.2 * places):
        # Shares, such as the weights of a mixture, must leave something over.
        shares = np.isin(kind.parameters, kind.fraction_parameters)
        yield kind.member(linked - 2 * shares * np.log(max(int(shares.sum()), 1)))


class _Comparison:
    """Compares numbers at some log times, and words the first disagreement."""

    def __init__(self, member: BaseFamily, log_time: np.ndarray) -> None:
        self.member, self.log_time = member, log_time

    def require(
        self, hook: str, found: np.ndarray, expected: np.ndarray, other: str, advice: str = ""
    ) -> None:
        found, expected, times = np.broadcast_arrays(found, expected, np.exp(self.log_time))
        if (wrong := np.flatnonzero(~np.isclose(found, expected, _TOLERANCE, _TOLERANCE))).size:
            i = wrong[len(wrong) // 2]
            raise DataError(
                f"In {self.member!r}, {spelled(hook)} disagrees with {other}: at t = "
                f"{times[i]:.6g} they give {found[i]:.6g} and {expected[i]:.6g}. {advice}".strip()
            )


def _check(member: Family) -> None:
    log_time = _times(member)
    if len(log_time) < 2:
        raise DataError(
            f"In {member!r}, {spelled('log_survival')} does not fall from 0 as time passes. It "
            "must be the log of the probability of surviving past t."
        )
    logpdf, logcdf, logsf = (member.at_log_time(x, log_time) for x in FORMULAS)
    body, complement = _Comparison(member, log_time), np.log(-np.expm1(logsf))
    slope = _log_slope(member, "log_survival", log_time)
    # Two formulas that agree with each other point to the third.
    if not np.allclose(logcdf, complement, _TOLERANCE, _TOLERANCE):
        if np.allclose(logpdf, _log_slope(member, "log_failure", log_time), _TOLERANCE, _TOLERANCE):
            other = "the density and the other tail"
            body.require("log_survival", logsf, np.log(-np.expm1(logcdf)), other)
        body.require("log_failure", logcdf, complement, f"1 less {spelled('log_survival')}")
    body.require("log_density", logpdf, slope, "the slope of the tails")
    hazard = member.at_log_time("log_hazard", log_time)
    body.require("log_hazard", hazard, logpdf - logsf, "the density over the reliability")
    quantile = member.log_time_at(logcdf - logsf)
    body.require(
        "log_quantile", quantile, log_time, "the log time at which the tails have its odds"
    )
    _check_tails(member)
    _check_derivatives(member, body)
    _check_units(member, body, logsf)
    _check_moments(member)


def _times(member: Family) -> np.ndarray:
    """Log times in the body of a life, by bisection, leaving out any that it never reaches."""
    target = -np.logaddexp(0, _BODY)
    low, high = np.full((2, len(target)), [[-300.0], [300.0]])
    for _ in range(60):
        middle = (low + high) / 2
        value = member.at_log_time("log_survival", middle)
        early = np.where(np.isnan(value), middle < 0, value > target)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    # Just past a threshold, differences have no digits left.
    smooth = np.isfinite(member.at_log_time("log_density", high - 1e-3))
    smooth |= ~np.isfinite(member.at_log_time("log_density", high + 1e-3))
    return high[smooth & np.isclose(member.at_log_time("log_survival", high), target, 1e-3, 0)]


def _log_slope(member: Family, tail: str, log_time: np.ndarray) -> np.ndarray:
    """The log density that a tail implies."""
    before, here, after = (member.at_log_time(tail, log_time + x) for x in (-_STEP, 0, _STEP))
    return np.log(np.abs(after - before) / (2 * _STEP)) + here - log_time


def _check_tails(member: Family) -> None:
    """Go outwards from the body, for as long as the density says that a tail is above 1e-20."""
    start = _times(member)
    for tail, edge, side in (("log_failure", 0, -1), ("log_survival", -1, 1)):
        log_time = start[edge] + side * np.geomspace(0.01, 200, 60)
        logpdf, value = (member.at_log_time(x, log_time) for x in ("log_density", tail))
        # Failure that is not certain, or not possible yet, leaves a tail with no slope to measure.
        flat = logpdf + log_time < value - 7
        near_an_edge = ~np.isfinite(member.at_log_time("log_density", log_time + side * 1e-3))
        kept = (logpdf + log_time > _FAR) & ~flat & ~near_an_edge
        _Comparison(member, log_time[kept]).require(
            tail,
            _log_slope(member, tail, log_time[kept]),
            logpdf[kept],
            "the density in its slope, far in the tail",
            "Write this tail directly in logs, as with pt.expm1 or pt.log1mexp. "
            "log(1 - p) loses its digits there.",
        )


def _check_derivatives(member: Family, body: _Comparison) -> None:
    model, linked = RowModel(LIVES, type(member)), np.array(member.linked_values, dtype=float)
    for hook, kind in (
        ("log_density", "exact"),
        ("log_failure", "left"),
        ("log_survival", "right"),
    ):
        term = model.term(kind, 1)
        for name, step, found in zip(
            member.parameters,
            _STEP * np.eye(len(linked)),
            term(body.log_time, *linked)[1:],
            strict=True,
        ):
            up, down = (term(body.log_time, *x)[0] for x in (linked + step, linked - step))
            advice = "pt.switch evaluates both branches, so give each a safe argument."
            other = f"differences in its derivative by {name}"
            body.require(hook, found, (up - down) / (2 * _STEP), other, advice)


def _check_units(member: Family, body: _Comparison, logsf: np.ndarray) -> None:
    kind, linked = type(member), list(member.linked_values)
    changes: list[tuple[str, Sequence[np.ndarray]]] = []
    if kind.follows_unit():
        changes.append(("time_units", kind.rescaled(linked, 2.0)))
    if kind.is_scale_family:
        moved = [
            x + 2.0 * (name == kind.anchor) for name, x in zip(kind.parameters, linked, strict=True)
        ]
        changes.append(("is_scale_family", moved))
    for hook, values in changes:
        found = kind.member(values).at_log_time("log_survival", body.log_time + 2.0)
        advice = "Correct that declaration, or leave it out to have it inferred."
        body.require(hook, found, logsf, "the log reliability in another unit of time", advice)


def _check_moments(member: Family) -> None:
    for order in (1, 2):
        found, expected = member.log_moment(order), Family.log_moment(member, order)
        # Quadrature cannot tell a very heavy tail from an infinite moment.
        if np.isfinite(expected) and not np.isclose(found, expected, 1e-3, 1e-3):
            raise DataError(
                f"In {member!r}, {spelled('log_moment')} disagrees with the quantiles: for order "
                f"{order} they give {float(found):.6g} and {float(expected):.6g}."
            )


def _check_pair(member: BaseFamily) -> None:
    log_time = np.log([0.05, 0.2, 0.6])
    for of in (1, 2):
        life, body = member.life(of=of), _Comparison(member, log_time)
        logpdf, logcdf, logsf = (life.at_log_time(x, log_time) for x in FORMULAS)
        body.require(f"logcdf of component {of}", logcdf, np.log(-np.expm1(logsf)), "its logsf")
        slope = _log_slope(life, "log_survival", log_time)
        body.require(f"logpdf of component {of}", logpdf, slope, "the slope of its logsf")
