"""A large fit: time against scikit-learn and Picard, memory, growth with n, and standard errors."""

from importlib.util import find_spec

from common import Row, fresh, print_table, seconds

DATA = """
    import tracemalloc, numpy as np, ica_asymptotics as ica
    from sklearn.decomposition import FastICA
    rng, n = np.random.default_rng(0), {n}
    draws = [rng.laplace, rng.uniform, rng.exponential, rng.logistic]
    A, X = rng.standard_normal((64, 64)), np.empty((n, 64))
    for block in np.split(X, 100):
        block[:] = np.column_stack([draws[j % 4](size=len(block)) for j in range(64)]) @ A.T
"""
OURS = "fit = ica.fit(X, 'tanh', 'sym'); W = fit.unmixing"
# At these tolerances the peers reach our distance from the truth, to the digits that are shown.
SKLEARN = "W = FastICA(whiten_solver='eigh', tol=1e-8, random_state=0).fit(X).components_"
PICARD = "K, W, _ = picard(X.T, ortho=True, extended=True, tol=1e-5, random_state=0); W = W @ K"
DISTANCE = "ica.md_index(W, A)"


def rows() -> list[Row]:
    data = DATA.format(n=300_000)
    ours, distance = fresh(data, OURS, DISTANCE)
    theirs, their_distance = fresh(data, SKLEARN, DISTANCE)
    peers = f"{seconds(theirs)}, MD {their_distance:.5f} (scikit-learn)"
    if find_spec("picard"):
        time, reached = fresh(data + "    from picard import picard", PICARD, DISTANCE, repeats=1)
        peers += f"; {seconds(time)}, MD {reached:.5f} (Picard)"
    peak = "tracemalloc.get_traced_memory()[1] / X.nbytes"
    _, memory = fresh(data + "    tracemalloc.start()", OURS + "; fit.mixing_se", peak, repeats=1)
    larger, _ = fresh(DATA.format(n=3_000_000), OURS, repeats=1)
    errors, _ = fresh(f"{data}    {OURS}", "fit.unmixing_se, fit.mixing_se", repeats=2)
    return [
        Row(
            "A fit of 300,000 by 64",
            f"{seconds(ours)}, MD {distance:.5f}",
            peers,
            f"{theirs / ours:.1f}× scikit-learn",
            "1.5×",
        ),
        Row("Its peak memory, the data included", "", "", f"{memory + 1:.1f}× the data", "3×"),
        Row("Ten times the rows", seconds(larger), "", f"{larger / ours:.1f}× the time", "10×"),
        Row("Its standard errors", seconds(errors), "", f"{errors / ours:.2f} of the fit", "1"),
    ]


if __name__ == "__main__":
    print_table(rows())
