"""The time from a value typed in the tuner until its curves and errors have followed.

python -m benchmarks.tuner [EXAMPLE ...]

It is measured in Chromium: from the box's change until the frame after the page's last change has
been painted, as the median of 11 values. "Python" is the share of the errors and the plots' data.
The peer is Matplotlib, which draws the same plots of the same values, as a notebook's slider would.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from matplotlib.figure import Figure

import extract
from extract.outputs.plots.style import rendered
from tests.support.browser import chromium, control, served
from tests.support.models import DATA

CHANGES, SHOWN_PLOTS = 11, 4
SMALL_SIGNAL_S, LARGE_SIGNAL_S = 0.1, 0.5
PAIR, LAB = {"device": "pair"}, {"mount": "shunt", "attenuation": 10}
OWN = {"start": DATA / "own-law/hbv.lib", "refit": "CMAX,CMIN,V0,RS,I0,V1", "fit_harmonics": True}
SERIES = {"device": "polynomial", "mount": "shunt", "fit_harmonics": True}
# The example, its files, the fit's options, the parameter that is changed, and the target.
EXAMPLES = {
    "iv-cv": ("schottky", "iv.csv cv.csv", {}, "RS", SMALL_SIGNAL_S),
    "iv-s": ("gan-tripler/shunt", "iv.csv sparams", PAIR, "RS", SMALL_SIGNAL_S),
    "avalanche": ("avalanche", "sweep", {"device": "avalanche"}, "CD", SMALL_SIGNAL_S),
    "detector": ("schottky", ".", {}, "RS", LARGE_SIGNAL_S),
    "tripler": ("gan-tripler/shunt", ".", PAIR, "RS", LARGE_SIGNAL_S),
    "two-tone": ("lab-day", "iv.csv cv.csv harmonics.csv two_tone.csv", LAB, "RS", LARGE_SIGNAL_S),
    "own-law": ("own-law", ".", OWN, "RS", LARGE_SIGNAL_S),
    "tunnel": ("tunnel-diode", ".", SERIES, "CT0", LARGE_SIGNAL_S),
}
TIMED = """(box, text) => new Promise(done => {
  const doc = Bokeh.documents[0]
  let end = 0, curves = 0, quiet
  const changed = event => {
    curves += event.model?.type == "ColumnDataSource"
    requestAnimationFrame(() => setTimeout(() => { end = performance.now() }))
    clearTimeout(quiet)
    if (curves) quiet = setTimeout(() => { doc.remove_on_change(changed); done(end - start) }, 600)
  }
  doc.on_change(changed)
  const start = performance.now()
  box.value = text
  box.dispatchEvent(new Event("change"))
})"""


def in_python(tuning, name, values):
    """The median seconds for the plots' data, and for those with Matplotlib's pixels."""
    names, own, peer = [view.name for view in tuning.views()[:SHOWN_PLOTS]], [], []
    for value in values:
        started = time.perf_counter()
        tuning.set(name, value)
        for view in tuning.views()[:SHOWN_PLOTS]:
            view.plot()
        own.append(time.perf_counter() - started)
    for value in values[:3]:
        started, figure = time.perf_counter(), Figure(figsize=(9, 6))
        tuning.set(name, value)
        for plot, part in zip(names, figure.subfigures(2, 2).flat, strict=False):
            tuning.plot(plot, ax=part.add_subplot())
        rendered(figure, dpi=100)
        peer.append(time.perf_counter() - started)
    return median(own), median(peer)


def in_the_page(page, folder, name, values):
    with served(folder) as (_, address):
        page.goto(address)
        page.get_by_text("RMS errors now").wait_for()
        page.wait_for_timeout(1000)
        box = control(page, f"value of {name}").locator("input")
        return [box.evaluate(TIMED, repr(value)) / 1000 for value in values]


def main(*titles):
    with chromium() as page:
        for title in titles or EXAMPLES:
            example, files, options, name, target = EXAMPLES[title]
            with tempfile.TemporaryDirectory() as temporary:
                result = extract.fit([DATA / example / own for own in files.split()], **options)
                result.save(folder := Path(temporary, "out"))
                values = [result.model.values[name] * (1.02 + k / 50) for k in range(CHANGES)]
                own, peer = in_python(extract.Tuning(folder), name, values)
                seconds = in_the_page(page, folder, name, values)
            took = median(seconds)
            print(
                f"{title}: {took:.3f} s, at worst {max(seconds):.3f} s, in Python {own:.3f} s; "
                f"{peer / took:.1f} times as fast as the peer; "
                f"{'within' if took <= target else 'OVER'} {target} s",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
