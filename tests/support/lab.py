"""A simulated lab with every imperfection of docs/error-budget.md. None of our solver is used.

The errors are applied in full, not to first order, and ripple comes from two reflections at
random distances rather than from the modes that the fit assumes.
"""

from dataclasses import dataclass, replace

import numpy as np

from extract import Conditions, Harmonics
from extract.measurements import Source
from tests.support import closed_form
from tests.support.closed_form import ROOM_K, vt

FAULTS = frozenset(
    {"vna", "probe", "lead", "chuck", "smu", "heating", "skin", "outlier"}
    | {"power", "flatness", "generator", "mismatch"}
)
NOTE = {"IS": 5e-9, "N": 1.08, "RS": 8.0, "CJO": 3e-13, "VJ": 0.65, "M": 0.45}
NOTE |= {"RPAD": 1.0, "LPAD": 8e-11, "CPAD": 3e-14, "CP": 2.5e-14}
_LINES = 24


@dataclass(frozen=True)
class Device:
    values: dict
    mount: str = "series"
    pair: bool = False
    top_hz: float = 20e9
    energy_ev: float = 0.69
    rth: float = 0.0
    skin_ohm: float = 0.0

    @property
    def kind(self):
        return "pair" if self.pair else "diode"

    def at(self, kelvin):
        """The card at a temperature, with N scaled so that `closed_form` may stay at 27 C."""
        card, ratio = self.values, kelvin / ROOM_K
        exponent = (ratio - 1) * self.energy_ev / vt(kelvin) + 2 * np.log(ratio)
        potential = card["VJ"] + (card["VJ"] - 1.2) * (ratio - 1)
        return card | {
            "IS": card["IS"] * np.exp(exponent / card["N"]),
            "N": card["N"] * ratio,
            "VJ": potential,
            "CJO": card["CJO"] * (card["VJ"] / potential) ** card["M"],
        }

    def operating_point(self, volts, kelvin, lead_ohm=0.0):
        """The current, and each junction's card and voltage."""
        pads = self.values["RPAD"] * (2 if self.mount == "series" else 1)
        sign, rise = (np.sign(volts) or 1.0) if self.pair else 1.0, 0.0
        for _ in range(40 if self.rth else 1):
            card = self.at(kelvin + rise)
            ohm = card["RS"] + pads + lead_ohm
            amps = closed_form.current(card | {"RS": ohm}, sign * volts)
            across = sign * volts - amps * (pads + lead_ohm)
            rise = self.rth * amps * across
        junctions = [(card, across - amps * card["RS"])]
        if self.pair:
            junctions.append((self.at(kelvin), -across))
            amps -= closed_form.current(self.at(kelvin), -across)
        return sign * amps, junctions

    def admittances(self, hertz):
        """The nodal matrix of the mount: ports 0 and 1, then the anode and the cathode."""
        own, jw = self.values, 2j * np.pi * hertz
        pad = own["RPAD"] + jw * own["LPAD"] + self.skin_ohm * (1 + 1j) * np.sqrt(hertz / 1e10)
        matrix = np.zeros((hertz.size, 4, 4), dtype=complex)
        stamp(matrix, 0, 2, 1 / pad)
        stamp(matrix, 2, self.cathode, jw * own["CP"])
        if self.mount == "series":
            stamp(matrix, 1, 3, 1 / pad)
            for node in (2, 3):
                stamp(matrix, node, None, jw * own["CPAD"])
        else:
            stamp(matrix, 1, 2 if self.mount == "shunt" else None, 1 / pad)
            stamp(matrix, 3, None, 1.0)
        return matrix

    @property
    def cathode(self):
        return 3 if self.mount == "series" else None

    def scattering(self, volts, hertz, kelvin=ROOM_K):
        matrix = self.admittances(hertz)
        for card, v in self.operating_point(volts, kelvin)[1]:
            siemens = card["IS"] * np.exp(v / (card["N"] * vt())) / (card["N"] * vt())
            junction = siemens + 2j * np.pi * hertz * closed_form.capacitance(card, v)
            stamp(matrix, 2, self.cathode, 1 / (card["RS"] + 1 / junction))
        matrix[:, [0, 1], [0, 1]] += 1 / 50
        s = np.linalg.inv(matrix)[:, :2, :2] / 25 - np.eye(2)
        return s[:, :1, :1] if self.mount == "one-port" else s

    def levels(self, hertz, drives_dbm, kelvin=ROOM_K, purity=0.0, source=0.0, load=0.0):
        """dBm shaped (drives, 5), by Newton's method on time samples.

        `purity` has the generator's harmonics as ratios, and `source` and `load` the reflections.
        """
        card, orders, count = self.at(kelvin), np.arange(_LINES + 1), 2 * _LINES + 1
        source, load = (50 * (1 + g) / (1 - g) + 0 * orders for g in (source, load))
        matrix = self.admittances(orders * hertz)
        stamp(matrix, 0, None, 1 / source)
        stamp(matrix, 1, None, 1 / load)
        ohms = np.linalg.inv(matrix)
        across = np.array([0, 0, 1, -(self.cathode is not None)])
        inner, feed = ohms @ across @ across, (across @ ohms)[:, 0] / source

        def operator(per_line):
            return np.fft.irfft(
                per_line[:, None] * np.fft.rfft(np.eye(count), axis=0), count, axis=0
            )

        signs = np.array([1.0, -1.0][: 1 + self.pair])
        loop = np.kron(np.outer(signs, signs), operator(inner)) + card["RS"] * np.eye(
            signs.size * count
        )
        rate = np.kron(np.eye(signs.size), operator(2j * np.pi * hertz * orders))
        v, slope_v, found = np.zeros(len(loop)), card["N"] * vt(), []
        for dbm in drives_dbm:
            emf = np.sqrt(8e-3 * source[1].real * 10 ** (dbm / 10)) * ((orders == 1) + purity)
            open_v = np.kron(signs, np.fft.irfft(feed * emf, count) * count / 2)
            for _ in range(300):
                amps = card["IS"] * np.expm1(v / slope_v)
                flow = amps + rate @ _charge(card, v)
                by_v = np.diag((amps + card["IS"]) / slope_v) + rate * closed_form.capacitance(
                    card, v
                )
                step = np.linalg.solve(np.eye(v.size) + loop @ by_v, open_v - v - loop @ flow)
                knee = np.maximum(v, slope_v * np.log(1e-3 / card["IS"]))
                over = np.maximum(v + step - knee, 0.0)
                v = v + step - over + slope_v * np.log1p(over / slope_v)
                if np.abs(step).max() < 1e-9:
                    break
            else:
                raise RuntimeError("the simulated lab's balance did not converge")
            total = 2 * np.fft.rfft(signs @ flow.reshape(signs.size, -1)) / count
            nodes = ohms[:, :, 0] * (emf / source)[:, None] - ohms @ across * total[:, None]
            if self.mount == "one-port":
                leaving = (nodes[:, 0] - 50 * (emf - nodes[:, 0]) / source) / 2
                watts = np.abs(leaving) ** 2 / 100 * (1 - np.abs((load - 50) / (load + 50)) ** 2)
            else:
                watts = np.abs(nodes[:, 1] / load) ** 2 * load.real / 2
            found.append(10 * np.log10(1e3 * watts[1:6] + 1e-30))
        return np.array(found)


