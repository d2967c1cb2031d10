"""The pages and the report, in headless Chromium. Pictures go to $CORESTREAM_TEST_SHOTS."""

import base64
import os
import shutil
import subprocess
import sys
import time
from itertools import combinations

import orjson
import pytest
from selenium import webdriver

from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.kafka.harness import churn

pytestmark = pytest.mark.xdist_group("browser")

HOSTILE = ['<img src=x onerror="document.title=1">', "</text></svg><script>x()</script>", "a&b#c?%"]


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
    paths = browser.execute_script("return [...document.querySelectorAll('svg path')]")
    return sum(path.get_attribute("d").count("L") for path in paths)


def shot(browser, name):
    assert browser.title != "1" and not read(browser, "img, svg script, link[href^=http], [src]")
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    if folder := os.environ.get("CORESTREAM_TEST_SHOTS"):
        browser.save_screenshot(f"{folder}/{name}.png")


def payments(users, devices, cards):
    now = int(time.time() * 1000)
    rows = ({"user": u, "device": d, "card": cards, "ts": now} for u in users for d in devices)
    return [(None, orjson.dumps(row)) for row in rows]


def test_from_the_overview_to_a_ring_and_a_vertex(app, browser):
    edges = ["--edge=user:user,device:device", "--edge=user:user,card:card"]
    worker = app.start(*edges, "--ring-core", 4).ready()
    browser.get(f"http://127.0.0.1:{worker.port}/")
    assert "Healthy" in read(browser)[0] and not read(browser, "a[href*='ring?']")

    for crowd in range(60):
        app.send(payments([f"u{crowd}"], [f"d{crowd}"], [f"c{crowd // 2}"]))
    users = ["ann", "bob", "cy", "dee", "eve", "fay"]
    app.send(payments(users, ["pixel-7", "iphone-12", "tablet-3"], ["4111", "5500"]))
    app.send(payments(["gus", "hal", "ida", "jo"], ["mac-1", "mac-2"], ["3400", "6011"]))
    eventually(lambda: len(set(read(browser, "a[href*='ring?']", "href"))) == 2, "a refresh")
    app.settle()
    browser.refresh()
    shot(browser, "overview")

    browser.get(read(browser, "a[href*='ring?']", "href")[0])
    assert (len(read(browser, "svg a circle")), lines(browser)) == (11, 30)
    colours = (
        "return [...document.querySelectorAll('svg a circle')].map(e => getComputedStyle(e).fill)"
    )
    assert len(set(browser.execute_script(colours))) == 3
    shot(browser, "ring")

    browser.find_element("name", "id").send_keys("user:ann\n")
    eventually(lambda: "card:4111" in read(browser)[0] and "vertex" in browser.current_url)
    shot(browser, "vertex")


def test_ids_stay_text_and_a_large_ring_shows_its_densest_part(app, browser):
    crowd = [{**event, "op": "insert"} for event in churn(3000, vertices=500)]
    app.send([{"u": u, "v": v} for u, v in combinations(HOSTILE, 2)] + crowd)
    worker = app.start("--ring-core", 2)
    app.settle()
    browser.get(f"http://127.0.0.1:{worker.port}/")
    large, small = read(browser, "a[href*='ring?']", "href")[:2]
    browser.get(large)
    assert "densest" in read(browser)[0]
    shot(browser, "large ring")
    browser.get(small)
    shot(browser, "hostile ring")
    found = set()
    for link in set(read(browser, "a[href*='vertex?']:not(svg a)", "href")):
        browser.get(link)
        found |= {name for name in HOSTILE if name in read(browser, "h1")[0]}
        shot(browser, "hostile vertex")
    assert found == set(HOSTILE)


def test_the_token_guards_the_pages(app):
    worker = app.start("--http-token", "open-sesame").ready()
    basic = f"Basic {base64.b64encode(b'anyone:open-sesame').decode()}"
    for path in ("/", "/vertex?id=1"):
        assert worker.get(path)[0] == worker.get(path, Authorization="Bearer no")[0] == 401
        assert worker.get(path, Authorization=basic)[0] == 200
        assert worker.get(path, Authorization="Bearer open-sesame")[0] == 200


def test_the_report_draws_each_ring_at_its_peak(browser, tmp_path):
    pairs = [*combinations([*HOSTILE, "d"], 2), *combinations("vwxyz", 2)]
    events = [
        {"u": u, "v": v, "ts": 1_700_000_000_000 + 10**5 * n} for n, (u, v) in enumerate(pairs)
    ]
    events.append({"u": 1, "v": 2, "ts": 1_700_020_000_000})
    (file := tmp_path / "events").write_bytes(b"\n".join(map(orjson.dumps, events)))
    flags = ["--ring-core", "3", "--window", "1h", "--html", tmp_path / "report.html"]
    subprocess.run([sys.executable, "-m", "consumer", "rings", file, *flags], check=True)
    browser.get((tmp_path / "report.html").as_uri())
    assert lines(browser) == len(pairs) - 1  # the last edge came after its ring's peak
    assert all(name in read(browser)[0] for name in HOSTILE)
    shot(browser, "report")
