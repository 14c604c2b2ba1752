"""The spread of a wafer's parameters, as the `.param` lines of statistics.lib state it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from extract.arrays import FloatArray
from extract.equations.expression import Expr, fold, symbol
from extract.equations.parser import Names, parse
from extract.errors import InputError, file_error
from extract.readers.text import load_text

_DIES, _GAUSS, _PREFIX = "dies_dut", "agauss(0,1,1)", "dut_"
_FAR_SIGMAS = 4.5
_SETTING = re.compile(r"(?i)\.param\s+(\w+)\s*=\s*(.*)")
_OPERATIONS: Mapping[str, Callable[..., FloatArray]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide,
    "exp": np.exp, "min": np.minimum, "max": np.maximum,
}  # fmt: skip


def normal_name(index: int) -> str:
    """Of a standard normal number, counted from 0."""
    return f"normal{index + 1}_dut"


def drawn_name(parameter: str) -> str:
    """What a netlist calls a parameter's value in the present draw."""
    return _PREFIX + parameter


@dataclass(frozen=True)
class Statistics:
    """Each parameter that spreads over `dies`, as a formula of independent standard `normals`."""

    formulas: Mapping[str, str]
    normals: int
    dies: int

    def draws(self, count: int, seed: int = 0) -> list[dict[str, float]]:
        """The values of `count` random dies, by name and in SI units."""
        if count < 0 or seed < 0:
            raise InputError(f"the number of draws and the seed cannot be {min(count, seed)}")
        return self.at(np.random.default_rng(seed).standard_normal((count, self.normals)))

    def at(self, normals: FloatArray) -> list[dict[str, float]]:
        """The values for each row of standard normal numbers."""

        def value(node: Expr, operands: list[FloatArray]) -> FloatArray:
            if operands:
                return _OPERATIONS[node.operation](*operands)
            is_number = node.operation == "number"
            return np.full(len(normals), node.value) if is_number else normals[:, int(node.value)]

        with np.errstate(all="ignore"):
            columns = fold([_parsed(own, self.normals) for own in self.formulas.values()], value)
        for name, column in zip(self.formulas, columns, strict=True):
            if not np.isfinite(column).all():
                raise InputError(f"the formula of {drawn_name(name)} is not finite in some draws")
        rows = np.reshape(columns, (len(columns), len(normals))).T.tolist()
        return [dict(zip(self.formulas, row, strict=True)) for row in rows]

    def extremes(self) -> list[dict[str, float]]:
        """For each parameter, the likeliest dies that have it very high and very low."""
        middle, *moved = self.at(np.vstack([np.zeros(self.normals), 0.01 * np.eye(self.normals)]))
        ways = [np.array([own[name] - middle[name] for own in moved]) for name in self.formulas]
        ways = [_FAR_SIGMAS * way / np.linalg.norm(way) for way in ways if way.any()]
        return self.at(np.array([*ways, *(-way for way in ways)])) if ways else []

    def spice_lines(self) -> Iterator[str]:
        yield f".param {_DIES}={self.dies}"
        if self.normals:
            yield "* ngspice draws anew at each use of a gauss parameter, so each is used once."
        for k in range(self.normals):
            yield f".param {_gauss_name(k)}={_GAUSS}"
            yield f".param {normal_name(k)}={{{_gauss_name(k)}}}"
        for name, formula in self.formulas.items():
            yield f".param {drawn_name(name)}={{{formula}}}"


def read_statistics(path: str | PathLike[str]) -> Statistics:
    """The spread in a statistics.lib that `batch` wrote. Its numbers may have been edited."""
    formulas, dies, gausses, normals = dict[str, str](), None, 0, 0
    for line, name, value in _settings(load_text(Path(path))[1]):
        plain = re.sub(r"[\s{}']", "", value).lower()
        try:
            if name.lower() == _DIES and plain.isdecimal():
                dies = int(plain)
            elif (name.lower(), plain) == (_gauss_name(gausses), _GAUSS):
                gausses += 1
            elif (name.lower(), plain) == (normal_name(normals), _gauss_name(normals)):
                normals += 1
                if normals > gausses:
                    raise InputError(f"{plain} is not defined before it")
            elif name.lower().startswith(_PREFIX):
                if (parameter := name[len(_PREFIX) :]).upper() in map(str.upper, formulas):
                    raise InputError("it is defined twice")
                _parsed(value, normals)
                formulas[parameter] = value.strip("{}' ")
            elif name.lower().endswith("_dut"):
                raise InputError(f"this is not as batch wrote it; edit only the {_PREFIX} lines")
        except InputError as error:
            raise file_error(path, f"{name}: {error}", line) from None
    if dies is None:
        raise file_error(path, "holds no statistics; give the statistics.lib that batch wrote")
    return Statistics(formulas, normals, dies)


def _gauss_name(index: int) -> str:
    return f"gauss{index + 1}_dut"


def _settings(text: str) -> Iterator[tuple[int, str, str]]:
    """The line, name and value of each `.param` before the first subcircuit."""
    joined: list[tuple[int, str]] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        line = re.split(r";|\s\$", line)[0]
        if line.startswith("+") and joined:
            joined[-1] = joined[-1][0], f"{joined[-1][1]} {line[1:]}"
        elif line and not line.startswith("*"):
            joined.append((number, line))
    for number, line in joined:
        if line.lower().startswith(".subckt"):
            return
        if match := _SETTING.fullmatch(line):
            yield number, match[1], match[2].strip()


class _Normals(Names):
    def __init__(self, count: int) -> None:
        self._places = {normal_name(k).upper(): k for k in range(count)}

    def value(self, name: str) -> Expr:
        return symbol(str(self._places[name])) if name in self._places else super().value(name)


def _parsed(formula: str, normals: int) -> Expr:
    def require_known(node: Expr, _: list[None]) -> None:
        if node.operands and node.operation not in _OPERATIONS:
            raise InputError(f"a spread may use only {' '.join(_OPERATIONS)}")

    fold([expression := parse(formula, _Normals(normals))], require_known)
    return expression
