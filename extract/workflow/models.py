"""Opening a model, and the device and mount that the user asks for."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from extract.arguments import explained
from extract.circuits.circuit import DETECTOR, MOUNTS, Mount
from extract.circuits.family import family_of
from extract.circuits.model import INSTANCE, Model
from extract.circuits.mounts import remount
from extract.errors import InputError, file_error, suggest
from extract.footprint import noted
from extract.measurements import CVCurve
from extract.options import Given, Input, ModelLike, SizeLike
from extract.readers.spice.library import Library
from extract.readers.text import load_text
from extract.workflow.cards import model_from_library
from extract.workflow.sizes import at_size


@explained
def load_model(
    model: ModelLike,
    *,
    device: str | None = None,
    mount: str | None = None,
    card: str | None = None,
    cv_table: Input | None = None,
    pins: str | Sequence[str] | None = None,
    include_from: str | PathLike[str] | None = None,
    size: SizeLike | None = None,
) -> Model:
    """From a FitResult, a model.json, or a SPICE file with a `.model ... D(...)` or a `.subckt`.

    A SPICE part lies in series unless `device` or `mount` say otherwise; `card` picks one of
    several by name, and `pins` a subcircuit's anode and cathode. Includes may reach into the
    folder `include_from` as well as the file's own. A saved model remembers its device and mount;
    given another mount, its two-terminal device moves there. A `cv_table` takes the place of the
    depletion law. `size` is the area and the perimeter at which a scalable model is taken.
    """
    part = {"card": card, "cv_table": cv_table, "pins": pins, "include_from": include_from}
    return model_of({"model": model, "device": device, "mount": mount, "size": size, **part})


def opened(
    model: ModelLike,
    wanted: Collection[str],
    device: str | None = None,
    mount: str | None = None,
    card: str | None = None,
    cv_table: Input | None = None,
    pins: str | Sequence[str] | None = None,
    include_from: str | PathLike[str] | None = None,
) -> Model:
    """As `load_model`. A subcircuit's own parameters that are `wanted` become the model's."""
    if not isinstance(model, str | PathLike | Model):
        model = model.model
    if cv_table is not None:
        from extract.workflow.reading import gather

        curve, *others = gather(cv_table).measurements
        if others or not isinstance(curve, CVCurve):
            raise file_error(curve.source.name, "must hold one C-V curve to serve as a law")
        loaded = opened(model, wanted, device, mount, card, None, pins, include_from)
        return family_of(loaded.device).with_cv_table(loaded, curve)
    if mount == DETECTOR:
        part = opened(model, wanted, device, None, card, None, pins, include_from)
        # The bench puts the device itself there, so its circuit can stay whole.
        return replace(part, _in_detector=True)
    if device is not None:
        family_of(device)
    wanted_mount = parse_mount(mount)
    if not isinstance(model, Model):
        source, text = load_text(noted(Path(model)))
        if not text.lstrip().startswith(("{", "[")):
            allowed = [] if include_from is None else [Path(include_from)]
            library = Library(source.name, text, Path(model).parent, *allowed)
            ends = pins.split(",") if isinstance(pins, str) else pins
            names = {name.upper() for name in wanted}
            return model_from_library(library, device, wanted_mount, card, ends, names)
        from extract.outputs.model_file import model_from_json

        model = model_from_json(text, source.name)
    if pins is not None:
        raise InputError("--pins is for a SPICE subcircuit, and this is a saved model")
    if device not in (None, model.device):
        raise InputError(
            f"the model was fitted with --device {model.device}; leave out --device, or refit"
        )
    if wanted_mount is None or wanted_mount == model.mount:
        return model
    if wanted_mount == model.circuit.mount:
        return replace(model, _in_detector=False)
    circuit = remount(model.circuit, wanted_mount)
    notes = model.notes
    if "frequency_hz" in model.coverage and not model._in_detector:
        notes += (
            f"the parasitics were fitted in a {model.mount} mount; the {wanted_mount} mount keeps "
            "only those between anode and cathode",
        )
    return replace(model, circuit=circuit, notes=notes, _in_detector=False)


def parse_mount(mount: str | None) -> Mount | None:
    if mount is not None and mount not in MOUNTS:
        others = [other for other in (*MOUNTS, DETECTOR) if other != mount]
        raise InputError(f"unknown mount '{mount}'; {suggest(mount, others)}")
    return next((known for known in MOUNTS if known == mount), None)


def model_of(asked: Given) -> Model:
    """As a verb's arguments describe it."""
    names, size = ("device", "mount", "card", "cv_table", "pins", "include_from"), asked.get("size")
    wanted = [*asked.get("set", {}), *(() if size is None else INSTANCE)]
    model = opened(asked["model"], wanted, *map(asked.get, names))
    return (model if size is None else at_size(model, size)).with_values(**asked.get("set", {}))
