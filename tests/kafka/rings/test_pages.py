"""The pages and the report, in headless Chromium. Pictures go to $CORESTREAM_TEST_SHOTS."""

import base64
import csv
import io
import os
import re
import shutil
import subprocess
import sys
import time
from itertools import combinations

import networkx
import orjson
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains

from consumer.http.html.render import render
from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.kafka.harness import churn

pytestmark = pytest.mark.xdist_group("browser")

HOSTILE = ['<img src=x onerror="document.title=1">', "</text></svg><script>x()</script>", "a&b#c?%"]
HOSTILE += ["=1+1\x1b\u202e", "x" * 900]
SIZES = {"desktop": (1200, 1000), "phone": (375, 800)}


@pytest.fixture(scope="module")
def chromium():
    if not (driver := shutil.which("chromedriver")):
        unavailable("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "window-size=1200,1100"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


@pytest.fixture
def browser(chromium):
    chromium.get("about:blank")
    chromium.get_log("browser")  # of the last test's page, whose worker has gone
    return chromium


def read(browser, selector="body", value="textContent"):
    """In one step, as the page may refresh at any time."""
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e[arguments[1]])"
    return browser.execute_script(script, selector, value)


def lines(browser):
    return len(read(browser, "svg line"))


def resize(browser, width, height):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def shot(browser, name):
    """At each width, of which no page may need more."""
    assert browser.title != "1" and not read(browser, "img, svg script, link[href^=http], [src]")
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    for device, (width, height) in reversed(SIZES.items()):
        resize(browser, width, height)
        assert read(browser, "html", "scrollWidth")[0] <= width, (
            f"{name} is too wide for a {device}"
        )
        if folder := os.environ.get("CORESTREAM_TEST_SHOTS"):
            resize(browser, width, min(read(browser, "html", "scrollHeight")[0], 2200))
            browser.save_screenshot(f"{folder}/{name}, {device}.png")
            resize(browser, width, height)


def colours(browser):
    script = "return [...document.querySelectorAll('svg circle')]"
    script += ".map(e => [e.textContent, getComputedStyle(e).fill])"
    return {(name.split(":")[0], fill) for name, fill in browser.execute_script(script)}


def payments(users, devices, cards):
    now = int(time.time() * 1000)
    rows = ({"user": u, "device": d, "card": cards, "ts": now} for u in users for d in devices)
    return [(None, orjson.dumps(row)) for row in rows]


def test_from_the_overview_to_a_ring_its_past_and_a_vertex(app, browser):
    edges = ["--edge=user:user,device:device", "--edge=user:user,card:card"]
    worker = app.start(*edges, "--ring-core", 4, "--ring-evidence", "--max-degree", 20).ready()
    browser.get(f"http://127.0.0.1:{worker.port}/")
    assert "Healthy" in read(browser)[0] and not read(browser, "a[href*='ring?']")

    app.send(row for n in range(60) for row in payments([f"u{n}"], ["unknown"], [f"c{n // 2}"]))
    users = ["ann", "bob", "cy", "dee", "eve", "fay"]
    app.send(payments(users, ["pixel-7", "iphone-12", "tablet-3"], ["4111", "5500"]), partition=0)
    app.send(
        payments(["gus", "hal", "ida", "jo"], ["mac-1", "mac-2"], ["3400", "6011"]), partition=0
    )
    eventually(lambda: len(read(browser, "#live a")) == 2, "a refresh")
    app.send([(None, '{"op": "remove_vertex", "user": "gus"}')], partition=0)
    eventually(lambda: read(browser, "#ended a") == ["ring 2"], "the ended ring")
    assert read(browser, "#hubs bdi") == ["device:unknown"]
    shot(browser, "overview")
    live, ended = (read(browser, f"#{kind} a", "href")[0] for kind in ("live", "ended"))
    browser.get(f"http://127.0.0.1:{worker.port}/?size=9&from=2020-01-01T00:00")
    assert (read(browser, "#live a"), read(browser, "#ended a")) == (["ring 1"], [])

    browser.get(live)
    assert (
        len(read(browser, "svg a circle")),
        lines(browser),
        len(palette := colours(browser)),
    ) == (11, 30, 3)
    assert all(f"{app.input}/0/" in title for title in read(browser, "svg line"))
    shot(browser, "ring")
    svg = browser.find_element("css selector", "svg.ring")
    browser.find_element("css selector", "[aria-label='Zoom in']").click()
    zoomed = svg.get_dom_attribute("viewBox").split()
    ActionChains(browser).move_to_element_with_offset(
        svg, -250, -180
    ).click_and_hold().move_by_offset(60, 0).release().perform()
    moved = svg.get_dom_attribute("viewBox").split()
    assert float(moved[0]) < float(zoomed[0]) and float(moved[2]) == float(zoomed[2]) < 720
    browser.get(read(browser, "#timeline .time a", "href")[0])
    assert len(read(browser, "svg a circle")) < 11 and "At step 1" in read(browser, "h2")[0]

    browser.get(ended)
    assert (lines(browser), colours(browser), "dissolved" in read(browser)[0]) == (
        16,
        palette,
        True,
    )
    shot(browser, "ended ring")
    browser.find_element("name", "id").send_keys("gus\n")
    eventually(
        lambda: read(browser, "h1") == ["user:gus"] and read(browser, "#rings a") == ["ring 2"]
    )
    browser.find_element("name", "id").send_keys("ann\n")
    eventually(lambda: read(browser, "h1") == ["user:ann"] and "card:4111" in read(browser)[0])
    shot(browser, "vertex")


