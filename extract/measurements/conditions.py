"""The conditions under which a measurement was made."""

from dataclasses import dataclass, fields
from typing import Literal

from extract.errors import InputError
from extract.measurements.sizes import Size
from extract.units import format_load, format_temperature, format_value, parse_value


@dataclass(frozen=True)
class Bias:
    """What an ideal bias tee holds: the device's DC voltage (V) or its DC current (A)."""

    kind: Literal["voltage", "current"]
    value: float

    @classmethod
    def parse(cls, bias: "str | float | Bias") -> "Bias":
        """From "-2V", "38mA" or "open" (no DC current). A bare number is volts."""
        if isinstance(bias, Bias):
            return bias
        if isinstance(bias, str) and bias.strip().lower() == "open":
            return cls("current", 0.0)
        try:
            if isinstance(bias, str) and bias.strip().endswith(("A", "a")):
                return cls("current", parse_value(bias.strip()[:-1] + "A", "A"))
            return cls("voltage", parse_value(bias, "V"))
        except InputError:
            raise InputError(f"bias '{bias}' is not a voltage, a current or 'open'") from None

    def __str__(self) -> str:
        if self.kind == "voltage":
            return format_value(self.value, "V")
        return format_value(self.value, "A") if self.value else "open"


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What is known of a measurement's setting; None where nothing says.

    `frequency_hz` is a C-V meter's test frequency or the drive frequency of large-signal data.
    `area_m2` and `perimeter_m` are the junction's, as a header gives them. `video_load_ohm` is the
    load on a detector's output, and infinite for an open one.
    """

    temperature_k: float | None = None
    bias: Bias | None = None
    frequency_hz: float | None = None
    second_tone_hz: float | None = None
    input_dbm: float | None = None
    compliance_a: float | None = None
    area_m2: float | None = None
    video_load_ohm: float | None = None
    perimeter_m: float | None = None

    @property
    def size(self) -> Size | None:
        return Size(self.area_m2, self.perimeter_m) if self.area_m2 and self.perimeter_m else None

    def to_dict(self) -> dict[str, float]:
        """The known conditions, with the bias as `bias_v` or `bias_a`."""
        known = {field.name: getattr(self, field.name) for field in fields(self)}
        del known["bias"]
        if self.bias is not None:
            known["bias_v" if self.bias.kind == "voltage" else "bias_a"] = self.bias.value
        return {name: value for name, value in known.items() if value is not None}

    def __str__(self) -> str:
        parts = []
        if self.temperature_k is not None:
            parts.append(format_temperature(self.temperature_k))
        if self.bias is not None:
            parts.append(f"bias {self.bias}")
        parts += [format_value(f, "Hz") for f in (self.frequency_hz, self.second_tone_hz) if f]
        if self.input_dbm is not None:
            parts.append(f"drive {self.input_dbm:g} dBm")
        if self.video_load_ohm is not None:
            parts.append(f"video load {format_load(self.video_load_ohm)}")
        return ", ".join(parts)
