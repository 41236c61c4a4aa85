import base64
import csv
import hashlib
import shutil

import pytest
from lxml import etree, html
from matplotlib.figure import Figure

import mdd
from mdd.report.plots import as_picture
from mdd.report.words import between, figure

NAMES = ["<script>", '"a\\b"', "[red]x", "$x^$", "=1+1", "&lt;\\N"]
needs_graphviz = pytest.mark.skipif(shutil.which("dot") is None, reason="needs Graphviz")


def awkward():
    events = [mdd.Event(name, mdd.Interval(0.05, 0.2, nominal=0.1), label=name) for name in NAMES]
    return mdd.FaultTree(mdd.maximum(*events, name="</title><script>"), scale=["$ok^$", "<b>"])


def texts(svg):
    return {
        "".join(text.itertext())
        for text in etree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    }


def test_names_stay_text_in_the_terminal_csv_plots_and_notebooks():
    result = awkward().importance()
    assert all(name in str(result) for name in NAMES)
    cells = {row[0] for row in csv.reader(result.to_csv().splitlines()[1:])}
    assert cells == {*NAMES, "'=1+1"} - {"=1+1"}
    assert set(NAMES) <= texts(as_picture(result.plot, 3))
    assert "$ok^$" in texts(as_picture(awkward().probability().plot, 3))
    fragment = html.fromstring(result._repr_html_())
    assert set(NAMES) <= {cell.text for cell in fragment.iter("td")} and not list(
        fragment.iter("script")
    )
    assert "\x1b" not in str(mdd.FaultTree(mdd.Event("\x1b[2J", 0.1)).cut_sets())


@needs_graphviz
def test_names_stay_text_in_drawings(tmp_path):
    for subject in (awkward(), awkward().diagram(), awkward().phantoms()):
        mdd.draw(subject, tmp_path / "picture.svg")
        assert set(NAMES) <= texts((tmp_path / "picture.svg").read_bytes())
    mdd.draw(awkward(), tmp_path / "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in awkward()._repr_svg_() and "<svg" in awkward().diagram()._repr_svg_()


def test_without_graphviz_dot_works_and_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    mdd.draw(awkward().phantoms(), tmp_path / "picture.dot")
    assert "style=dashed" in (tmp_path / "picture.dot").read_text()
    with pytest.raises(mdd.Error, match="install graphviz"):
        mdd.draw(awkward(), tmp_path / "picture.svg")
    mdd.write_report(awkward(), tmp_path / "report.html")
    assert "Graphviz is not installed" in (tmp_path / "report.html").read_text()


def test_a_large_drawing_is_folded_and_says_so():
    events = [mdd.Event(f"e{index}", 0.1) for index in range(300)]
    tree = mdd.FaultTree(
        mdd.maximum(*(mdd.minimum(*events[i : i + 10]) for i in range(0, 300, 10)))
    )
    for subject in (tree, tree.diagram(), tree.phantoms()):
        assert "Folded to depth" in subject.to_dot() and subject.to_dot().count("label=") < 300
    assert "Folded" not in awkward().to_dot()


def test_a_report_is_inert_and_self_contained(tmp_path):
    mdd.write_report(awkward(), tmp_path / "report.html")
    page = html.parse(tmp_path / "report.html").getroot()
    (script,) = page.iter("script", "b", "link")
    digest = base64.b64encode(hashlib.sha256(script.text.encode()).digest()).decode()
    (policy,) = page.xpath("//meta[@http-equiv]/@content")
    assert policy.startswith("default-src 'none'") and policy.endswith(f"src 'sha256-{digest}'")
    assert set(NAMES) <= {name.text for name in page.get_element_by_id("outline").iter("span")}
    assert set(NAMES) <= {cell.text for cell in page.iter("td")}
    for _, _, link, _ in page.iterlinks():
        if link.startswith("#"):
            assert page.get_element_by_id(link[1:]) is not None
        else:
            assert texts(base64.b64decode(link.removeprefix("data:image/svg+xml;base64,")))


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("power-grid", ["Attack scenarios", "Countermeasures"]),
        ("motor-overrun", ["Minimal cut sets", "Importance", "Over time", "Uncertainty"]),
        ("medical-device", ["Bounds under each assumption", "Fitted densities"]),
    ],
)
def test_a_report_has_what_the_model_supports_in_order(command, tmp_path, name, parts):
    assert command("report", mdd.example(name), "-o", tmp_path / "report.html").status == 0
    page = html.parse(tmp_path / "report.html").getroot()
    headings = [heading.text for heading in page.iter("h2")]
    assert headings[0].startswith("The answer") and headings[1:4] == [
        "Assumptions",
        "What is exact",
        "The tree",
    ]
    assert set(parts) <= set(headings) and headings[-1] == "Provenance"
    assert hashlib.sha256(mdd.example(name).read_bytes()).hexdigest() in page.text_content()


def test_every_result_has_text_json_a_table_and_perhaps_a_plot():
    device, grid = (
        mdd.load(mdd.example("medical-device"), top="therapy fails"),
        mdd.load(mdd.example("power-grid")),
    )
    results = [
        device.probability(),
        device.posterior(),
        device.cut_sets(),
        device.importance(),
        device.curve(),
    ]
    results += [
        device.bounds(),
        device.nested_bounds(),
        device.fuzzy_bounds(),
        device.narrowing(),
        device.check(),
    ]
    results += [
        device.simulate(trials=10, importance=True),
        device.assess("minor"),
        device.monotonicity(),
        device.phantoms(),
    ]
    results += [
        grid.scenarios(),
        grid.defences(),
        grid.best_defences(1e5),
        grid.expected_loss(),
        grid.analyze(),
    ]
    for result in [*results, device.density()]:
        assert f"[{result.kind}]" in str(result) and result.to_dict()["kind"] == result.kind
        assert result.kind in result._repr_html_()
        assert result.to_pandas().shape == (len(result.table().rows), len(result.table().columns))
    for result in results:
        if hasattr(result, "plot"):
            ax = Figure().subplots()
            assert result.plot(ax) is ax and ax.has_data()


def test_figures_do_not_mislead():
    assert [figure(v) for v in (1.017080778e-4, 0.5852, 46188, 1 - 1e-9, 100000.0)] == [
        "1.01708e-04",
        "0.5852",
        "46,188",
        "0.999999999",
        "100,000",
    ]
    assert between(0.1234569, 0.1234571) == "between 0.123456 and 0.123458"
    assert between(0.3 * 0.4, 0.8 * 0.6) == "between 0.12 and 0.48"
