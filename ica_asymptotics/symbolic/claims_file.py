"""The TOML claims file, version 1."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from ..errors import Error, InputError, quoted, unknown_name
from ..files import decoded
from ..model.equations import Equation
from ..model.methods import as_method
from . import statements
from .assumptions import Assumptions
from .statements import DERIVED
from .verdicts import Claim, Verdict, Verdicts, from_objective, worst

VERSION = 1
MAX_BYTES = 2**20
MAX_CLAIMS = 500

_FILE_KEYS = {"version": int, "title": str, "define": dict, "claim": list}
_FORMULA = (str, int, float)
_CLAIM_KEYS: dict[str, Any] = {
    **dict.fromkeys(("name", "place", "equation", "g"), str),
    **dict.fromkeys(("method", "assume"), (str, list)),
    **dict.fromkeys((*DERIVED, "objective", "left", "equals", "at_least", "because"), _FORMULA),
    "known_error": bool,
}
_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    dict: "a [table]",
    list: "a list",
}


@contextmanager
def _about(where: str) -> Iterator[None]:
    """Say in an error where it arose."""
    try:
        yield
    except Error as error:
        kind = InputError if isinstance(error, InputError) else type(error)
        raise kind(f"{where}: {error}") from None


def _check_keys(table: dict[str, Any], known: dict[str, Any]) -> None:
    for key, value in table.items():
        if key not in known:
            raise unknown_name("key", key, known)
        if not isinstance(value, known[key]):
            kind = known[key][0] if isinstance(known[key], tuple) else known[key]
            wanted = "written as [[claim]]" if key == "claim" else _KINDS[kind]
            raise InputError(f"The key {key!r} must be {wanted}, not {quoted(value)}.")


def _load(data: bytes) -> dict[str, Any]:
    text = decoded(data).replace("\xa0", " ")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " Use straight quotes." if re.search("[“”‘’]", text) else ""
        raise InputError(f"It is not valid TOML: {str(error)[:200]}.{hint}") from None
    version = document.get("version")
    if version != VERSION or isinstance(version, bool):
        raise InputError(
            f"Start it with the line 'version = {VERSION}'."
            if not isinstance(version, int) or version <= VERSION
            else f"It has version {version}, which is newer than this release. Upgrade the package."
        )
    _check_keys(document, _FILE_KEYS)
    claims = document.get("claim", [])
    if not 1 <= len(claims) <= MAX_CLAIMS or not all(isinstance(claim, dict) for claim in claims):
        raise InputError(f"It must hold from 1 to {MAX_CLAIMS} tables headed [[claim]].")
    return document


def _checks(claim: dict[str, Any], definitions: dict[str, sp.Expr]) -> list[Callable[[], Verdict]]:
    """All that one [[claim]] says. It is read at once, and decided later."""
    _check_keys(claim, _CLAIM_KEYS)

    def read(key: str, reader: Callable[[Any], Any], default: Any = None) -> Any:
        with _about(f"key {key!r}"):
            return reader(claim[key]) if key in claim else default

    def formula(key: str) -> Any:
        return read(key, lambda text: statements.parse(text, definitions))

    if "method" in claim and "equation" in claim:
        raise InputError("Give the key 'method' or the key 'equation', not both.")
    methods = read(
        "method", lambda m: [as_method(one) for one in ([m] if isinstance(m, str) else m)]
    )
    methods = methods or [read("equation", lambda text: as_method(Equation(text)))]
    assumptions = replace(
        read("assume", Assumptions.of, Assumptions()),
        g=read("g", lambda g: Assumptions.of((), g).g),
    )
    relations = [key for key in ("equals", "at_least") if key in claim]
    if ("left" in claim) != bool(relations) or ("because" in claim and "at_least" not in claim):
        raise InputError(
            "The key 'left' goes with 'equals' or 'at_least', and 'because' with 'at_least'."
        )
    of_method = [key for key in (*DERIVED, "objective") if key in claim]
    if of_method and methods == [None]:
        raise InputError(f"The key {of_method[0]!r} needs the key 'method' or 'equation'.")
    if not of_method and not relations:
        raise InputError("It claims nothing. Add a key such as 'asv', or 'left' with 'equals'.")

    def decided(key: str, check: Callable[[], Verdict]) -> Verdict:
        with _about(f"key {key!r}"):
            return check()

    checks: list[Callable[[], Verdict]] = []
    for method in methods:
        for key in of_method + relations:
            if key == "objective":
                check: Callable[[], Verdict] = partial(
                    from_objective, method, formula(key), assumptions
                )
            else:
                left = formula("left") if key in relations else statements.parse(key)
                because = formula("because") if key == "at_least" else None
                check = Claim(
                    left, formula(key), method, assumptions, key == "at_least", because
                ).verdict
            checks.append(partial(decided, key, check))
    return checks


def verdicts_of(data: bytes, origin: str) -> Verdicts:
    """The verdicts on the claims file that holds ``data``. All of it is read before any is
    tried."""
    with _about(origin):
        document = _load(data)
    definitions: dict[str, sp.Expr] = {}
    for name, text in document.get("define", {}).items():
        with _about(f"{origin}, definition {quoted(name)}"):
            if not re.fullmatch(r"[^\W\d_]\w*", name) or name in ("p", "e", "pi"):
                raise InputError("Name it with letters, digits and _, and not p, e or pi.")
            definitions[name] = statements.parse(text, definitions)
    read = []
    for number, claim in enumerate(document["claim"], 1):
        where = f"{origin}, claim {number}" + (
            f" ({quoted(claim['name'])})" if "name" in claim else ""
        )
        with _about(where):
            read.append((where, {"name": f"claim {number}"} | claim, _checks(claim, definitions)))
    verdicts = []
    for where, claim, checks in read:
        with _about(where):
            verdict = worst(check() for check in checks)
        labels = {key: claim[key] for key in ("name", "place", "known_error") if key in claim}
        verdicts.append(replace(verdict, **labels))
    return Verdicts(document.get("title", "Claims"), tuple(verdicts))
