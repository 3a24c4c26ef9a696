"""How often 95% intervals hold the truth: every family, from very wide to very narrow lives."""

import argparse
import re
from pathlib import Path

import pandas as pd
from coverage_tools import Case, coverage
from matplotlib.figure import Figure

import wearout as wo

F = wo.families
#: For each family, a very wide, an ordinary and a very narrow life.
TRUTHS = {
    "Weibull": [F.Weibull(shape=k, scale=1000) for k in (0.3, 2, 30)],
    "LogNormal": [F.LogNormal(mu=7, sigma=s) for s in (4, 0.5, 0.04)],
    "LogLogistic": [F.LogLogistic(shape=k, scale=1000) for k in (0.4, 3, 40)],
    "Gamma": [F.Gamma(shape=k, scale=1000) for k in (0.3, 4, 500)],
    "BirnbaumSaunders": [F.BirnbaumSaunders(shape=k, scale=1000) for k in (3, 0.4, 0.04)],
    "ExponentiatedGamma": [F.ExponentiatedGamma(theta=k, scale=1) for k in (0.15, 3, 1000)],
    "PowerLindley": [F.PowerLindley(alpha=k, beta=0.5) for k in (0.3, 2, 30)],
    "InversePowerLindley": [F.InversePowerLindley(alpha=k, beta=0.5) for k in (0.3, 2, 30)],
    "GeneralizedGamma": [
        F.GeneralizedGamma(mu=7, sigma=s, q=q) for s, q in ((3, -0.5), (0.5, 0.5), (0.04, 1.5))
    ],
    "Exponential": [F.Exponential(scale=1000)],
    "Lindley": [F.Lindley(beta=0.5)],
    "InverseLindley": [F.InverseLindley(beta=0.5)],
}
HEADINGS = {"eti": "equal-tailed", "hdi": "highest-density", "lower": "lower", "upper": "upper"}


def two_plans(truth, least=5):
    """Thirty units until that many fail; and 2,000 until a time by which one more is expected."""
    yield Case(truth, wo.plans.TypeII(30, failures=least))
    yield Case(truth, wo.plans.TypeI(2000, stop_time=float(truth.ppf((least + 1) / 2000))), least)


def accelerated_to_failures(shape):
    """Ten units at each of three levels, until two of each have failed."""
    return Case(heated(shape, 0.7), wo.plans.TypeII(10, failures=2))


def accelerated_to_time(shape, units):
    """So many units at each level, until 45% are due to fail at the hottest."""
    # Failures reach every level only if the effect is of the size of the spread of life.
    truth = heated(shape, 0.6 / shape)
    stop_time = float(truth.at({"celsius": 200}).ppf(0.45))
    return Case(truth, wo.plans.TypeI(units, stop_time=stop_time), 5)


def heated(shape, energy):
    life, term = F.Weibull(shape=shape, scale=1000), "arrhenius(celsius)"
    return wo.Accelerated(life, term, {term: energy}, reference={"celsius": 200})


def rows():
    """Each row of the table: its label, share of the replicates, cases, and method."""
    for name, truths in TRUTHS.items():
        cases = [case for truth in truths for case in two_plans(truth)]
        yield name, 1, cases, {"fixed": {}}
    widest, ordinary, narrowest = TRUTHS["Weibull"]
    shapes = [truth.params["shape"] for truth in (widest, narrowest)]
    yield "accelerated, to 6 failures", 1, [accelerated_to_failures(k) for k in shapes], {}
    for units, failures in ((10, 8), (30, 23)):
        cases = [accelerated_to_time(k, units) for k in shapes]
        yield f"accelerated, to a time, about {failures} failures", 1, cases, {}
    lots = [Case(ordinary, wo.plans.TypeI(1000, stop_time=float(ordinary.ppf(0.005))), lots=True)]
    yield "five lots, to a time, about 25 failures", 0.4, lots, {}
    wide = [*two_plans(widest), *two_plans(narrowest)]
    yield "Weibull, moderate priors", 0.2, wide, {"priors": "moderate"}
    for failures in (1, 2, 3, 4):
        cases = [Case(x, wo.plans.TypeII(30, failures=failures)) for x in (widest, narrowest)]
        yield f"Weibull, {failures} of 30 fail", 0.4, cases, {}
    for name in ("Weibull", "LogNormal", "LogLogistic"):
        # The MLE's intervals cover alike at every shape, so one truth stands for all.
        cases = list(two_plans(TRUTHS[name][0], least=4))
        yield f"{name}, MLE, 4 failures", 1, cases, {"method": "calibrated transformed"}
    yield "five lots, MLE", 0.4, lots, {"method": "calibrated transformed"}
    yield "Weibull, by NUTS", 0.2, wide, {"method": "nuts"}
    shocks = F.MarshallOlkin(lambda1=0.1, lambda2=0.15, lambda12=0.02)
    yield "MarshallOlkin, 20 pairs", 1, [Case(shocks, wo.plans.Complete(20))], {}
    damage = F.Ryu(lambda1=0.1, lambda2=0.1, lambda12=0.2, s1=0.5, s2=0.5)
    yield "Ryu, 20 pairs", 1, [Case(damage, wo.plans.Complete(20))], {}


