"""Whatever is done to a file, reading it gives measurements or an InputError."""

from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

import extract
from tests.readers import test_networks, test_tables, test_traces

SAMPLES = [
    sample if isinstance(sample, bytes) else sample.encode()[:2500]
    for sample in (
        *test_tables.IV_LAYOUTS.values(),
        *test_networks.LAYOUTS.values(),
        *test_traces.LAYOUTS.values(),
        "Pin (dBm),Order,f (GHz),Pout (dBm),Phase (deg),Bias (V)\n0,1,1,-5,3,0\n0,3,3,-40,7,0\n",
        "Pin,Pout,IM3 (dBc),f1 (MHz),T (C)\n0,-5,40,900,25\n5,0,30,900,25\n9,4,22,900,25\n",
        "Pin,P1,P2,P3\n0,-5,<-80,-40\n10,5,,-20\n",
        "V,f (Hz),Cs (pF),D\n0,1e3,5,0.1\n-1,1e3,4,0.1\n-2,1e3,3,0.1\n",
    )
]
PIECES = st.sampled_from(
    [b"", b"\n", b",", b";", b"\t", b" ", b'"', b"#", b"-", b"0", b"1e999", b"nan", b"\0", b"1e308"]
) | st.binary(max_size=3)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 12, 9999]), PIECES), max_size=4
)


@settings(max_examples=1200)
@given(st.sampled_from(SAMPLES), EDITS, st.sampled_from([None, None, 1.2e9]))
def test_only_our_own_errors(tmp_path_factory, sample, edits, fundamental):
    for share, removed, piece in edits:
        place = int(share * len(sample))
        sample = sample[:place] + piece + sample[place + removed :]
    path = tmp_path_factory.getbasetemp() / "mangled"
    path.write_bytes(sample)
    with suppress(extract.InputError):
        found = extract.read(path, fundamental=fundamental)
        assert found and all(len({c.size for c in m.columns().values()}) == 1 for m in found)
