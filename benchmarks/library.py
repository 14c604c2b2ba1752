"""Picking one packaged part from an invented library of 1 MB, against ngspice's reading of it."""

import subprocess
import tempfile
from pathlib import Path

import extract
from benchmarks.balance import best_time

PART = """* Part {k}, in an invented package
.SUBCKT PART{k} 1 2
LA 1 3 0.8n
CP 3 2 130f
LB 3 4 {{lead*2}}
D1 4 2 D1
.MODEL D1 D(IS={k}p N=1.06 RS=6 CJO=0.15p VJ=0.3
+ M=0.2 BV=4.2 IBV=100u EG=0.69 XTI=2 TT=25p)
.ENDS
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        path, deck = Path(folder, "parts.lib"), Path(folder, "deck.cir")
        path.write_text(".param lead=0.3n\n" + "".join(PART.format(k=k) for k in range(1, 5000)))
        deck.write_text(f"t\n.include {path}\nX1 a 0 PART4000\nV1 a 0 0.2\n.op\n.end\n")
        ours = best_time(lambda: extract.load_model(path, card="PART4000"), 3)[1]
        command = ["ngspice", "-b", deck]
        theirs = best_time(lambda: subprocess.run(command, capture_output=True, check=True), 1)[1]
        print(f"{path.stat().st_size / 1e6:.2f} MB: {ours:.2f} s, {ours / theirs:.2f} of ngspice's")


if __name__ == "__main__":
    main()
