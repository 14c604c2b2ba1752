"""The data sets on which the fit is judged: every measured one, and simulated labs.

The measured files are other people's. They lie in the folder that EXTRACT_CORPUS names.
"""

import os
from pathlib import Path

import extract
from tests.support.lab import Lab, random_device

_DUMMIES = {"open_dummy": "ihp-rf/dummy_open_D54.mdm", "short_dummy": "ihp-rf/dummy_short_D64.mdm"}
_BAS70 = {"termination": "open", "video_load": "1Meg"}
_APN1014 = {"termination": "open", "video_load": "10Meg"}

# By name: the patterns of its files, and the options that its source calls for.
MEASURED = {
    "ihp-junction": (["ihp-junction/*"], {}),
    "ihp-junction-iv": (["ihp-junction/*Diode*"], {}),
    "ihp-junction-300K": (["ihp-junction/*300K*"], {}),
    "ihp-forward-300K": (["ihp-junction/*fwd*300K*"], {}),
    "ihp-reverse-343K": (["ihp-junction/*rev*343K*"], {}),
    "ihp-rf": (["ihp-rf/spar_vc.mdm"], _DUMMIES),
    "ihp-rf-raw": (["ihp-rf/spar_vc.mdm"], {}),
    "ihp-nmos-perimeter": (["sizes/ihp-nmos/*"], {}),
    "ihp-hv-area": (["sizes/ihp-nmosHV/*area*"], {}),
    "ihp-hv-perimeter": (["sizes/ihp-nmosHV/*perim*"], {}),
    "sky130": (["sky130/*"], {}),
    "sky130-p-fingers": (["sizes/sky130/high*39p985*"], {}),
    "sky130-p-area": (["sizes/sky130/high*40_by*"], {}),
    "sky130-n-fingers": (["sizes/sky130/low*39p985*"], {}),
    "sky130-n-area": (["sizes/sky130/low*40_by*"], {}),
    "platinum": (["barrier/*.csv"], {}),
    "platinum-300K": (["barrier/300K.csv"], {}),
    "1N5819": (["iv/1N5819.csv"], {}),
    "laser": (["iv/2mm_20C_IV.csv"], {}),
    "expeyes": (["iv/Diode IV.dat"], {}),
    "T279K": (["iv/T279K.txt"], {}),
    "zener-3V9": (["iv/ZD3V9_real_neu.txt"], {"sense_resistor": 199.1}),
    "sipm": (["iv/example_of_IV.txt"], {}),
    "dark-and-lit": (["iv/measurements_with_clusters.csv"], {}),
    "keithley-4200": (["keithley-4200/*"], {}),
    "easyexpert": (["easyexpert/*(26)*"], {}),
    "gaas": (["field/ak_GAAS*"], {}),
    "zener-2V7": (["field/zener-2V7/*"], {"polarity": "reversed"}),
    "zener-2V7-301K": (["field/zener-2V7/*301*"], {"polarity": "reversed"}),
    "zener-9V1": (["field/zener-9V1/*"], {"polarity": "reversed"}),
    "zener-9V1-293K": (["field/zener-9V1/*293*"], {}),
    "irradiated-sensor": (["cv/cv.dat"], {}),
    "gain-layer-sensor": (["field/*.cv"], {}),
    "sms7630-one-port": (["field/sms7630/ONEPORT.s1p"], {}),
    "sms7630-series": (["field/sms7630/SERIES.s2p"], {}),
    "sms7630-shunt": (["field/sms7630/SHUNT.s2p"], {}),
    "bat15": (["rf/bat15/*"], {}),
    "bat15-6GHz": (["rf/bat15/*"], {"windows": {"frequency": ("50MHz", "6GHz")}}),
    "hp423a": (["field/detector/*"], {}),
    "bas70-1": (["rf/bas70/diode1.csv"], _BAS70),
    "bas70-2": (["rf/bas70/diode2.csv"], _BAS70),
    "bas70-3": (["rf/bas70/diode3.csv"], _BAS70),
    "apn1014-frequency": (["rf/apn1014/detector_vs_frequency.csv"], _APN1014),
    "apn1014-power": (["rf/apn1014/detector_vs_power.csv"], _APN1014),
}


def load(name):
    """The measurements of a set, and the options of its fit. "lab-7" is a simulated lab."""
    if name not in MEASURED:
        seed = int(name.removeprefix("lab-"))
        lab = Lab(device := random_device(seed), seed)
        return [lab.iv(), *lab.sweeps()], {"device": device.kind}
    corpus, (patterns, options) = Path(os.environ["EXTRACT_CORPUS"]), MEASURED[name]
    options = {key: corpus / x if key in _DUMMIES else x for key, x in options.items()}
    paths = [path for pattern in patterns for path in sorted(corpus.glob(pattern))]
    return extract.read(paths, sense_resistor=options.pop("sense_resistor", None)), options


def named(words):
    """The sets that a command line asks for: "measured", "labs=100" or single names."""
    names = []
    for word in words:
        if word.startswith("labs="):
            names += [f"lab-{seed}" for seed in range(int(word.removeprefix("labs=")))]
        else:
            names += MEASURED if word == "measured" else [word]
    return names
