"""Reports in a real browser: nothing overflows a phone, and search, sorting and outline work."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import mdd

pytestmark = pytest.mark.browser
widths = pytest.mark.parametrize("width", [375, 1280])

FRAME = """<script>
function ask(page) {{
  const all = (selector) => [...page.querySelectorAll(selector)];
  const visible = (selector) => all(selector).filter((own) => own.checkVisibility());
  const search = (text) => {{
    all("input[type=search]")[0].value = text;
    all("form")[0].requestSubmit();
  }};
  {script}
}}
</script>
<iframe src="report.html" style="width: {width}px; border: 0" {sandbox}
  onload="document.title = JSON.stringify(ask(this.contentDocument))"></iframe>"""
FLAGS = """--headless --disable-gpu --no-first-run --disable-background-networking --disable-sync
--disable-component-update --disable-quic --allow-file-access-from-files""".split()
HOSTILE = ["<img src=x onerror=document.title='hit'>", "</script><b>bold", '"><a href="x">&amp;']


def answer(folder, system, width, script, scripts=True):
    """What the script returns, about the system's report."""
    browser = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    assert browser, "install Chromium, or set CHROMIUM to its path"
    mdd.write_report(system, folder / "report.html")
    sandbox = "" if scripts else 'sandbox="allow-same-origin"'
    (folder / "frame.html").write_text(FRAME.format(width=width, script=script, sandbox=sandbox))
    flags = [*FLAGS, f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    done = subprocess.run(
        [browser, *flags, "--dump-dom", (folder / "frame.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=60,
    )
    return json.loads(html.unescape(re.search(r"<title>(.*?)</title>", done.stdout)[1]))


def deep_tree():
    """The hostile names lie 40 gates down."""
    node = mdd.maximum(*(mdd.Event(name, 0.5, label=name) for name in HOSTILE), name="bottom")
    for depth in range(40):
        events = [mdd.Event(f"e{depth}.{k}", 10.0 ** -(k + depth % 9)) for k in (1, 2)]
        node = mdd.at_least(2, node, *events, name=f"g{depth}")
    return mdd.FaultTree(node)


@widths
@pytest.mark.parametrize("name", ["power-grid", "wear-plant", "motor-overrun", "cooling-plant"])
def test_a_report_fits_its_window(tmp_path, name, width):
    script = """for (const own of all("details")) own.open = true;
    const tree = all(".tree")[0], loaded = all("img").map((own) => own.naturalWidth > 0);
    return [page.documentElement.scrollWidth, tree.scrollWidth - tree.clientWidth, loaded];"""
    load = mdd.load_plant if name == "cooling-plant" else mdd.load
    used, out_of_view, loaded = answer(tmp_path, load(mdd.example(name)), width, script)
    assert used <= width and out_of_view == 0 and all(loaded) and len(loaded) >= 2


@widths
def test_search_opens_the_way_to_a_hit_and_hostile_names_stay_text(tmp_path, width):
    script = f"""const before = visible(".outline span").map((own) => own.textContent);
    const found = {json.dumps(HOSTILE).replace("</", "<" + chr(92) + "/")}.map((name) => {{
      search(name);
      return [visible(".outline .hit span"), visible("#inputs td:first-child")]
        .map((cells) => cells.map((own) => own.textContent));
    }});
    const used = page.documentElement.scrollWidth;
    search("");
    const added = all("b, img[src=x], a[href=x]").length;
    return [before, found, used, visible("#inputs tbody tr").length, added];"""
    before, found, used, inputs, added = answer(tmp_path, deep_tree(), width, script)
    assert "g39" in before and not set(HOSTILE) & set(before)
    assert found == [[[name], [name]] for name in HOSTILE]
    assert used <= width and (inputs, added) == (83, 0)


def test_a_table_sorts_by_value_both_ways(tmp_path):
    script = """return [0, 1].map(() => {
      all("#inputs th button")[1].click();
      return all("#inputs td:nth-child(2)").map((own) => parseFloat(own.textContent));
    });"""
    rising, falling = answer(tmp_path, deep_tree(), 1280, script)
    assert rising == sorted(rising) == falling[::-1] and rising[0] == 1e-10


def test_the_outline_opens_and_closes_without_scripts(tmp_path):
    script = """const counts = [0, 1, 2].map(() => {
      const count = visible(".outline [id]").length;
      all(".outline summary")[0].click();
      return count;
    });
    return [counts, visible("form, button").length];"""
    (first, closed, again), controls = answer(tmp_path, deep_tree(), 375, script, scripts=False)
    assert first == again > closed == 1 and controls == 0
