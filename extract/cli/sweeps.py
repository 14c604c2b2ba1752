"""What `simulate` and `mixer` share: their heading, and the file of their points."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract.cli.command import output_file

if TYPE_CHECKING:
    from extract.circuits.bench import Bench
    from extract.circuits.model import Model

PointsFile = Annotated[
    Path | None,
    output_file("Write every point as CSV. A long sweep is written anyway.", "-o", "--output"),
]


def write_points(
    asked: Path | None,
    usual: str | None,
    points: int,
    text: Callable[[], str],
    inputs: Sequence[Path],
) -> list[str]:
    """To the `usual` file if they are too many to print. Gives the lines that say so."""
    from extract.outputs.atomic import write_files
    from extract.outputs.simulation_tables import MOST_POINTS

    path = asked or (Path(usual) if usual and points > MOST_POINTS else None)
    if path is None:
        return []
    write_files({path: text()}, inputs)
    return [f"Wrote all {points:,} points to {path}"]


def described(model: "Model", benches: Sequence["Bench"]) -> str:
    from extract.units import format_load, format_temperature

    bench, wiring = benches[0], model.circuit.wiring
    mount = model.mount if bench.video_ohm is None else "detector"
    parts = (
        [f"{wiring.name}, from {wiring.inlet} to {wiring.outlet}"]
        if wiring
        else [model.device, f"{mount} mount"]
    )
    if bench.video_ohm is not None:
        parts.append(f"video load {format_load(bench.video_ohm)}")
    if len({own.bias for own in benches}) > 1:
        parts.append("bias swept")
    elif bench.bias or not wiring:
        parts.append(f"bias {bench.bias}" if bench.bias else "DC-coupled")
    return ", ".join([*parts, format_temperature(bench.temperature_k or model.temperature_k)])
