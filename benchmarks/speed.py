"""Time each job beside its yardstick, and write the tables of the manual's Performance page."""

import argparse
import sys

import against_peers
import numpy as np
import pandas as pd
from measure import duration, in_new_process, machine, median_seconds, profile, publish
from scipy import stats
from scipy.linalg import expm

import maploss as ml

MODEL, SEVERITY = ml.paper.model(), ml.paper.severity()
YEARS = 10**7
IMPORTS = "import maploss as ml; model, severity = ml.paper.model(), ml.paper.severity()"


def row(job, beside, ours, theirs, limit):
    ratio = ours / theirs
    return {
        "Job": job,
        "Time": duration(ours),
        "Beside": f"{beside}: {duration(theirs)}",
        "Ratio": f"{ratio:.2f}",
        "Target": f"{limit:.2g}",
        "Met": "yes" if ratio <= limit else "no",
    }


def peer_rows(results):
    for use in against_peers.READINGS.values():
        for severity, rows in results[results.use == use].groupby("severity", sort=False):
            best = rows.loc[rows.ratio.idxmin()]
            job, ours = f"VaR and ES, Poisson and {severity}", best.seconds / best.ratio
            yield row(job, f"{best.tool}, {use}", ours, best.seconds, 1 / 3)


def var_profile(repeats):
    """Where the time of one VaR and ES goes: by module, each under its own summary line."""

    def stage_of(modules):
        layers = "maploss.risk.", "maploss.severity."
        inside = [name for name in modules if name.startswith(layers)]
        if not inside:
            return "Everything else"
        summary = sys.modules[inside[-1]].__doc__.splitlines()[0]
        return f"{inside[-1].removeprefix('maploss.')}: {summary}"

    distributions = stats.poisson(100), stats.lognorm(2)
    return profile(
        lambda: [against_peers.our_figures(*distributions) for _ in range(repeats)], stage_of
    )


def map2_row(rounds):
    # The count distribution is made afresh, or its moments would be remembered from round to round.
    poisson = stats.poisson(MODEL.counts(365).mean())
    times = median_seconds(
        [
            lambda: against_peers.our_figures(MODEL.counts(365), SEVERITY),
            lambda: against_peers.our_figures(poisson, SEVERITY),
        ],
        rounds,
    )
    return row("VaR and ES, the paper's MAP2 and dPlN", "our Poisson case", *times, 1.5)


def plain_loglik(gaps):
    """The yardstick: one batched `expm`, then a loop of scaled vector-matrix products."""
    vector, total = MODEL.phi, 0.0
    for matrix in expm(MODEL.D0 * gaps[:, None, None]) @ MODEL.D1:
        vector = vector @ matrix
        scale = vector.sum()
        vector, total = vector / scale, total + np.log(scale)
    return total


def fit_row(model, label, size, traces, rounds, limit):
    """The trace with the median ratio, of several from the model."""
    times = []
    for seed in range(traces):
        gaps = model.sample(size, rng=seed)
        jobs = [lambda gaps=gaps: ml.fit_map2(gaps), lambda gaps=gaps: plain_loglik(gaps)]
        times.append(median_seconds(jobs, rounds))
    np.testing.assert_allclose(plain_loglik(gaps[:500]), MODEL.loglik(gaps[:500]), rtol=1e-9)
    middle = sorted(times, key=lambda pair: pair[0] / pair[1])[traces // 2]
    return row(f"Global MAP2 fit, {size:,} {label}", "one plain likelihood", *middle, limit)


def draw_and_exponentiate(amounts, block=2**16):
    """The yardstick: a normal and two exponentials for each amount, and one `exp`."""
    rng, buffer = np.random.default_rng(1), np.empty((3, block))
    for _ in range(round(amounts / block)):
        rng.standard_normal(out=buffer[0])
        rng.standard_exponential(out=buffer[1:])
        np.exp(buffer[0], out=buffer[0])


def simulation_row(years, rounds):
    counts = MODEL.counts(365)
    alone, shared = (
        ml.simulate_aggregate(counts, SEVERITY, years // 10, rng=1, workers=n) for n in (1, 3)
    )
    np.testing.assert_array_equal(alone, shared)
    times = median_seconds(
        [
            lambda: ml.simulate_aggregate(counts, SEVERITY, years, rng=1, workers=2),
            lambda: draw_and_exponentiate(years * counts.mean()),
        ],
        rounds,
    )
    job = f"Monte Carlo, {years:,} years, two threads"
    return row(job, "only the draws, one thread", *times, 0.8)


def import_row(rounds):
    statements = "import maploss", "import scipy.stats, pandas"
    times = [[in_new_process("", statement)[0] for statement in statements] for _ in range(rounds)]
    return row("`import maploss`", "`scipy.stats` and `pandas`", *np.median(times, axis=0), 1.2)


def scaling(shrink, rounds):
    """Each job's best time at its usual size and at ten times that, in a process of its own."""
    jobs = {
        "Monte Carlo, years": (
            YEARS // 5,
            "",
            "ml.simulate_aggregate(model.counts(365), severity, n, rng=1)",
        ),
        "MAP2 fit, gaps": (100_000, "gaps = model.sample(n, rng=1)", "ml.fit_map2(gaps)"),
        "MAP2 fit, days": (
            20_000,
            "import numpy as np; days = model.sample_times(n, rng=1).astype(int); "
            "counts = np.bincount(days, minlength=n)",
            "ml.fit_map2_counts(counts)",
        ),
    }
    for tail, distribution in {"heavy": "severity", "light": "stats.gamma(2)"}.items():
        jobs[f"100 VaRs, {tail} tail, losses a year"] = (
            1000,
            f"from scipy import stats; pair = stats.poisson(n), {distribution}",
            "for _ in range(100): ml.aggregate(*pair).value_at_risk(0.999)",
        )
    for job, (size, setup, statement) in jobs.items():
        size //= shrink
        (time, memory), (time_10, memory_10) = (
            min(in_new_process(f"{IMPORTS}; n = {n}; {setup}", statement) for _ in range(rounds))
            for n in (size, 10 * size)
        )
        yield {
            "Job": job,
            "Size": f"{size:,}",
            "Time": duration(time),
            "Peak memory": f"{memory:.0f} MB",
            "Time at 10 times the size": f"{time_10 / time:.1f} times",
            "Memory at 10 times the size": f"{memory_10 / memory:.1f} times",
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", nargs="?", help="an interpreter with aggregate and gemact")
    parser.add_argument("--quick", action="store_true", help="a trial at a hundredth of the size")
    options = parser.parse_args()
    shrink = 100 if options.quick else 1
    store, rows = bool(options.peer_python) and not options.quick, []
    if options.peer_python:
        peers = against_peers.compare(options.peer_python)
        publish("peers", against_peers.readable(peers), store=store)
        rows += peer_rows(peers)
    traces, rounds = (1, 1) if options.quick else (9, 3)
    rows += [
        map2_row(500 // shrink),
        fit_row(MODEL, "gaps", 500, traces, rounds, limit=10),
        fit_row(ml.MAP(-1 / 22, 1 / 22), "Poisson gaps", 500, traces, rounds, limit=10),
        fit_row(MODEL, "gaps", 100_000 // shrink, min(traces, 3), rounds=1, limit=0.2),
        simulation_row(YEARS // shrink, rounds),
        import_row(7 * rounds),
    ]
    publish("speed", pd.DataFrame(rows), machine(), store=store)
    publish("profile", var_profile(2000 // shrink), store=store)
    publish("scaling", pd.DataFrame(scaling(shrink, rounds)), store=store)


if __name__ == "__main__":
    main()
