"""docs/statistics.png: the true values, the fits and ngspice's draws of a simulated wafer.

Run from the repository's root: python -m scripts.make_statistics_figure
"""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import extract
from tests.support import wafers

DIES = 200


def main():
    rng = np.random.default_rng(0)
    cards = wafers.true_cards(DIES, rng)
    with tempfile.TemporaryDirectory() as scratch:
        wafers.write_wafer(Path(scratch, "wafer"), cards, rng, cv=0.005)
        batch = extract.batch(Path(scratch, "wafer"), Path(scratch, "out"))
        clouds = {
            "true values": {
                name: np.array([card[name] for card in cards]) for name in wafers.NAMES
            },
            "fits": {name: batch.column(name) for name in wafers.NAMES},
            "draws in ngspice": wafers.monte_carlo(Path(scratch, "out/statistics.lib"), DIES),
        }
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for k, (panel, (title, cloud)) in enumerate(zip(panels, clouds.items(), strict=True)):
        panel.plot(cloud["VJ"], cloud["M"], ".", color=f"C{k}")
        panel.set(title=f"{title}: σ(VJ) = {1e3 * cloud['VJ'].std():.0f} mV", xlabel="VJ (V)")
    panels[0].set_ylabel("M")
    figure.suptitle(f"A SIMULATED wafer of {DIES} dies")
    figure.savefig(Path(__file__).parents[1] / "docs/statistics.png", dpi=100)


if __name__ == "__main__":
    main()