def measure(label, replicates, cases, options, seed):
    """A line for each case, quantity and kind of interval."""
    parts = []
    for case in cases:
        table = coverage(case, replicates, seed, **options)
        lines = table.rename_axis("quantity").reset_index().melt("quantity", var_name="kind")
        about = {"row": label, "truth": repr(case.truth), "plan": type(case.plan).__name__}
        parts.append(lines.assign(**about, replicates=replicates, **table.attrs))
    return pd.concat(parts)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="run the rows whose label has this pattern")
    parser.add_argument("--out", type=Path, default=Path("coverage"), help="a folder to resume in")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    found = []
    for label, share, cases, method in rows():
        replicates = max(1, round(share * options.replicates))
        file = options.out / f"{label}, {replicates} with seed {options.seed}.csv"
        if not file.exists() and re.search(options.only, label):
            measure(label, replicates, cases, method, options.seed).to_csv(file, index=False)
        if file.exists():
            found.append(pd.read_csv(file))
    if not found:
        parser.error(f"no row's label has the pattern {options.only!r}")
    print(table(pd.concat(found)))
    figure(pd.concat(found)).savefig(options.out / "coverage.png", dpi=100)


def table(found):
    """In Markdown, the least and the greatest coverage of each row."""
    lines = ["| case | tests | " + " | ".join(HEADINGS.values()) + " |", "|---" * 6 + "|"]
    for label, row in labelled(found).groupby("row", sort=False):
        ends = row.groupby("kind")["value"].agg(["min", "max"])
        cells = [
            "{:.0f} to {:.0f}".format(*ends.loc[k]) if k in ends.index else "" for k in HEADINGS
        ]
        lines.append(f"| {label} | {row['replicates'].iloc[0]} | {' | '.join(cells)} |")
    return "\n".join(lines)


def labelled(found):
    """With a row of its own for each kind of the MLE's interval, all of which are equal-tailed."""
    of_mle = ~found["kind"].isin(list(HEADINGS))
    row = found["row"].mask(of_mle, found["row"] + ", " + found["kind"])
    return found.assign(row=row, kind=found["kind"].mask(of_mle, "eti"))


def figure(found):
    """A dot for each quantity in each case."""
    found = labelled(found.reset_index(drop=True))
    labels = list(dict.fromkeys(found["row"]))
    drawn = Figure(figsize=(10, 1.2 + 0.26 * len(labels)), layout="constrained")
    panels = {"Equal-tailed": ["eti"], "Highest-density": ["hdi"], "One-sided": ["lower", "upper"]}
    for ax, (title, kinds) in zip(drawn.subplots(1, 3, sharey=True), panels.items(), strict=True):
        ax.axvspan(92, 98, color="0.9")
        ax.axvline(95, color="0.5", linewidth=0.8)
        for kind_of_plan, shift, marker in (("TypeII", -0.15, "o"), ("TypeI", 0.15, "x")):
            by_time = found["plan"] == "TypeI"
            part = found[found["kind"].isin(kinds) & (by_time == (kind_of_plan == "TypeI"))]
            place = [labels.index(label) + shift for label in part["row"]]
            name = "stopped at a time" if kind_of_plan == "TypeI" else "stopped at a failure"
            ax.plot(part["value"].clip(lower=70), place, marker, ms=3.5, alpha=0.7, label=name)
        ax.set(title=title, xlim=(69, 101), xlabel="Percent that hold the truth")
        ax.set_xticks([70, 80, 90, 95, 100], ["≤70", "80", "90", "95", "100"])
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    drawn.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return drawn


if __name__ == "__main__":
    main()
