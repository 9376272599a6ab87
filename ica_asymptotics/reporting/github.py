"""Mathematics as GitHub takes it, and how much of it a page may hold.

GitHub does not document these limits. They are reported from the code of its renderer.
"""

import re
from collections.abc import Sequence

from ..errors import warn

PAGE_LIMIT, FORMULA_LIMIT = 2000, 1000

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_SPELLINGS = {r"\operatorname": r"\mathrm", "|": r"\vert ", r"\|": r"\Vert "}
_SPELLINGS |= {"<": r"\lt ", ">": r"\gt "}
_ARGUMENTS = dict.fromkeys(("_", "^", r"\mathrm", r"\mathit", r"\bar", r"\hat", r"\sqrt"), 1)
_ARGUMENTS |= {r"\frac": 2}


def spelled(code: str) -> str:
    r"""LaTeX without the macro operatorname, which GitHub refuses; without a bar or an angle
    bracket, which would end a cell; and without needless braces, which it counts.

    >>> print(spelled(r"\frac{\operatorname{E}[z_{j}^{10}]}{2} < x_{jl}"))
    \frac{\mathrm E[z_j^{10}]}2 \lt  x_{jl}
    """
    return _unbraced([_SPELLINGS.get(token, token) for token in _TOKEN.findall(code)])


def _unbraced(tokens: list[str]) -> str:
    """Braces are dropped only around one letter or digit that is the argument of a known macro."""
    written, k = [""], 0
    wanted = [0]  # for each open group, the arguments that its last macro still waits for
    while k < len(tokens):
        token, is_argument = tokens[k], wanted[-1] > 0
        if is_argument and not token.isspace():
            wanted[-1] -= 1
        if is_argument and re.fullmatch(r"\{[A-Za-z0-9]\}", "".join(tokens[k : k + 3])):
            # Spaces keep it from joining the name of a macro, or a number that follows.
            after = "".join(tokens[k + 3 : k + 4])
            gap = " " * bool(re.fullmatch(r"\\[A-Za-z]+", written[-1]))
            written.append(gap + tokens[k + 1] + " " * (after.isalnum() or after == "."))
            k += 3
            continue
        if token == "{":
            wanted.append(0)
        elif token == "}" and len(wanted) > 1:
            wanted.pop()
        elif token in _ARGUMENTS:
            wanted[-1] = _ARGUMENTS[token]
        written.append(token)
        k += 1
    return "".join(written)


def cost(formula: str) -> int:
    return 1 + formula.count("{")


def warn_past_limits(formulas: Sequence[str]) -> None:
    costs = [cost(formula) for formula in formulas]
    for what, found, limit in (
        ("This page", sum(costs), PAGE_LIMIT),
        ("One formula on this page", max(costs, default=0), FORMULA_LIMIT),
    ):
        if found > limit:
            return warn(
                f"{what} counts {found:,} formulas and braces, and GitHub reportedly shows 'Unable "
                f"to render expression' past {limit:,}. Write .html or .tex instead, or put fewer "
                "methods or claims on one page.",
                UserWarning,
            )
