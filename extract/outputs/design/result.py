"""What `design` returns, and the files that it writes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from extract import progress
from extract.analyses import settings
from extract.arguments import explained
from extract.circuits.model import Model
from extract.outputs.atomic import write_files
from extract.outputs.bench_file import bench_text
from extract.outputs.design.tables import design_tables, percent
from extract.outputs.strict_json import strict_json
from extract.shown import Shown, Table, View, data_frame
from extract.synthesis.point import DesignPoint, Termination
from extract.units import format_value

FILES = ("report.html", "bench.toml", "design.cir", "design.json")


@dataclass(frozen=True, kw_only=True, eq=False)
class Design(Shown):
    """The terminations and the bias at each of `points`, which run through the powers first.

    Its own figures are those of the `lead`: of a sweep the most efficient point, and of one
    `broadband` design the least. `harmonic` 0 is a rectifier.
    """

    model: Model
    harmonic: int
    points: tuple[DesignPoint, ...]
    broadband: bool = False
    _notes: tuple[str, ...] = field(default=(), repr=False)
    _files: tuple[Path, ...] = field(default=(), repr=False)
    _command: str = field(default="", repr=False)

    @property
    def lead(self) -> DesignPoint:
        return (min if self.broadband else max)(self.points, key=lambda own: own.efficiency)

    @property
    def efficiency(self) -> float:
        """The output over the available input."""
        return self.lead.efficiency

    @property
    def output_dbm(self) -> float:
        return self.lead.output_dbm

    @property
    def terminations(self) -> tuple[Termination, ...]:
        return self.lead.terminations

    @property
    def verdict(self) -> str:
        lead, band = self.lead, self.lead.band
        what = f"harmonic {self.harmonic}" if self.harmonic else "DC"
        where = f"{'At worst' if self.broadband else 'At best'}, " * (len(self.points) > 1)
        sure = f" ({percent(band.low)} to {percent(band.high)})" if band else ""
        dominant = f" The error of {band.shares[0].name} matters most." if band else ""
        beyond = " The swing leaves the model's data, and no band covers that." * lead.extrapolated
        return (
            f"{where}{_place(lead)} gives {lead.output_dbm:.2f} dBm at {what}: an efficiency of "
            f"{percent(lead.efficiency)}{sure}. It is stable, and a rising drive reaches it."
            f"{dominant}{beyond}"
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        points = progress.tracked(self.points, "working out the bands")
        return (*settings.merged([(_place(own), own.warnings) for own in points]), *self._notes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "warnings": list(self.warnings),
            **self.lead.to_dict(),
            "harmonic": self.harmonic,
            "mount": self._mount,
            "broadband": self.broadband,
            "points": [own.to_dict() for own in self.points],
        }

    def to_pandas(self) -> Any:
        """A row for each point."""
        rows = (own.to_dict().items() for own in self.points)
        return data_frame([{key: x for key, x in row if isinstance(x, float)} for row in rows])

    @explained
    def save_bench(self, path: str | PathLike[str]) -> list[Path]:
        """Write the lead's bench for `simulate`; and a sweep's others, from NAME-1.toml on."""
        files = self._benches(Path(path))
        write_files(files, self._files)
        return list(files)

    @explained
    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Write report.html, bench.toml, the ngspice deck design.cir, and design.json."""
        from extract.outputs.design.deck import deck_text

        report, bench, deck, figures = (Path(folder) / name for name in FILES)
        document = strict_json(self.to_dict())
        with progress.stage("writing the report"):
            files = {report: self._report(), **self._benches(bench)}
            files |= {deck: deck_text(self.lead._sound), figures: document}
        write_files(files, self._files)
        return list(files)

    @property
    def _mount(self) -> str:
        return self.model.circuit.mount if self.harmonic else "detector"

    def _benches(self, path: Path) -> dict[Path, str]:
        def text(point: DesignPoint) -> str:
            use = f"--frequency {point.frequency_hz:.12g}Hz --power {point.input_dbm:.12g}"
            remark = f"Designed for {use}, where it gives {point.output_dbm:.3f} dBm (simulated)."
            return bench_text(point.bench, self._mount, [remark])

        each = () if self.broadband or len(self.points) == 1 else self.points
        named = {path.with_stem(f"{path.stem}-{k}"): text(own) for k, own in enumerate(each, 1)}
        return {path: text(self.lead), **named}

    def _report(self) -> str:
        from extract.outputs.page import render_page

        tables = list(design_tables(self.lead, self.points).items())
        kind = f"A multiplier to harmonic {self.harmonic}" if self.harmonic else "A rectifier"
        return render_page(
            title=f"{kind}, simulated",
            provenance=self.model.provenance,
            verdict=self.verdict,
            outcome="doubt" if self.warnings else "pass",
            about=[
                ("Device", f"{self.model.device}, {self._mount} mount"),
                ("Command", self._command),
            ],
            leading=tables[:3],
            warnings=self.warnings,
            plots_heading="Plots",
            views=self._views(),
            trailing=tables[3:],
            notes=[
                "Stability was tested with the passive filters of design.cir. Yours must be like "
                "them between the harmonics: test them too."
            ],
        )

    def _summary(self) -> str:
        return f"harmonic {self.harmonic}, {self.output_dbm:.2f} dBm, {percent(self.efficiency)}"

    def _tables(self) -> Iterable[Table]:
        return list(design_tables(self.lead, self.points).values())

    def _views(self) -> Iterable[View]:
        from extract.outputs.design.plots import design_views

        return list(design_views(self.lead, self.points))


def _place(point: DesignPoint) -> str:
    return f"{point.input_dbm:g} dBm at {format_value(point.frequency_hz, 'Hz', 7)}"
