"""The application, its shared options, and the way that it prints and fails."""

import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from .._version import __version__
from ..display import Result, printable
from ..errors import Error, InputError, quoted
from ..model.equations import Equation

REFUTED_OR_UNCONVERGED, REFUSED, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    name="ica-asymptotics",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE...",
        help="Such as laplace, 'gamma(3)', 't(7)', \"density('exp(-x^4)')\" or 'scipy.gumbel_r'.",
    ),
]
G = Annotated[
    list[str] | None,
    typer.Option(
        "--g",
        "-g",
        help="The nonlinearity: tanh (the default), pow3, gaus, skew, 'bt(0.6)', score or "
        "\"contrast('...')\". Repeat it for one per source.",
    ),
]
MethodOption = Annotated[
    str,
    typer.Option(
        "--method",
        help="def, sym, sym2, optimal, reloaded, adaptive, jade, kjade(k), fobi or cumulants(w).",
    ),
]
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--methods",
        "--method",
        help="Methods, with commas between them or one for each use of the option.",
    ),
]
EquationOption = Annotated[
    str | None, typer.Option("--equation", help="An estimating equation, in place of a method.")
]
Order = Annotated[
    str | None,
    typer.Option(help="The order in which def extracts the sources, counted from 0: 1,0,2."),
]
Digits = Annotated[int | None, typer.Option(help="Give this many correct digits.")]
Exact = Annotated[bool, typer.Option("--exact", help="Give closed forms.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Seed = Annotated[int, typer.Option(help="The seed of the random numbers.")]
Jobs = Annotated[int, typer.Option("--n-jobs", help="The number of processes; -1 for all cores.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]
Checkpoint = Annotated[
    Path | None, typer.Option(help="A file to save progress in, and to resume from.")
]

Command = TypeVar("Command", bound=Callable[..., None])


def command(*examples: str) -> Callable[[Command], Command]:
    """Add a command, with examples at the end of its help."""
    lines = "\n".join(f"  ica-asymptotics {example}" for example in examples)
    return app.command(epilog=f"\b\nExamples:\n{lines}")


def _version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """The large-sample theory of independent component analysis."""


def nonlinearities(given: list[str] | None) -> Any:
    return "tanh" if not given else given[0] if len(given) == 1 else given


def listed(given: list[str] | None) -> list[str] | None:
    """The items of a repeated option, also split at the commas outside brackets."""
    items = []
    for text in given or ():
        depths = accumulate((c in "([") - (c in ")]") for c in text)
        marked = "".join(
            "\0" if c == "," and not d else c for c, d in zip(text, depths, strict=True)
        )
        items += [item.strip() for item in marked.split("\0")]
    return items or None


def chosen(method: str | None, equation: str | None) -> Any:
    return method if equation is None else Equation(equation)


def extraction_order(text: str | None) -> list[int] | None:
    """The order as indices from 0. A list without a 0 can only be counting from 1."""
    if text is None:
        return None
    try:
        order = [int(part) for part in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"Write --order as numbers with commas, such as 1,0; got {quoted(text)}."
        ) from None
    return [j - 1 for j in order] if sorted(order) == list(range(1, len(order) + 1)) else order


def show(result: Result | Sequence[Result], as_json: bool) -> None:
    if as_json:
        data = result.to_json() if isinstance(result, Result) else [one.to_json() for one in result]
        print(json.dumps(data, indent=2, allow_nan=False))
    else:
        print("\n\n".join(map(repr, [result] if isinstance(result, Result) else result)))


def tell(kind: str, message: object) -> None:
    lines = map(printable, str(message).splitlines())
    print(f"{kind}: " + "\n".join(lines), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    told: set[str] = set()

    def tell_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = tell_once
        try:
            app(args=arguments, prog_name="ica-asymptotics")
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (Error, OSError, MemoryError) as error:
            tell("error", str(error) or "Out of memory. Ask for a smaller problem.")
            sys.exit(REFUSED)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
