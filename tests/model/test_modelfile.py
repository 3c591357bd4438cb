import pytest
from common import PREY

import fracdyn as fd
from fracdyn.papers.shipped import MODELS

# Format 1. This text must stay readable in every later release.
CLEAN = """name = "Logistic prey"
order = 0.9
step = 0.1
[equations]
x = "r*x*(1 - x) - x*y"
y = "b*x*y - d*y"
[parameters]
r = 1.0
b = 0.5
d = 0.2
[start]
x = 0.5
y = 0.4
"""
PASTED = CLEAN.replace("*", "·").replace(" - ", " – ")


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "model.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return fd.read_model(path)

    return read


SAME = {
    "clean": CLEAN,
    "with its format": "format = 1\n" + CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": PASTED.encode("utf-16"),
    "UTF-16 without a mark": PASTED.encode("utf-16-be"),
    "code page": PASTED.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "curly quotes": CLEAN.replace('= "', "= “").replace('"', "”"),
    "single curly quotes and comments": CLEAN.replace('= "', "= ‘").replace('"', "’ # it’s so"),
    "no quotes": CLEAN.replace('"', ""),
    "other case": CLEAN.replace("[equations]", "[Equations]").replace("[start]", "[ START ]").replace("order", "Order"),
    "numbers in quotes": CLEAN.replace("0.5", '"0.5"').replace("0.9", "'9/10'"),
    "decimal commas": CLEAN.replace("0.", "0,"),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u00a0"),
    "start as a list": "start = [0.5, 0.4]\n" + CLEAN.partition("[start]")[0],
    "start in another order": CLEAN.replace("x = 0.5\ny = 0.4", "y = 0.4\nx = 0.5"),
}


@pytest.mark.parametrize("variant", SAME)
def test_reads_the_same_however_saved(read, variant):
    case = read(SAME[variant])
    assert (case.name, case.model, case.start, case.order, case.step) == ("Logistic prey", PREY, (0.5, 0.4), 0.9, 0.1)


def test_greek_keys_need_no_quotes(read):
    assert read(CLEAN.replace("b*", "beta*").replace("b =", "β =")).model.rates([1, 1])[1] == pytest.approx(0.3)


@pytest.mark.parametrize("order", ["[0.9, 0.7]", "{y = 0.7, x = 0.9}", "[“0,9”, “0,7”]"])
def test_an_order_for_each_variable(read, order):
    assert read(CLEAN.replace("0.9", order)).order == (0.9, 0.7)


def test_says_what_it_assumed(read):
    assert "Windows-1252" in read(SAME["code page"]).notes[0]
    assert "No equation uses k" in read(CLEAN.replace("r = 1.0", "r = 1.0\nk = 2")).notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("order", "alpha", "line 2: unknown key 'alpha': did you mean 'order'"),
        ("[parameters]", "[paramters]", "line 7: unknown key.*did you mean 'parameters'"),
        ("d = 0.2\n", "", "line 6: equation for y: column 9.*unknown name 'd'"),
        ("- x*y", "- xy", r"line 5: .*write x\*y"),
        ("b*x", "0,5*x", "line 6: .*decimal comma"),
        ("r = 1.0", "r = 1,000", "line 8: .*ambiguous"),
        ("r = 1.0", "r = nan", "line 8: .*NaN"),
        ("r = 1.0", "r = 1.0\nr = 2", "line 9.*twice"),
        ("r = 1.0", "r: 1.0", "line 8.*name = 1.5"),
        ("y = 0.4", "", "line 11: start has no value for y"),
        ("y = 0.4", "y = 0.4\nstep = 1", "unknown variable in start, 'step'"),
        ("0.9", "1.5", r"line 2: order must be in \(0, 1\]"),
        ("0.9", "[0.9]", "line 2: order has length 1"),
        ("step = 0.1", "step = 0", "line 3: step must be positive"),
        ("step = 0.1", "", "step is missing"),
        ("step = 0.1", "step = 0.1\nformat = 2", "format 1 only"),
        ("step = 0.1", "step = " + "[" * 5000, "nested|line 3"),
        ("step = 0.1", "#" * 2_000_000, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_placed(read, old, new, message):
    with pytest.raises(ValueError, match=f"^model.toml: .*({message})"):
        read(CLEAN.replace(old, new))


def test_a_fault_in_another_code_page_names_the_encoding(read):
    with pytest.raises(ValueError, match="save it as UTF-8"):
        read(CLEAN.replace("b*", "β*").replace("b =", "beta =").encode("cp1253"))


def test_a_missing_file_is_a_value_error(tmp_path):
    with pytest.raises(ValueError, match="cannot read"):
        fd.read_model(tmp_path / "none.toml")


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_examples_read_without_remarks(path):
    assert fd.read_model(path).notes == ()
