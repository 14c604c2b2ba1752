"""One side of a fixture as a launch and a lossy line, fitted to its standards."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from extract.arrays import ComplexArray, FloatArray
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import format_value

# A line has 2 values and 4 of loss. A launch has 3 reactances, and the length of its connector.
_LINE, _LAUNCH = 6, 4
_MOST_POINTS, _STEP = 100, 1.5e-8
# A launch is added where it lessens the miss by this factor.
_BETTER = 1.5
# Where the standards cannot tell a launch from more line, a reactance of this share of 50 ohm at
# the top frequency costs about as much as one point's noise.
_USUAL_LAUNCH = 0.1
# No analyser repeats better than this, so a smaller miss means nothing.
_LEAST_MISS = 1e-4


class Feed(NamedTuple):
    """From the analyser inward: a `launch`, if any, and then a `line`.

    The line's values are ln(Z/50 ohm), its phase in radians, its losses in nepers that go as
    sqrt(f) and as f, its DC resistance over 50 ohm, and the part of the first loss that is the
    metal's. The launch is a shunt, a series and a shunt reactance, and the phase of a matched
    connector before them. All are at `top_hz`, so that they are of order one. Each
    may also be a column of values, for several feeds at once.
    """

    top_hz: float
    line: FloatArray
    launch: FloatArray

    @property
    def phase(self) -> Any:
        """In all, at `top_hz`. A small reactance delays a wave by half its size."""
        return self.line[1] + self.launch[:-1].sum(axis=0) / 2 + self.launch[-1:].sum(axis=0)

    @property
    def delay_s(self) -> float:
        return float(self.phase / (2 * np.pi * self.top_hz))

    def __str__(self) -> str:
        ohm = format_value(REFERENCE_OHM * np.exp(self.line[0]), "ohm", 3)
        line = f"a line of {ohm}, {format_value(self.delay_s, 's', 3)} long"
        return "a launch and " * bool(self.launch.size) + line

    def chain(self, frequency_hz: FloatArray) -> ComplexArray:
        """The ABCD matrix at each frequency, with impedances in units of 50 ohm."""
        x = frequency_hz / self.top_hz
        log_z, phase, skin, dielectric, resistance, metal = self.line
        z, turn = np.exp(log_z), (1j * phase + dielectric) * x + skin * np.sqrt(x)
        # Loss in the metal makes the line's impedance complex, and adds as much reactance.
        metal = metal * np.sqrt(x)
        ohms, siemens = z * (turn + (1 + 2j) * metal) + resistance, (turn - metal) / z
        gamma = np.sqrt(ohms * siemens)
        cosh, sinhc = np.cosh(gamma), np.sinc(1j * gamma / np.pi)
        line = _matrix(cosh, ohms * sinhc, siemens * sinhc, cosh)
        if not self.launch.size:
            return line
        cos, sin = np.cosh(lead := 1j * self.launch[-1] * x), np.sinh(lead)
        return cascade(_matrix(cos, sin, sin, cos), ladder(self.launch[:-1], x), line)


def ladder(sizes: FloatArray, x: FloatArray) -> ComplexArray:
    """The ABCD matrices of a shunt j size x, a series one, and so on in turn."""
    a, b, c, d = 1 + 0j * x, 0j * x, 0j * x, 1 + 0j * x
    for k, step in enumerate(1j * size * x for size in sizes):
        if k % 2:
            b, d = b + a * step, d + c * step
        else:
            a, c = a + b * step, c + d * step
    return _matrix(a, b, c, d)


def cascade(*chains: ComplexArray) -> ComplexArray:
    """Their product, over which NumPy's own takes far longer."""
    return reduce(lambda a, b: a[..., :1] * b[..., :1, :] + a[..., 1:] * b[..., 1:, :], chains)


def turned(chain: ComplexArray) -> ComplexArray:
    """A reciprocal two-port with its ports exchanged."""
    return _matrix(chain[..., 1, 1], chain[..., 0, 1], chain[..., 1, 0], chain[..., 0, 0])


def scattering(chain: ComplexArray) -> ComplexArray:
    a, b, c, d = (chain[..., row, column] for row in (0, 1) for column in (0, 1))
    s = _matrix(a + b - c - d, 2 * (a * d - b * c), 2 + 0 * a, b + d - a - c)
    return np.asarray(s / (a + b + c + d)[..., None, None])


def phase_at_top(frequency_hz: FloatArray, wave: ComplexArray) -> float:
    """The phase lag (rad) of a delayed wave at the top frequency, with all its whole turns."""
    x, lag = frequency_hz / frequency_hz[-1], -np.unwrap(np.angle(wave))
    lag -= 2 * np.pi * np.round(np.polyfit(x, lag, 1)[1] / (2 * np.pi))
    return float(x @ lag / (x @ x))


