"""A batch on cores and on a Dask cluster, with bad devices, changes and kills."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import extract
from tests.support.models import DATA


@pytest.fixture
def wafer(tmp_path):
    return extract.copy_example("wafer", tmp_path / "wafer")


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8") as file:
        return {row["device"]: row for row in csv.DictReader(file)}


def test_a_wafer_its_failures_and_a_second_run(cli, wafer, tmp_path):
    out = tmp_path / "out"
    shutil.copytree(wafer / "x0_y0", wafer / "=cmd()<b>")
    (wafer / "empty").mkdir()
    (wafer / "recipe.toml").write_text('files = ["iv.csv"]\nplain = true')
    (wafer / "coordinates.csv").write_text("device;x;y\n=cmd()<b>;3,0;0\n")
    found = cli("batch", wafer, "-o", out, "--json").json
    rows = summary(out)
    assert (found["ok"], found["failed"], found["outliers"]) == (21, 2, {"x1_y-1": ["RS"]})
    assert (rows["x-2_y1"]["status"], rows["x-2_y1"]["RS"]) == ("failed", "")
    assert "not a diode" in rows["x-2_y1"]["reason"]
    assert float(rows["x0_y2"]["RS"]) == pytest.approx(9.2, rel=0.01)
    assert (rows["x0_y2"]["y"], rows["x0_y2"]["CJO"], rows["'=cmd()<b>"]["x"]) == ("2", "", "3")
    report = (out / "report.html").read_text()
    assert "Map of RS" in report and "()<b>" not in report
    low, typical, high = (
        extract.load_model(out / f"corners/{card}.json").values["RS"]
        for card in ("rs_low", "typical", "rs_high")
    )
    assert low < typical < high < 12

    shutil.copy(wafer / "x-2_y1/iv.csv", wafer / "x0_y1/iv.csv")
    (out / "devices/x0_y2/model.lib").write_text("cut short")
    again = extract.batch(wafer, out, jobs=1)
    assert again.reused == 21, "the changed one and the damaged one are done again"
    assert summary(out)["x0_y1"]["status"] == "failed"
    assert not (out / "devices/x0_y1/model.json").exists()
    assert ".subckt" in (out / "devices/x0_y2/model.lib").read_text()


def test_resuming_after_a_kill(wafer, tmp_path):
    out = tmp_path / "out"
    for folder in sorted(wafer.glob("x0*")):
        shutil.copytree(folder, wafer / f"again {folder.name}")
    running = subprocess.Popen(
        [sys.executable, "-m", "extract", "batch", wafer, "-o", out, "-j", "1"]
    )
    while len(list(out.glob("devices/*/result.json"))) < 3 and running.poll() is None:
        time.sleep(0.01)
    running.kill()
    running.wait()
    finished = {path: path.stat().st_mtime_ns for path in out.glob("devices/*/result.json")}
    assert all(json.loads(path.read_text()) for path in finished)
    result = extract.batch(wafer, out, jobs=1)
    assert 3 <= result.reused == len(finished) < len(result.rows)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in finished.items())


def test_a_killed_local_worker_loses_nothing(wafer, tmp_path):
    import psutil

    def kill_one(done, total):
        if done == total - 3:
            workers = [
                p for p in psutil.Process().children() if "LokyProcess" in " ".join(p.cmdline())
            ]
            workers[0].kill()

    result = extract.batch(wafer, tmp_path / "out", jobs=1, plain=True, progress=kill_one)
    assert len(result.fitted) == 20


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_that_loses_a_worker(wafer, tmp_path):
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **settings) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_one(done, total):
            if done == 2:
                os.kill(victim, signal.SIGKILL)

        address = cluster.scheduler_address
        result = extract.batch(wafer, tmp_path / "out", scheduler=address, progress=kill_one)
    assert len(result.fitted) == 20
    alone = extract.fit(wafer / "x0_y0").model.values["RS"]
    assert float(summary(tmp_path / "out")["x0_y0"]["RS"]) == pytest.approx(alone)


def test_refusals(cli, wafer, tmp_path):
    cli("batch", wafer, "-o", wafer).assert_refused("mix results")
    cli("batch", wafer, "-o", wafer / "x0_y0").assert_refused("a device's files")
    cli("batch", DATA / "varactor", "-o", tmp_path / "out").assert_refused("no subfolders")
    cli("batch", wafer, "-o", tmp_path / "out", "--fix", "RZ=1").assert_refused("unknown parameter")
    (wafer / "coordinates.csv").write_text("device,x,y\nx0_y0,left,1\n")
    cli("batch", wafer, "-o", tmp_path / "out").assert_refused("coordinates.csv, line 2")
