"""The pages and the report, in headless Chromium. Pictures go to $CORESTREAM_TEST_SHOTS."""

import base64
import csv
import io
import os
import re
import shlex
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

from consumer.http.html.drawing import labels_of
from consumer.http.html.render import render
from consumer.http.server import EXPORTS
from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.kafka.harness import churn
from tests.oracle import RingFold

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
    worker = app.start(*edges, "--ring-core", 4, "--ring-links", "--max-degree", 20).ready()
    browser.get(f"http://127.0.0.1:{worker.port}/")
    assert "Healthy" in read(browser)[0] and not read(browser, "a[href*='ring?']")

    app.send(row for n in range(60) for row in payments([f"u{n}"], ["unknown"], [f"c{n // 2}"]))
    users = ["ann", "bob", "cy", "dee", "eve", "fay"]
    app.send(payments(users, ["pixel-7", "iphone-12", "tablet-3"], ["4111", "5500"]), partition=0)
    app.send(
        payments(["gus", "hal", "ida", "jo"], ["mac-1", "mac-2"], ["3400", "6011"]), partition=0
    )
    eventually(lambda: len(read(browser, "#live td a")) == 2, "a refresh")
    app.send([(None, '{"op": "remove_vertex", "user": "gus"}')], partition=0)
    eventually(lambda: read(browser, "#ended td a") == ["ring 2"], "the ended ring")
    assert read(browser, "#hubs bdi") == ["device:unknown"]
    shot(browser, "overview")
    live, ended = (read(browser, f"#{kind} td a", "href")[0] for kind in ("live", "ended"))
    assert read(browser, "#live .who") == ["6 users, 3 devices, 2 cards"]
    for query, rings in {
        "size=9&from=2020-01-01T00:00": ["ring 1"],
        "to=2020-01-01T00:00": [],
        "to=2100-01-01T00:00": ["ring 1", "ring 2"],
        "from=2100-01-01T00:00": ["ring 1"],
    }.items():
        browser.get(f"http://127.0.0.1:{worker.port}/?{query}")
        assert read(browser, "td.ring") == rings, query
    browser.find_element("name", "size").send_keys("12")
    app.send(payments(["kim"], ["pixel-7", "iphone-12"], ["4111", "5500"]), partition=0)
    eventually(lambda: read(browser, "#live .who") == ["7 users, 3 devices, 2 cards"])
    assert read(browser, "input:focus", "value") == ["12"]
    app.send([(None, '{"op": "remove_vertex", "user": "kim"}')], partition=0)
    app.settle()
    browser.get(f"http://127.0.0.1:{worker.port}/vertex?id=u3+")
    assert read(browser, "#aside a") == ["device:unknown"]
    browser.get(read(browser, "#aside a", "href")[0])
    assert len(read(browser, "#aside li")) == 60
    assert worker.get("/vertex?id=10.0.0.0/8")[0] == 200

    browser.get(live)
    assert (
        len(read(browser, "svg a circle")),
        lines(browser),
        len(palette := colours(browser)),
    ) == (11, 30, 3)
    assert all(f"{app.input}/0/" in title for title in read(browser, "svg line"))
    shot(browser, "ring")
    command = shlex.split(read(browser, "#explain")[0])
    told = subprocess.run([sys.executable, "-m", "consumer", *command[1:]], capture_output=True)
    assert b"user:ann" in told.stdout and b"What is missing" not in told.stdout
    ActionChains(browser).move_to_element(browser.find_element("css selector", "circle")).perform()
    assert (len(read(browser, ".dot.near")), len(read(browser, "line.near"))) == (7, 6)
    svg = browser.find_element("css selector", "svg.ring")
    for _ in range(2):
        before = svg.size["width"]
        browser.find_element("css selector", "[data-fill]").click()
        assert (svg.size["width"] > 1100) == (before < 1100)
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


def test_ids_stay_text_lists_page_and_a_large_ring_shows_a_connected_part(app, browser):
    crowd = [{**event, "op": "insert"} for event in churn(3000, vertices=500)]
    triangles = [
        {"u": f"t{n}-{a}", "v": f"t{n}-{(a + 1) % 3}"} for n in range(20) for a in range(3)
    ]
    app.send([{"u": u, "v": v} for u, v in combinations(HOSTILE, 2)] + crowd + triangles)
    worker = app.start("--ring-core", 2, "--ring-evidence")
    app.settle()
    browser.get(f"http://127.0.0.1:{worker.port}/")
    large, small = read(browser, "#live td a", "href")[:2]
    assert read(browser, "#live a[rel=next]") == ["2 more"]
    browser.get(read(browser, "#live a[rel=next]", "href")[0])
    assert len(read(browser, "#live td a")) == 2
    browser.get(large)
    drawn = networkx.Graph(ends["ends"].split() for ends in read(browser, "svg line", "dataset"))
    assert len(drawn) == len(read(browser, "circle")) == 60 and networkx.is_connected(drawn)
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


def on_all_pages(browser, address, section, selector):
    found = []
    while address:
        browser.get(address)
        found += read(browser, f"{section} {selector}")
        address = next(iter(read(browser, f"{section} a[rel=next]", "href")), None)
    return found


def exported(worker, address):
    status, text = worker.get(address.partition(str(worker.port))[2])
    assert status == 200, text
    return list(csv.reader(io.StringIO(text)))[1:]