def test_ids_stay_text_lists_page_and_a_large_ring_shows_its_densest_part(app, browser):
    crowd = [{**event, "op": "insert"} for event in churn(3000, vertices=500)]
    triangles = [
        {"u": f"t{n}-{a}", "v": f"t{n}-{(a + 1) % 3}"} for n in range(20) for a in range(3)
    ]
    app.send([{"u": u, "v": v} for u, v in combinations(HOSTILE, 2)] + crowd + triangles)
    worker = app.start("--ring-core", 2, "--ring-evidence")
    app.settle()
    browser.get(f"http://127.0.0.1:{worker.port}/")
    large, small = read(browser, "#live td a", "href")[:2]
    assert read(browser, "#live a[rel=next]") == ["7 more"]
    browser.get(read(browser, "#live a[rel=next]", "href")[0])
    assert len(read(browser, "#live td a")) == 7
    browser.get(large)
    assert "densest" in read(browser)[0] and read(browser, "#members a[rel=next]") == ["200 more"]
    shot(browser, "large ring")
    browser.get(small)
    shot(browser, "hostile ring")

    query = small.partition("?")[2]
    shown = {name.replace("\x1b\u202e", r"\u001b\u202e") for name in HOSTILE}
    graph = networkx.parse_graphml(worker.get(f"/ring/ring.graphml?{query}")[1])
    assert ({label for _, label in graph.nodes(data="label")}, len(graph.edges)) == (shown, 10)
    members, links = (
        list(csv.reader(io.StringIO(worker.get(f"/ring/{n}.csv?{query}")[1])))[1:]
        for n in ("members", "links")
    )
    assert ({row[0].removeprefix("'") for row in members}, len(links)) == (shown, 10)
    assert not [row for row in members + links if row[0][0] in "=<"]
    found = set()
    for link in read(browser, "#members a", "href"):
        browser.get(link)
        found |= set(read(browser, "h1"))
        shot(browser, "hostile vertex")
    assert found == shown


def test_the_default_application_is_named_once():
    page = render("problem", app="corestream", scoped=False, graph=None, problem="none")
    assert re.search(r'class="home"[^>]*>(.*?)</a>', page)[1] == "corestream"


def test_the_token_guards_the_pages(app):
    worker = app.start("--http-token", "open-sesame").ready()
    basic = f"Basic {base64.b64encode(b'anyone:open-sesame').decode()}"
    for path in ("/", "/vertex?id=1", "/ring?id=1"):
        assert worker.get(path)[0] == worker.get(path, Authorization="Bearer no")[0] == 401
        assert worker.get(path, Authorization=basic)[0] == 200
        assert worker.get(path, Authorization="Bearer open-sesame")[0] == 200


def test_the_report_draws_each_ring_at_its_peak(browser, tmp_path):
    pairs = [*combinations([*HOSTILE[:3], "d"], 2), *combinations("vwxyz", 2)]
    events = [
        {"u": u, "v": v, "ts": 1_700_000_000_000 + 10**5 * n} for n, (u, v) in enumerate(pairs)
    ]
    events.append({"u": 1, "v": 2, "ts": 1_700_020_000_000})
    (file := tmp_path / "events").write_bytes(b"\n".join(map(orjson.dumps, events)))
    flags = ["--ring-core", "3", "--window", "1h", "--html", tmp_path / "report.html"]
    subprocess.run([sys.executable, "-m", "consumer", "rings", file, *flags], check=True)
    browser.get((tmp_path / "report.html").as_uri())
    assert lines(browser) == len(pairs) - 1  # the last edge came after its ring's peak
    assert all(name in read(browser)[0] for name in HOSTILE[:3])
    assert "events:6" in read(browser, "td.source")
    shot(browser, "report")

    subprocess.run([sys.executable, "-m", "consumer", "tune", file, *flags[-2:]], check=True)
    browser.get((tmp_path / "report.html").as_uri())
    assert read(browser, "svg circle")
    shot(browser, "tune")