def excess(errors: ComplexArray) -> tuple[float, float]:
    """The RMS of the smooth part of errors[frequency, ...], and the least that their noise shows.

    That is three standard errors of the mean square, and the former is never below it.
    """
    noise = float(np.mean(np.abs(np.diff(errors, 2, axis=0)) ** 2) / 6)
    least = max(3 * noise / np.sqrt(errors.size), _LEAST_MISS**2)
    return max(float(np.mean(np.abs(errors) ** 2)) - noise, least) ** 0.5, least**0.5


# The S-parameters that some feeds give at some frequencies, with some further reactances.
Response = Callable[[Sequence[Feed], FloatArray, FloatArray], ComplexArray]


def fit_feeds(
    response: Response,
    frequency_hz: FloatArray,
    measured: ComplexArray,
    phase: float,
    echoes: Sequence[ComplexArray],
    further: int = 0,
) -> tuple[list[Feed], float]:
    """Feeds that share one line, of about this `phase`, and the RMS by which they miss.

    There is a launch for each of the `echoes`, its own reflections, if that helps. With no echo
    there is one feed, a bare line.
    """
    from scipy.optimize import least_squares

    top_hz, count = float(frequency_hz[-1]), len(echoes)
    some = slice(None, None, -(-frequency_hz.size // _MOST_POINTS))

    def feeds(values: FloatArray) -> list[Feed]:
        launches = np.split(values[_LINE:][: count * _LAUNCH], max(count, 1))
        return [Feed(top_hz, values[:_LINE], launch) for launch in launches]

    def errors(values: FloatArray, rows: slice) -> ComplexArray:
        rest = values[_LINE + count * _LAUNCH :]
        return response(feeds(values), rest, frequency_hz[rows]) - measured[rows]

    def fitted(start: FloatArray, pull: FloatArray) -> tuple[float, float, FloatArray]:
        def residuals(each: FloatArray) -> FloatArray:
            """A row for each row of values."""
            own = errors(values := each.T[..., None], some).reshape(len(each), -1)
            # Nothing shows where between two launches the device sits, so it is in the middle.
            uneven = np.diff(np.hstack([feed.phase for feed in feeds(values)]))
            every = np.hstack([own.real, own.imag, uneven, pull * (each - start)[:, _LINE:]])
            return np.asarray(np.nan_to_num(every, nan=9, posinf=9, neginf=9))

        def jacobian(values: FloatArray) -> FloatArray:
            steps = _STEP * np.maximum(np.abs(values), 1.0)
            here, *moved = residuals(np.vstack([values, values + np.diag(steps)]))
            return np.asarray((moved - here).T / steps)

        limits = {"ftol": 1e-4, "max_nfev": 60}
        values = least_squares(lambda at: residuals(at[None])[0], start, jacobian, **limits).x
        return *excess(np.nan_to_num(errors(values, slice(None)), nan=9)), values

    def launched(leads: Sequence[float]) -> FloatArray:
        launches = np.outer(leads, np.eye(_LAUNCH)[-1]).ravel()
        line = (phase - np.mean(leads)) * np.eye(_LINE)[1]
        return np.concatenate([line, launches, np.zeros(further)])

    miss, least, values = fitted(phase * np.eye(_LINE)[1], np.zeros(0))
    to_beat, x = miss / _BETTER, frequency_hz / top_hz
    places = np.linspace(0, phase, 200, endpoint=False)
    loudest = [places[np.abs(np.exp(2j * np.outer(places, x)) @ (x * e)).argmax()] for e in echoes]
    for leads in (
        ([0.0] * count, loudest, *np.outer([1 / 3, 2 / 3], [phase] * count)) if count else ()
    ):
        if to_beat > least:
            pull = np.full(count * _LAUNCH + further, 3 * least / _USUAL_LAUNCH)
            # A connector is so like more line that it is held at 0 until it proves needed.
            pull[_LAUNCH - 1 : count * _LAUNCH : _LAUNCH] = 0 if any(leads) else 1e3
            trial = fitted(launched(leads), pull)
            if trial[0] < to_beat:
                miss, least, values = trial
                to_beat = miss / _BETTER
    return feeds(values), miss


def _matrix(*entries: ArrayLike) -> ComplexArray:
    both = np.stack(np.broadcast_arrays(*entries), axis=-1)
    return both.reshape(*both.shape[:-1], 2, 2)
