"""Simulation: fits per second against loops over scikit-learn and fICA, and Table 2."""

from common import Row, fresh, print_table, r_script, seconds

WARM = """
    import ica_asymptotics as ica
    ica.simulate(["gamma(3)", "uniform"], "{g}", reps=2000, n_jobs={jobs})
"""
STUDY = "ica.simulate(['gamma(3)', 'uniform'], '{g}', n=1000, reps={reps}, n_jobs={jobs})"
LOOP_SETUP = """
    import warnings, numpy as np
    from sklearn.decomposition import FastICA
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
"""
# scikit-learn has no sym2, so its symmetric algorithm stands in for it.
LOOP = """
    for _ in range(200):
        X = np.column_stack([rng.gamma(3, size=1000), rng.uniform(size=1000)])
        for algorithm in ("deflation", "parallel", "parallel"):
            FastICA(algorithm=algorithm, fun="{fun}", tol=1e-10, random_state=0).fit(X)
"""


def fits_per_second(g: str, jobs: int, reps: int) -> float:
    settings = {"g": g, "jobs": jobs, "reps": reps}
    return 3 * reps / fresh(WARM.format(**settings), STUDY.format(**settings))[0]


def second_order_rows() -> list[Row]:
    found, names = [], ["G3", "U", "L", "G1", "t(9)", "EP3", "EP4", "logistic", "G6", "EP1.5"]
    for p in (2, 10):
        study = f"ica.simulate({names[:p]}, methods=['sym2'], n=1000, n_jobs=1, reps={{}})"
        setup, repeats = "import ica_asymptotics as ica", 3 if p == 2 else 1
        ours, _ = fresh(setup, f"ica.second_order({names[:p]})", repeats=repeats)
        theirs, _ = fresh(f"{setup}; {study.format(500)}", study.format(10_000), repeats=repeats)
        peer, ratio = f"{seconds(theirs)} (a study of 10,000)", f"{ours / theirs:.2f} of its time"
        found.append(Row(f"`second_order` for {p} sources", seconds(ours), peer, ratio, "1"))
    return found


def rows() -> list[Row]:
    found = []
    fica = r_script("fICA", "simulation_peer.R")
    for k, (g, fun, target) in enumerate([("pow3", "cube", "100×"), ("tanh", "logcosh", "60×")]):
        ours = fits_per_second(g, 1, 20_000)
        theirs = 600 / fresh(LOOP_SETUP, LOOP.format(fun=fun))[0]
        peers = f"{theirs:,.0f} (scikit-learn)" + (f"; {fica[k]:,.0f} (fICA)" if fica else "")
        ratio = f"{ours / theirs:.0f}× scikit-learn"
        found.append(Row(f"Fits per second with {g}", f"{ours:,.0f}", peers, ratio, target))
    both = fits_per_second("tanh", 2, 60_000)
    setup = "from ica_asymptotics.paper.table2 import table2"
    time, within = fresh(setup, "table = table2()", "table.within", repeats=1)
    return [
        *found,
        Row("The same on two cores", f"{both:,.0f}", "", f"{both / ours:.1f}× one core", "near 2×"),
        Row(f"Table 2 on two cores ({within} of 180 within 10%)", seconds(time), "", "", "45 s"),
        *second_order_rows(),
    ]


if __name__ == "__main__":
    print_table(rows())
