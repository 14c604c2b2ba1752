"""diode-extract check"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from extract import options
from extract.cli.command import Call, Json, PlotFile, command
from extract.cli.printing import print_lines, print_result
from extract.errors import InputError
from extract.families.avalanche.verbs import amplifier_of, check_figures
from extract.workflow import verbs

if TYPE_CHECKING:
    from extract.analyses.check_result import CheckResult

_Quoted = Annotated[
    Mapping[str, str] | None,
    options.repeated(
        "--quoted", "NAME=DBM", "In place of files, an amplifier's p1db or iipN", "iip3=-3.6"
    ),
]


@command(verbs.check)
def check(
    call: Call["CheckResult"], quoted: _Quoted = None, plot: PlotFile = None, as_json: Json = False
) -> None:
    if ("measured" in call.given) == bool(quoted) or (quoted and "frequency" not in call.given):
        raise InputError("give either FILE... to check against, or --quoted with --frequency")
    if quoted:
        amplifier = amplifier_of(call.given)
        allowed = {name: call.given[name] for name in ["tolerance"] if name in call.given}
        result = check_figures(amplifier, quoted, **allowed)
    else:
        result = call()
    call.save_plot((amplifier if quoted else result)._views, plot)
    print_result(result, as_json)
    print_lines([] if as_json else [result.verdict])
    raise typer.Exit(0 if result.passed else 1)