def stamp(matrix, first, second, siemens):
    matrix[:, first, first] += siemens
    if second is not None:
        matrix[:, second, second] += siemens
        matrix[:, [first, second], [second, first]] -= np.asarray(siemens)[..., None]


def _charge(card, v):
    vj, m = card["VJ"], card["M"]
    low, beyond = np.minimum(v, vj / 2), np.maximum(v - vj / 2, 0.0)
    ends = closed_form.capacitance(card, vj / 2) + closed_form.capacitance(card, vj / 2 + beyond)
    return card["CJO"] * vj * (1 - (1 - low / vj) ** (1 - m)) / (1 - m) + beyond * ends / 2


def random_device(seed):
    rng = np.random.default_rng((seed, 0))

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    farad, ohm, mount = (
        between(8e-14, 1.2e-12),
        between(4, 30),
        ("series", "shunt", "one-port")[seed % 3],
    )
    values = {"IS": between(1e-13, 1e-7), "N": rng.uniform(1.03, 1.6), "RS": ohm, "CJO": farad}
    values |= {"VJ": rng.uniform(0.55, 0.95), "M": rng.uniform(0.3, 0.55)}
    values |= {"RPAD": ohm * between(0.04, 0.2), "LPAD": between(4e-11, 2e-10)}
    values |= {"CP": farad * between(0.04, 0.25)}
    values |= {"CPAD": farad * between(0.05, 0.2)} if mount == "series" else {}
    top_hz = float(np.clip(20e9 * np.sqrt(3e-13 / farad), 10e9, 40e9))
    return Device(values, mount, seed % 2 == 1, top_hz, rng.uniform(0.6, 1.0))


