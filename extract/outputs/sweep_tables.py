"""The tables of large-signal results, as text for the terminal, the report and notebooks."""

from collections.abc import Mapping

from extract.analyses.check import CheckResult
from extract.analyses.load_pull import LoadPull
from extract.analyses.simulate import Simulation, SpectralLine
from extract.shown import Table
from extract.units import ZERO_CELSIUS_K, format_value

_FIGURES = {"p1db_dbm": "input for 1 dB compression"} | {
    f"{side[0]}ip{order}_dbm": f"{side} intercept, order {order}"
    for order in (3, 5, 7)
    for side in ("input", "output")
}


def simulation_tables(result: Simulation) -> list[Table]:
    return [
        spectrum_table(result),
        operating_table(result),
        linearity_table({"dBm": result.figures}),
    ]


def spectrum_table(result: Simulation) -> Table:
    """A row for each drive under one tone; under two, a row for each product."""

    def level(line: SpectralLine) -> str:
        spread = "" if line.stderr_db is None else f" ±{line.stderr_db:.2f}"
        return "none" if line.phase_deg is None else f"{line.power_dbm:.3f}{spread}"

    count = len(result.rows) // result.input_dbm.size
    drives = [f"{drive:g}" for drive in result.input_dbm]
    hertz = [format_value(line.frequency_hz, "Hz", 7) for line in result.rows[:count]]
    if len(result.tones_hz) == 1:
        rows = [(d, *map(level, result.rows[k * count :][:count])) for k, d in enumerate(drives)]
        return Table(("input", *hertz), rows)
    rows = [
        (drives[k // count], line.product, hertz[k % count], level(line))
        for k, line in enumerate(result.rows)
        if line.phase_deg is not None
    ]
    return Table(("input", "product", "frequency", "power"), rows)


def operating_table(result: Simulation) -> Table:
    def dc(value: float, error: float, unit: str) -> str:
        return format_value(value if abs(value) > error else 0.0, unit)

    rows = [
        (
            f"{p.input_dbm:g}",
            dc(p.dc_voltage_v, error_v, "V"),
            dc(p.dc_current_a, error_v / 1e3, "A"),
            format_value(p.dissipated_w, "W"),
            *([f"{p.junction_k - ZERO_CELSIUS_K:.1f} C"] if p.junction_k else []),
            f"{p.lowest_v:.3g} to {p.highest_v:.3g} V",
            str(p.solver_order),
        )
        for p in result.points
        for error_v in [p.residual_v + 1e-10 * (p.highest_v - p.lowest_v)]
    ]
    warm = ["junction"] * bool(result.points[0].junction_k)
    titles = ("input", "DC voltage", "DC current", "dissipated", *warm, "swing", "solver's order")
    return Table(titles, rows)


def linearity_table(columns: Mapping[str, Mapping[str, float | None]]) -> Table:
    """Compression and intercepts, with a column for each way of finding them."""
    rows = [
        (title, *("" if own.get(key) is None else f"{own[key]:.2f}" for own in columns.values()))
        for key, title in _FIGURES.items()
        if any(own.get(key) is not None for own in columns.values())
    ]
    return Table(("figure", *columns), rows)


def load_pull_table(result: LoadPull) -> Table:
    best = f"{result.best_ohm.real:.4g}{result.best_ohm.imag:+.4g}j ohm"
    rows = [("as given", f"{result.untuned_dbm:.2f}"), (best, f"{result.best_dbm:.2f}")]
    return Table((f"load at harmonic {result.harmonic}", "simulated power, dBm"), rows)


def check_table(result: CheckResult) -> Table:
    titles = (
        "input dBm",
        "line",
        "frequency",
        "bias",
        "measured dBm",
        "model dBm",
        "error dB",
        "bench dB",
        "",
    )
    rows = [
        (
            f"{row.input_dbm:g}",
            row.product,
            format_value(row.frequency_hz, "Hz"),
            row.bias or "none",
            f"{row.measured_dbm:.2f}",
            f"{row.model_dbm:.2f}"
            + (f" ±{row.model_stderr_db:.2f}" if row.model_stderr_db else ""),
            f"{row.error_db:+.2f}" if row.judged else "not judged",
            f"±{row.bench_stderr_db:.2f}" if row.bench_stderr_db else "",
            row.note,
        )
        for row in result.rows
    ]
    return Table(titles, rows)


def bench_table(result: CheckResult) -> Table:
    rows = [
        (title, f"{own.value:+.2f} {own.unit}".strip(), f"{own.stderr:.2f}")
        for title, own in result.bench.items()
    ]
    return Table(("fitted of the bench", "value", "std. error"), rows)


def value_table(title: str, *rows: tuple[str, float | None, str]) -> Table:
    return Table(
        (title, ""), [(name, format_value(v, unit)) for name, v, unit in rows if v is not None]
    )