def test_every_list_and_export_is_that_of_the_ring_topic(app, browser):
    def tree(first, size):
        ids = [f"0x{number:x}" for number in range(first, first + size)]
        pairs = [(ids[n], ids[n // 3]) for n in range(1, size)] + [*combinations(ids[-6:], 2)]
        return [{"u": u, "v": v} for u, v in pairs]

    ending = tree(1000, 340)
    small = [event for n in range(23) for event in tree(2000 + 20 * n, 7 + n % 5)]
    app.send([*tree(0, 320), *ending, *small], partition=0)
    (watched := app.folder / "watched").write_text("0x3e8\n")
    worker = app.start(
        "--ring-core", 1, "--ring-links", "--ring-min-size", 7, "--watch-file", watched
    )
    app.settle()
    at_the_peak, site = RingFold(app.ring_records()), f"http://127.0.0.1:{worker.port}"
    app.send([{"op": "remove_vertex", "u": event["u"]} for event in reversed(ending)], partition=0)
    app.settle()
    now = RingFold(app.ring_records())

    sizes = on_all_pages(browser, f"{site}/?sort=size&order=asc", "#live", "td:nth-child(3)")
    assert [*map(int, sizes)] == sorted(map(len, now.live.values()))
    assert sorted(on_all_pages(browser, site, "#live", ".ring")) == sorted(
        f"ring {r}" for r in now.live
    )
    assert read(browser, "#ended .who") == ["340 members; 1 watched"]
    for ring in ("1", "2"):
        address, members, links = (
            f"{site}/ring?id={ring}",
            at_the_peak.live[ring],
            at_the_peak.links[ring],
        )
        assert sorted(on_all_pages(browser, address, "#members", "li")) == sorted(members)
        cells = on_all_pages(browser, address, "#links", "td")
        rows = sorted([*sorted(edge), source] for edge, (_, source) in links.items())
        assert [[*cells[at : at + 2], cells[at + 3]] for at in range(0, len(cells), 4)] == rows
        exact_members, exact_links = (
            exported(worker, a) for a in read(browser, "#guarded a", "href")
        )
        assert [name for name, _ in exact_members] == sorted(members)
        assert [[u, v, source] for u, v, _, source in exact_links] == rows
        assert len(exported(worker, read(browser, "#exports a", "href")[1])) == len(rows)
    assert read(browser, "main .notice") == [
        "Too large to draw whole. This is a dense, connected part: 60 of its 340 members."
    ]


def test_without_ring_links_nothing_incomplete_looks_complete(app, browser):
    clique = [{"u": u, "v": v} for u, v in combinations(range(50), 2)] + [{"u": 0, "v": "late"}]
    star = [{"u": "centre", "v": f"leaf{n}"} for n in range(150)]
    app.send([*clique, *star, {"op": "remove_vertex", "u": "centre"}], partition=0)
    worker = app.start("--ring-core", 1, "--ring-evidence")
    app.settle()
    for query, notice in {
        "id=1&step=50": "Only 1,000 of its 1,226",
        "id=2": "None of its 150",
    }.items():
        browser.get(f"http://127.0.0.1:{worker.port}/ring?{query}")
        assert any(text.startswith(notice) for text in read(browser, ".notice")), query
        assert "links (CSV)" not in read(browser, "#exports a")
        assert [worker.get(f"/ring/{name}?{query}")[0] for name in EXPORTS] == [200, 409, 409]
    assert len(exported(worker, f"{worker.port}/ring/links.csv?id=1&step=50&partial=1")) == 1000
    assert "Of the 150 links at its peak, 0 are known" in app.run("explain", 2).stdout
    assert "No link is known for 51" in app.run("explain", 2, "--output", "csv").stderr


def test_labels_that_are_cut_never_look_equal():
    names = [f"{'a' * 30}{n}{'z' * 30}" for n in range(3)] + ["short", "b" * 40]
    assert len(set(labels := labels_of(names))) == 5 and max(map(len, labels)) < 25


def test_the_default_application_is_named_once():
    page = render(
        "problem", app="corestream", scoped=False, graph=None, refreshes=True, problem="none"
    )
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
    (watched := tmp_path / "watched").write_text("d\n")
    flags = [
        "--ring-core=3",
        "--window=1h",
        "--watch-file",
        watched,
        "--html",
        tmp_path / "report.html",
    ]
    subprocess.run([sys.executable, "-m", "consumer", "rings", file, *flags], check=True)
    browser.get((tmp_path / "report.html").as_uri())
    assert read(browser, "tbody .who") == ["4 members; 1 watched", "5 members"]
    shot(browser, "report")
    browser.find_elements("css selector", "[data-sort]")[1].click()
    assert read(browser, "tbody .ring") == ["ring 2", "ring 1"]
    browser.find_element("link text", "ring 2").click()
    eventually(lambda: lines(browser) == 10)
    browser.back()
    browser.find_element("link text", "ring 1").click()
    eventually(lambda: lines(browser) == 6)
    assert all(name in read(browser, "#ring")[0] for name in HOSTILE[:3])
    assert "events:6" in read(browser, "td.source")
    shot(browser, "ring in a report")

    subprocess.run([sys.executable, "-m", "consumer", "tune", file, *flags[-2:]], check=True)
    browser.get((tmp_path / "report.html").as_uri())
    assert read(browser, "svg circle")
    shot(browser, "tune")
