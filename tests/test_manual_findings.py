"""docs/findings.md explains every code that the source can give a finding, and no other."""

import ast
import re

from tests.support.models import DATA

ROOT = DATA.parent
MAKERS = ("Finding", "finding")
# The calls that do not spell their code out, each with the modules whose (code, message) pairs feed
# it. The first two only pass on the code of another call.
INDIRECT = {
    ("reduction/curve_figures.py", "code"): (),
    ("reduction/by_bias.py", "own.code"): (),
    ("families/polynomial/fit.py", "code"): ("fit.py", "judgement.py"),
}


def first_arguments(tree):
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] in MAKERS:
            yield from call.args[:1] or [own.value for own in call.keywords if own.arg == "code"]


def codes_in_pairs(tree):
    """Of the pairs that are yielded or generated."""
    for node in ast.walk(tree):
        match node:
            case ast.Yield(ast.Tuple([ast.Constant(str(code)), _])):
                yield code
            case ast.GeneratorExp(ast.Tuple([ast.Constant(str(code)), _])):
                yield code


def codes_in(package):
    for path in package.rglob("*.py"):
        for code in first_arguments(ast.parse(path.read_text())):
            if isinstance(code, ast.Constant):
                yield code.value
                continue
            place = path.relative_to(package).as_posix(), ast.unparse(code)
            assert place in INDIRECT, f"{place}: spell the code out, or add it to INDIRECT"
            for name in INDIRECT[place]:
                yield from codes_in_pairs(ast.parse(path.with_name(name).read_text()))


def explained():
    """The codes of the rows that have both a meaning and a remedy."""
    page = (ROOT / "docs/findings.md").read_text()
    rows = re.findall(r"^\| ((?:`\w+`(?:, )?)+) \| \S.* \| \S.* \|$", page, re.MULTILINE)
    return [code for row in rows for code in re.findall(r"\w+", row)]


def test_each_code_is_explained_once():
    assert sorted(explained()) == sorted(set(codes_in(ROOT / "extract")))


def test_a_new_code_is_noticed(tmp_path):
    calls = 'Finding("first", text, name)\nfindings.Finding(code="second")\nfinding("third", a, b)'
    (tmp_path / "new.py").write_text(calls)
    assert set(codes_in(tmp_path)) == {"first", "second", "third"}
