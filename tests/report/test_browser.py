"""The report in a real browser."""

import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import ccpipe
from tests.fits import HOSTILE, fit_of, hostile_fit, rig

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
FLAGS = """
    --headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update
    --enable-logging=stderr --virtual-time-budget=10000 --dump-dom
"""
PROBE = """<script>
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const pause = () => new Promise((done) => setTimeout(done, 500));
const width = (plot) => plot.layout.xaxis.range[1] - plot.layout.xaxis.range[0];

async function zoom(plot) {
  plot.scrollIntoView();
  const area = plot.querySelector(".nsewdrag"), box = area.getBoundingClientRect();
  const before = width(plot);
  for (const [type, share] of [["mousedown", 0.25], ["mousemove", 0.5], ["mouseup", 0.5]]) {
    const [clientX, clientY] = [box.left + share * box.width, box.top + share * box.height];
    area.dispatchEvent(new MouseEvent(type, { clientX, clientY, buttons: 1, bubbles: true }));
  }
  await pause();
  return width(plot) / before;
}

(async () => {
  for (const section of all("details")) section.open = true;
  await pause();
  const seen = {
    lines: all(".plot").map((plot) => all(".js-line", plot).length),
    titles: all(".xtitle, .ytitle").map((title) => title.textContent),
    heading: document.querySelector("h1").textContent,
    sections: all("section").map((section) => section.id),
    requests: performance.getEntriesByType("resource").map((entry) => entry.name),
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    zoom: await zoom(document.querySelector("#runs .plot")),
  };
  document.documentElement.innerHTML = "<body><pre></pre></body>";
  document.querySelector("pre").textContent = JSON.stringify(seen);
})();
</script>"""

pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")


def opened(fit, folder, width):
    """What a script in the page sees. Any console message, as for a blocked request, fails."""
    page = folder / "report.html"
    ccpipe.write_report(fit, page)
    with page.open("a") as file:
        file.write(PROBE)
    options = [f"--user-data-dir={folder / 'profile'}", f"--window-size={width},900"]
    browser = subprocess.run(
        [BROWSER, *FLAGS.split(), *options, page.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    assert re.findall(r":CONSOLE.*", browser.stderr) == []
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", browser.stdout)[1]))
    assert seen["requests"] == [] and seen["overflow"] == 0
    assert seen["zoom"] == pytest.approx(0.25, abs=0.02)
    return seen


def test_every_plot_is_drawn_offline_and_hostile_names_stay_text(tmp_path):
    seen = opened(hostile_fit(), tmp_path, width=1200)
    assert len(seen["lines"]) == 11 and all(seen["lines"])
    assert seen["heading"] == HOSTILE
    assert {f"t ({HOSTILE})", f"damping ({HOSTILE})"} < set(seen["titles"])
    assert seen["sections"] == [
        "verdict", "curves", "runs", "residual", "measured-response", "phase", "backbone",
        "response", "candidates", "warnings", "reproduce",
    ]  # fmt: skip


def test_a_narrow_page_draws_long_blank_and_diverged_records_when_they_are_opened(tmp_path):
    fit = fit_of(rig(), samples=50_000, measured="v")
    (record,), (replay,) = fit.records, fit.replays
    blank = replace(record, v=np.where(abs(record.t - 20) < 2, np.nan, record.v))
    blowing_up = np.where(record.t < 40, replay.predicted * np.exp(record.t / 3), np.nan)
    run = replace(replay.run, status="diverged")
    diverged = replace(replay, rmse=np.inf, nrmse=np.inf, run=run, predicted=blowing_up)
    four = replace(
        fit,
        records=[blank, record, record, record],
        replays=[diverged, replay, replay, replay],
        held_out=[[]] * 4,
        candidates=[],
    )
    seen = opened(four, tmp_path, width=500)
    assert len(seen["lines"]) == 10 and all(seen["lines"])
    assert "candidates" not in seen["sections"]
