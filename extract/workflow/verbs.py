"""The public functions that read files or use a model.

Each signature is its command's too, so the work is imported late.
"""

from collections.abc import Iterable, Sequence
from inspect import signature
from typing import TYPE_CHECKING, Annotated

from extract import options
from extract.arguments import explained
from extract.options import Inputs, Option, Quantity, Sweep

if TYPE_CHECKING:
    from extract.analyses.check_result import CheckResult
    from extract.analyses.load_pull import LoadPull
    from extract.analyses.mixer import Mixer
    from extract.analyses.simulate import Simulation
    from extract.measurements import Bias, Measurement
    from extract.outputs.reduction import Reduction


@explained
def read(
    inputs: Annotated[Inputs, options.paths("FILE...", "Files or folders.")],
    *,
    kind: options.Kind = None,
    columns: options.Columns = None,
    units: options.Units = None,
    sense_resistor: options.SenseResistor = None,
    area: options.Area = None,
    temperature: options.Temperature = None,
    bias: options.BiasTee = None,
    fundamental: options.Fundamental = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    harmonic: options.Harmonic = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    video_load: options.VideoLoad = None,
) -> "list[Measurement]":
    """Every measurement in files, folders, archives, DataFrames and Networks; arguments override.

    With `fundamental`, traces become harmonics; with `second_tone` too, two-tone products.
    `attenuation` (dB) and the loss of a `cable` file are added back to measured levels.
    `harmonic` is the order of a table's one column of level, gain or conversion loss.
    """
    given = options.given(locals())
    from extract.workflow import reading

    return reading.read_given(given).measurements


@explained
def reduce(
    inputs: Annotated[Inputs, options.paths("PATH...", "Files, folders or a recipe.")],
    *,
    reference: options.Reference = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    input_loss: Annotated[
        Quantity | None, Option("DB", "A known loss between the generator and the device.")
    ] = None,
    frequency: options.Fundamental = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    harmonic: options.Harmonic = None,
    at_current: Annotated[
        Sweep | None, Option("SWEEP", "Give the forward voltage here, such as 1mA,10mA.")
    ] = None,
    at_voltage: Annotated[
        Sweep | None, Option("SWEEP", "Give the leakage and capacitance here, such as -1V,-5V.")
    ] = None,
    at_frequency: Annotated[
        Quantity | None, Option("F", "Give the figures of S-parameters here.")
    ] = None,
    mount: Annotated[
        str | None, Option("KIND", "one-port, series or shunt. Default: from the S-parameters.")
    ] = None,
    polarity: options.Polarity = None,
    width: options.Width = None,
    budget: options.LabBudget = None,
    open_dummy: options.Open = None,
    short_dummy: options.Short = None,
    thru: options.Thru = None,
    left_fixture: options.Left = None,
    right_fixture: options.Right = None,
    port_extension: options.Extension = None,
    kind: options.Kind = None,
    columns: options.Columns = None,
    units: options.Units = None,
    sense_resistor: options.SenseResistor = None,
    area: options.Area = None,
    temperature: options.Temperature = None,
    bias: options.BiasTee = None,
    video_load: options.VideoLoad = None,
) -> "Reduction":
    """Figures with their errors, tables and plots from any data, with no model (docs/reducing.md).

    `reference` is the same power sweep with a thru in place of the device, or several. A file that
    cannot be read becomes a finding, and does not stop the rest. The other arguments are as in
    `read` and `fit`.
    """
    given = options.given(locals())
    from extract.workflow import reducing

    return reducing.reduce(given)


@explained
def simulate(
    model: options.ModelFile,
    frequency: Annotated[
        Sweep, Option("SWEEP", "Drive frequency, such as 1.2GHz or 1GHz:2GHz:50MHz.")
    ],
    power: Annotated[Sweep, Option("SWEEP", "Available power in dBm: start:stop:step, or a list.")],
    *,
    second_tone: options.SecondTone = None,
    second_power: Annotated[
        Quantity | None, Option("DBM", "Hold the second tone here. Default: equal to the first.")
    ] = None,
    harmonics: Annotated[int, Option("N", "The highest order to show. Default: 7.", int)] = 7,
    circuit: options.OwnCircuit = None,
    ports: options.Ports = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
    temperature: options.Temperature = None,
    bias: options.Biases = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    source: options.SourceOhms = None,
    load: options.LoadOhms = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    bench: options.BenchFile = None,
    video_load: options.VideoLoad = None,
    termination: options.Termination = None,
    video_frequency: Annotated[
        Quantity | None,
        Option("F", "Give a detector's noise here, at each drive. The NEP's default is 1kHz."),
    ] = None,
) -> "Simulation":
    """The output lines up to order `harmonics` at each available input `power` (dBm, per tone).

    Values are SI numbers or text with units. `power`, `frequency` and `bias` may each be a list or
    a sweep such as "10:28:1". `bench` is a file with a [bench] table, or a mapping of its keys,
    which the other arguments override. With `ports`, the model is a SPICE file with a whole
    `circuit` in it (docs/circuits.md). A `video_load` makes it a detector (docs/detectors.md). The
    solver carries as many harmonics as the lines need, and raises ConvergenceError if it cannot.
    """
    given = options.given(locals())
    from extract.workflow import simulation

    return simulation.simulate(given)


