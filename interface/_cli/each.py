"""``wearout fit --by``: a fit for each group, written as CSV."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from wearout._cli import inputs
from wearout._cli.console import Console, in_flags
from wearout._cli.inputs import given, refuse_flags
from wearout._reading.vocabulary import key
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.paired_data import PairedData
from wearout.studies.shared import without_none

if TYPE_CHECKING:
    from wearout.likelihoods.life_data import LifeData

_PASSED = (
    *("method", "formula", "own", "effects", "prob", "kind", "seed", "cores"),
    *("draws", "tune", "chains", "target_accept", "replicates"),
)


def read(options: Namespace, reader: Callable[[], LifeData]) -> LifeData:
    """Refuse what needs a single fit, and read the data with the columns of ``--by`` as labels."""
    refuse_flags(options, ("plot", "report", "forecast"), "is for one fit, and --by makes many")
    if options.out and Path(options.out).suffix.lower() in (".nc", ".xlsx", ".json"):
        raise DataError(f"With --by, --out writes CSV. Name it {Path(options.out).stem}.csv.")
    if not inputs.is_data_set(options.source):
        options.labels = [*options.by, *(options.labels or ())]
    try:
        return reader()
    except DataError as error:
        said = in_flags(str(error))
        if said.startswith(tuple(f"--labels is {name!r}" for name in options.by)):
            raise DataError(said.replace("--labels", "--by", 1)) from None
        raise


def fit(options: Namespace, console: Console, data: LifeData | PairedData) -> dict[str, object]:
    """Fit the groups and write their table. It returns what a JSON document says of them."""
    from wearout.studies.fit_each import fit_each
    from wearout.studies.fit_table import as_csv, side_by_side, write_csv

    # A file's columns are found in any letter case.
    names = [] if data.covariate_table is None else list(data.covariate_table)
    spelt = {key(name): name for name in names}
    fits = fit_each(
        data,
        [name if name in names else spelt.get(key(name), name) for name in options.by],
        options.model,
        quantities=list(_quantities(options, data)),
        priors=inputs.read_priors(options.prior),
        fixed=inputs.read_fixed(options.fixed),
        progressbar=console.progressbar,
        **given(options, *_PASSED),
    )
    table = fits.summary()
    for name in ("cautions", "problem"):
        table[name] = table[name].map(in_flags)
    if options.out:
        write_csv(as_csv(table), options.out)
        console.note(f"wrote {options.out}")
    else:
        console.table(as_csv(table))
    for label, text in fits.tally():
        console.note(f"{label}: {text}")
    about = {"by": fits.by, "method": fits.method, "intervals": fits.intervals, "seed": fits.seed}
    return about | {"groups": side_by_side(table).to_dict("records")}


def _quantities(options: Namespace, data: LifeData | PairedData) -> Iterator[str]:
    """The questions of the flags, as text. With a formula they need conditions."""
    from wearout._answers import lives_asked

    times, conditions = inputs.read_each_at(options.at, data)
    if options.age and not times:
        raise DataError("An age needs a further time to survive. Give one with at=.")
    if options.formula and not (options.at or options.quantile):
        return
    of = inputs.read_of(options.of, data)
    lives = lives_asked(of, options.part, paired=isinstance(data, PairedData))
    age = {"age": options.age} if options.age else {}
    for condition in conditions:
        if not all(name.isidentifier() and name not in ("age", "of") for name in condition):
            condition = {"at": condition}
        for life in lives:
            named = without_none(**life) | condition
            yield from (_call("quantile", named, p) for p in options.quantile or (0.1, 0.5))
            yield _call("mean_life", named)
            yield from (_call("reliability", age | named, t) for t in times)
            yield from (_call("hazard", named, t + options.age) for t in times)


def _call(name: str, named: dict[str, object], *values: float) -> str:
    words = [*map(_literal, values), *(f"{word}={_literal(x)}" for word, x in named.items())]
    return f"{name}({', '.join(words)})" if words else name


def _literal(value: object) -> str:
    return repr(value).removesuffix(".0")