class Lab:
    """One draw of the `faults`, at `size` times their typical sizes."""

    def __init__(self, device, seed, faults=FAULTS, size=1.0):
        self._seed, self._faults, self._size = seed, faults, size
        self.kelvin = ROOM_K + 3 * self._draw("chuck").real
        rth, skin = (self._uniform(name, 0.5, 1.5) for name in ("heating", "skin"))
        self.ideal, self.device = device, replace(device, rth=500 * rth, skin_ohm=0.3 * skin)
        top_v = closed_form.voltage(device.values | {"RS": 1.2 * device.values["RS"]}, 0.012)
        knee_v = closed_form.voltage(device.values, 1e-3)
        self.top_v = closed_form.voltage(device.values | {"RS": 1.2 * device.values["RS"]}, 0.025)
        forward = [knee_v - 0.16, knee_v - 0.06, knee_v + 0.03, min(top_v, knee_v + 0.15)]
        if device.pair:
            self.biases = np.array([*(0.0 - v for v in forward[1:]), 0, forward[0] / 2, *forward])
        else:
            self.biases = np.array([-3, -2, -1, -0.5, 0, *forward])
        self.biases = self.biases.round(3)
        self.drive_hz, self.drives_dbm = (
            device.top_hz / 10,
            np.arange(-2.0, 14, 3) + 8 * (knee_v - 0.35),
        )
        self.bad = self._rng("outlier").integers(self.biases.size) if "outlier" in faults else None

    def _rng(self, name, *more):
        return np.random.default_rng((self._seed, *name.encode(), *more))

    def _draw(self, name, *more, shape=()):
        """Complex, with each part of unit deviation."""
        parts = self._rng(name, *more).standard_normal((2, *shape))
        return (parts[0] + 1j * parts[1]) * self._size * (name in self._faults)

    def _uniform(self, name, low, high):
        return self._rng(name).uniform(low, high) * self._size * (name in self._faults)

    def iv(self):
        lowest = -self.top_v if self.ideal.pair else -3.0
        volts = np.r_[
            np.linspace(lowest, 0, 30 + 40 * self.ideal.pair, False), np.linspace(0, self.top_v, 71)
        ]
        errors, gains = self._draw("smu", shape=(3,)).real, self._draw("smu", 1, shape=(20,)).real
        lead_ohm, set_v = (
            self._uniform("lead", 0.2, 1.0),
            volts * (1 + 2e-4 * errors[0]) + 3e-4 * errors[1],
        )
        amps = np.array([self.device.operating_point(v, self.kelvin, lead_ohm)[0] for v in set_v])
        ranges = np.clip(-np.log10(np.abs(amps) + 1e-19), 0, 19).astype(int)
        amps = amps * (1 + 5e-4 * gains[ranges]) + 5e-11 * errors[2]
        amps = closed_form.noisy(amps, 2e-3, 1e-11, (self._seed, 1))
        return closed_form.iv_curve(volts, amps, temperature_k=ROOM_K)

    def cv(self, noise=2e-3):
        volts, own = np.linspace(-3, 0, 31), self.device.at(self.kelvin)
        farads = closed_form.capacitance(own, volts) + own["CP"]
        return closed_form.cv_curve(volts, closed_form.noisy(farads, noise, seed=(self._seed, 2)))

    def sweeps(self, points=80, biases=None):
        hertz = np.linspace(1, points, points) * self.ideal.top_hz / points
        ports = 1 if self.ideal.mount == "one-port" else 2

        def term(size, *key):
            steady, *echoes = self._draw("vna", *key, shape=(3,)) * size / np.sqrt(2)
            delays = self._rng("ripple", *key).uniform(0.05e-9, 0.9e-9, 2)
            return steady + np.exp(-2j * np.pi * np.outer(hertz, delays)) @ echoes / np.sqrt(8)

        directivity, match = (
            np.stack([term(0.01, k, port) for port in range(ports)], 1)[:, None] * np.eye(ports)
            for k in (1, 2)
        )
        tracking = 1 + np.stack([term(0.0058, 3, k) for k in range(ports**2)], 1)
        slopes = np.deg2rad(0.5) * self._draw("vna", 4, shape=(ports**2,)).real
        tracking = (tracking * np.exp(1j * np.outer(hertz / 20e9, slopes))).reshape(
            -1, ports, ports
        )
        metres = 10e-6 * self._draw("probe", shape=(ports,)).real
        turn = np.exp(-2j * np.pi * hertz[:, None, None] * np.add.outer(metres, metres) * 2.5 / 3e8)
        found = []
        for k, bias in enumerate(self.biases if biases is None else biases):
            s = self.device.scattering(bias, hertz, self.kelvin)
            if k == self.bad:
                apart = np.eye(ports) - s
                s = s + apart[:, :, :1] * apart[:, :1] * 2 / (100 + 2 * apart[:, :1, :1])
            s = s * turn
            s = directivity + tracking * (s @ np.linalg.inv(np.eye(ports) - match @ s))
            found.append(closed_form.network(hertz, s, bias, 1e-3, (self._seed, 3, k)))
        return found

    def true_levels(self):
        """Of the device itself on a perfect bench at 27 C."""
        return replace(self.device, rth=0.0).levels(self.drive_hz, self.drives_dbm)

    def harmonics(self):
        orders = np.arange(_LINES + 1)
        purity, source, load = (
            size * np.exp(1j * np.angle(own)) * (own != 0) * self._size
            for size, own in (
                (0.01 * (orders > 1) * (orders < 6), self._draw("generator", shape=orders.shape)),
                (0.1 * (orders > 0), self._draw("mismatch", 1, shape=orders.shape)),
                (0.1 * (orders > 0), self._draw("mismatch", 2, shape=orders.shape)),
            )
        )
        drives = self.drives_dbm + 0.3 * self._draw("power").real
        levels = self.device.levels(self.drive_hz, drives, self.kelvin, purity, source, load)
        levels += 0.5 * self._draw("flatness", shape=(5,)).real
        levels += self._rng("noise").normal(0, 0.05, levels.shape)
        order = np.tile(np.arange(1, 6), len(drives))
        seen = levels.ravel() > -90
        return Harmonics(
            source=Source("harmonics", simulated=True),
            conditions=Conditions(frequency_hz=self.drive_hz),
            frequency_hz=(order * self.drive_hz)[seen],
            power_dbm=levels.ravel()[seen],
            order=order[seen],
            input_dbm=np.repeat(self.drives_dbm, 5)[seen],
        )
