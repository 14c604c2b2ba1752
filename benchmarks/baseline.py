"""Each set's fit beside a recorded one: `baseline [SET ...]`, or `baseline record FILE [SET ...]`.

baseline.json holds the parts, values, errors and time of release 020a782. An error is the RMS over
all the judged points of one kind of data.
"""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import extract
from benchmarks import sets

RECORDED = Path(__file__).with_suffix(".json")
MOST_GROWTH = 1.1


def summary(measurements, options):
    started = time.process_time()
    result = extract.fit(measurements, **options)
    seconds, errors = time.process_time() - started, {}
    for data in result.comparisons:
        errors.setdefault(data.kind, []).extend(data.error[data.judged].ravel())
    return {
        "quality": result.quality,
        "parts": sorted(trial.title for trial in result.trials if trial.accepted),
        "parameters": {n: [p.value, p.stderr, p.status] for n, p in result.parameters.items()},
        "errors": {kind: float(np.sqrt(np.mean(np.square(x)))) for kind, x in errors.items() if x},
        "left_out": sum(int((~data.used).sum()) for data in result.comparisons),
        "seconds": seconds,
    }


def fitted(name):
    try:
        return summary(*sets.load(name))
    except extract.ExtractError as error:
        return {"refused": type(error).__name__}


def growth(now, before):
    """Each kind of data's error, over the recorded one."""
    return {kind: now["errors"][kind] / error for kind, error in before["errors"].items()}


def record(path, fits):
    def rounded(text):
        return float(f"{float(text):.5g}")

    rows = json.loads(json.dumps(fits), parse_float=rounded).items()
    lines = (f"{json.dumps(name)}: {json.dumps(fit, separators=(',', ':'))}" for name, fit in rows)
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def report(fits):
    recorded = json.loads(RECORDED.read_text())
    for name, now in fits.items():
        before = recorded[name]
        if "refused" in now or "refused" in before:
            print(f"{name}: {before.get('refused', 'fitted')}, now {now.get('refused', 'fitted')}")
            continue
        ratios = growth(now, before)
        errors = (f"{kind} {now['errors'][kind]:.3g} (x{x:.2f})" for kind, x in ratios.items())
        names = [{*fit["parameters"]} for fit in (now, before)]
        changes = [f"+{n}" for n in sorted(names[0] - names[1])]
        changes += [f"-{n}" for n in sorted(names[1] - names[0])]
        print(
            f"{name}: {'WORSE ' * (max(ratios.values(), default=0) > MOST_GROWTH)}"
            f"{before['quality']} to {now['quality']}; {', '.join(errors)}; "
            f"{now['seconds']:.1f} s, recorded {before['seconds']:.1f} s; {' '.join(changes)}"
        )


def main(*words):
    path, words = (words[1], words[2:]) if words[:1] == ("record",) else (None, words)
    names = sets.named(words or ["measured"])
    with ProcessPoolExecutor() as pool:
        fits = dict(zip(names, pool.map(fitted, names), strict=True))
    record(path, fits) if path else report(fits)


if __name__ == "__main__":
    main(*sys.argv[1:])
