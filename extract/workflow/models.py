"""Opening a model, and the device and mount that the user asks for."""

from dataclasses import replace
from pathlib import Path

from extract.circuits.circuit import MOUNTS, Mount
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.circuits.mounts import remount
from extract.errors import InputError, file_error, suggest
from extract.measurements import CVCurve
from extract.options import Given, Input, ModelLike
from extract.readers.text import load_text
from extract.workflow.cards import model_from_card


def load_model(
    model: ModelLike,
    *,
    device: str | None = None,
    mount: str | None = None,
    card: str | None = None,
    cv_table: Input | None = None,
) -> Model:
    """Open a model.json, or a text file with a SPICE `.model ... D(...)` card.

    A card becomes one diode in series unless `device` or `mount` say otherwise; `card` picks one
    of several by name. A saved model remembers its device and mount; given another mount, its
    two-terminal device moves there. A `cv_table` takes the place of the depletion law.
    """
    if cv_table is not None:
        from extract.workflow.reading import gather

        curve, *others = gather(cv_table).measurements
        if others or not isinstance(curve, CVCurve):
            raise file_error(curve.source.name, "must hold one C-V curve to serve as a law")
        loaded = load_model(model, device=device, mount=mount, card=card)
        return loaded._family.with_cv_table(loaded, curve)
    if device is not None:
        family_of(device)
    wanted_mount = parse_mount(mount)
    if not isinstance(model, Model):
        source, text = load_text(Path(model))
        if not text.lstrip().startswith(("{", "[")):
            return model_from_card(text, source.name, device, wanted_mount, card)
        from extract.outputs.model_file import model_from_json

        model = model_from_json(text, source.name)
    if device not in (None, model.device):
        raise InputError(
            f"the model was fitted with --device {model.device}; leave out --device, or refit"
        )
    if wanted_mount is None or wanted_mount == model.mount:
        return model
    circuit = remount(model.circuit, wanted_mount)
    notes = model.notes
    if "frequency_hz" in model.coverage:
        notes += (
            f"the parasitics were fitted in a {model.mount} mount; the {wanted_mount} mount keeps "
            "only those between anode and cathode",
        )
    return replace(model, circuit=circuit, notes=notes)


def parse_mount(mount: str | None) -> Mount | None:
    if mount is not None and mount not in MOUNTS:
        raise InputError(f"unknown mount '{mount}'; {suggest(mount, MOUNTS)}")
    return next((known for known in MOUNTS if known == mount), None)


def model_of(given: Given) -> Model:
    """As a verb's arguments describe it."""
    own = {name: given.get(name) for name in ("device", "mount", "card", "cv_table")}
    return load_model(given["model"], **own)