@explained
def mixer(
    model: options.ModelFile,
    rf: Annotated[Sweep, Option("SWEEP", "RF frequency, such as 2.5GHz or 2.45GHz:3GHz:50MHz.")],
    lo: Annotated[Quantity, Option("F", "LO frequency.")],
    lo_power: Annotated[Sweep, Option("SWEEP", "Available LO power in dBm, such as 0:13:1.")],
    *,
    lo_harmonic: Annotated[
        int | None, Option("N", "The IF is RF - N x LO. Default: the nearest harmonic.", int)
    ] = None,
    circuit: options.OwnCircuit = None,
    ports: Annotated[
        str | Sequence[str] | None,
        Option("RF[,LO],IF", "The circuit's pins that are 50-ohm ports."),
    ] = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
    temperature: options.Temperature = None,
    bias: options.Biases = None,
    source: options.SourceOhms = None,
    load: options.LoadOhms = None,
    bench: options.BenchFile = None,
) -> "Mixer":
    """Conversion loss, port impedances, isolation and noise figure, for a weak RF signal.

    The RF and the LO come from the bench's source and the IF goes to its load, unless `ports`
    names three pins of a whole `circuit`. A `lo_harmonic` of 2 is a subharmonic mixer, -1 gives
    the sum frequency, and 0 the RF itself. The rest are as in `simulate`; see docs/mixers.md.
    """
    given = options.given(locals())
    from extract.workflow import simulation

    return simulation.mixer(given)


@explained
def check(
    model: options.ModelFile,
    measured: Annotated[
        Inputs, options.paths("[FILE]...", "Harmonics, traces, two-tone data or detector sweeps.")
    ],
    *,
    tolerance: options.Tolerance = 1.0,
    orders: options.Orders = None,
    frequency: options.DriveFrequency = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    harmonic: options.Harmonic = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    reference: options.Reference = None,
    columns: options.Columns = None,
    units: options.Units = None,
    circuit: options.OwnCircuit = None,
    ports: options.Ports = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
    temperature: options.Temperature = None,
    bias: options.BiasTee = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    source: options.SourceOhms = None,
    load: options.LoadOhms = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    bench: options.BenchFile = None,
    video_load: options.VideoLoad = None,
    termination: options.Termination = None,
    fit_bench: options.FitBench = None,
    budget: options.LabBudget = None,
) -> "CheckResult":
    """Hold the model against harmonics, two-tone data or detector sweeps, within `tolerance` (dB).

    `orders` limits the verdict to lines of those orders. `frequency`, `second_tone` and `power`
    state the drive for files that do not. `budget` sizes the bench's errors, and `fit_bench`
    names those to fit: power, flatness or terminations. `reference` is the same sweep with a thru
    for the device (docs/checking.md). The rest are as in `simulate` and `read`.
    """
    given = options.given(locals())
    from extract.workflow import fit_verbs, large_signal

    return large_signal.check(given, signature(fit_verbs.fit))


@explained
def load_pull(
    model: options.ModelFile,
    frequency: options.Frequency,
    power: Annotated[Quantity, Option("DBM", "Available input power.")],
    *,
    harmonic: Annotated[int, Option("N", "The harmonic to tune for. Default: 3.", int)] = 3,
    max_reflection: Annotated[
        float, Option("R", "The tuner's reach. Default: 0.95.", float)
    ] = 0.95,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
    bias: options.BiasTee = None,
    bench: options.BenchFile = None,
) -> "LoadPull":
    """The load that draws most power at one harmonic, with the rest of the `bench` as it is."""
    given = options.given(locals())
    from extract.workflow import simulation

    return simulation.load_pull(given)


@explained
def export(
    model: options.ModelFile,
    format: Annotated[
        str, Option("NAME", "ngspice (default), ltspice, xyce, ads, verilog-a, touchstone or json.")
    ] = "ngspice",
    *,
    bias: Annotated[
        "Quantity | Bias | None", Option("B", "For Touchstone: -2V or 38mA. Default: 0V.")
    ] = None,
    frequency: Annotated[
        str | Iterable[float] | None, Option("SWEEP", "For Touchstone: start:stop:step.")
    ] = None,
    temperature: options.Temperature = None,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
    cv_table: options.CVTable = None,
) -> str:
    """The model's text for ngspice, ltspice, xyce, ads, verilog-a, touchstone or json.

    Touchstone is at a `bias` (0 V by default) and at each `frequency` (Hz; by default the band of
    the model's data). It is at one `temperature`, by default the model's. Verilog-A is held at one
    only if that is given.
    """
    given = options.given(locals())
    from extract.workflow import exporting

    return exporting.export(given)
