"""Random input for every reader. Each must give a result or one of our errors, within the caps.

It needs a Unix.
"""

import argparse
import io
import multiprocessing
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import wavfile

import ica_asymptotics as ica

SECONDS, MEMORY = 100, 4 * 2**30
NUMBERS = [
    "0",
    "1",
    "2",
    "3",
    "0.5",
    "1.75",
    "7",
    "1e-9",
    "1e9",
    "40",
    "(-1)",
    "pi",
    "(1/3)",
    "1e300",
]
FUNCTIONS = ["exp", "log", "abs", "sqrt", "sin", "cosh", "tanh", "sign", "erf", "gamma", "atan"]
JUNK = [*"()[],'\"^|=-.;\n\t\0é", "inf", "nan", "1e999", "\ufeff", "lambda", "  "]
FOLDER = Path(__file__).parents[1] / "derivations"


class OutOfTime(BaseException):
    pass


def formula(rng: random.Random, leaves: list[str], functions: list[str], depth: int = 3) -> str:
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(leaves if rng.random() < 0.6 else NUMBERS)
    a, b = (formula(rng, leaves, functions, depth - 1) for _ in range(2))
    if rng.random() < 0.4:
        return f"{rng.choice(functions)}({a})"
    return f"({a}{rng.choice('+-**/^')}{b})"


def damaged(rng: random.Random, data: bytes) -> bytes:
    for _ in range(rng.choice([0, 0, 1, 1, 2, 5])):
        k = rng.randrange(min(len(data), rng.choice([150, 10**6])) + 1)
        piece = rng.choice([rng.choice(JUNK).encode(), rng.randbytes(1), b""])
        data = data[:k] + piece + data[k + rng.choice([0, 1, 1, 4]) :]
    return data


def spec(rng: random.Random) -> str:
    a, b, c = (rng.choice(NUMBERS) for _ in range(3))
    name = rng.choice(["gamma", "t", "exp_power", "lognormal", "scipy.weibull_min", "scipy.pareto"])
    forms = [
        f"{name}({a})",
        f"beta({a},{b})",
        f"discrete([{a},{b},{c}],[1,{a},2])",
        f"mixture([1,{a}],[L,{name}({b})],[0,{c}],[1,{b}])",
    ]
    return damaged(rng, rng.choice(forms).encode()).decode(errors="replace")


def density(rng: random.Random) -> str:
    body = formula(rng, ["x"], FUNCTIONS)
    return rng.choice(
        [f"density('{body}',0,1)", f"density('exp(-x^2)*{body}')", f"density('{body}')"]
    )


def equation(rng: random.Random) -> str:
    inside = [f"E({formula(rng, ['yj', 'yl'], ['g', 'G', 'dg', 'tanh'], 2)})" for _ in range(2)]
    return formula(rng, [*inside, "E(g(yj)*yl)"], FUNCTIONS, 2) + "*E(g(yj)*yl)"


def claims(rng: random.Random) -> bytes:
    if rng.random() < 0.5:
        return damaged(rng, (FOLDER / "centring.toml").read_bytes())
    names = ["nu_j", "alpha_l", "s_j", "m3_j", "p", "asv", "zj", "delta_j"]
    left, right = (formula(rng, names, [*FUNCTIONS, "E", "sum", "g"], 2) for _ in range(2))
    relation = rng.choice(["equals", "at_least"])
    return f"version=1\n[[claim]]\nmethod='sym'\nleft='{left}'\n{relation}='{right}'".encode()


def table(rng: random.Random) -> bytes:
    values, kind = np.random.default_rng(0).exponential(size=(40, 3)).round(3), rng.randrange(5)
    file, book = io.BytesIO(), openpyxl.Workbook()
    if kind == 0:
        np.save(file, values)
    elif kind == 1:
        wavfile.write(file, 8000, (1000 * values).astype(np.int16))
    elif kind == 2:
        for row in values.tolist():
            book.active.append(row)
        book.save(file)
    else:
        np.savetxt(file, values, "%g", rng.choice(",; \t"), header="a,b,c", comments="")
    return damaged(rng, file.getvalue())


def from_file(read):
    def run(content: bytes):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "input")).write_bytes(content)
            return read(path)

    return run


READERS = {
    "spec": (spec, ica.moments),
    "density": (density, ica.moments),
    "contrast": (
        lambda rng: f"contrast('{formula(rng, ['x'], FUNCTIONS)}')",
        lambda g: ica.moments("L", g),
    ),
    "equation": (equation, lambda text: ica.asv(["G3", "U"], method=ica.Equation(text))),
    "claims": (claims, from_file(ica.verify)),
    "data": (table, from_file(lambda path: ica.fit(ica.read_data(path)))),
}


def outcome(name: str, case) -> str:
    signal.setitimer(signal.ITIMER_PROF, SECONDS)  # of the processor, however busy it is
    try:
        repr(READERS[name][1](case))
    except ica.Error:
        return "refused"
    except (Exception, OutOfTime) as error:
        ours = [
            f for f in traceback.extract_tb(error.__traceback__) if "ica_asymptotics" in f.filename
        ]
        where = [f"{Path(f.filename).name}:{f.lineno}" for f in ours[-4:]]
        print(f"{case!r:.200}: {error!r:.120} at {where}", flush=True)
        return "FAULT"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "result"


def outcomes(name: str, cases: list) -> Iterator[str]:
    """The cases run in a child process, as one that aborts the interpreter is a fault too."""
    while cases:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
            try:
                while cases:
                    yield child.submit(outcome, name, case := cases.pop(0)).result()
            except BrokenProcessPool:
                print(f"{case!r:.200}: the process died", flush=True)
                yield "FAULT"


def _stop(*_) -> None:
    raise OutOfTime


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="the cases for each reader")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--readers", nargs="+", choices=list(READERS), default=list(READERS))
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, _stop)
    warnings.simplefilter("ignore")
    faults = 0
    for name in options.readers:
        (make, _), rng = READERS[name], random.Random(f"{name} {options.seed}")
        seen = Counter(outcomes(name, [make(rng) for _ in range(options.count)]))
        print(name, dict(seen), flush=True)
        faults += seen["FAULT"]
    sys.exit(bool(faults))
