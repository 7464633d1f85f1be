"""The planner's week on the page, in headless Chromium, against a real `milp-sched serve`."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import milp_sched as ms

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="the page's tests in a browser need chromium on the PATH"),
    pytest.mark.xdist_group("shop"),  # whose kernels they use
]
ROOT = Path(__file__).parents[2]
PLANT = ROOT / "examples" / "plants" / "machine-shop"
LAPTOP = {"width": 1366, "height": 768}
PATIENCE = 300_000
"""In milliseconds. The server may have to compile."""


@contextmanager
def serving(folder):
    """Yields the server's process and the address that it prints. Its files go into the folder."""
    command = [sys.executable, "-m", "milp_sched", "serve"]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT, env=environment) as server:
        try:
            yield server, re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served")) as (_, address):
        yield address


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        only_here = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[only_here])


@pytest.fixture
def page(browser, address):
    """A tab on the first page. It must fetch nothing from elsewhere, and break no rule of the page's own."""
    page = browser.new_page(viewport=LAPTOP)
    page.set_default_timeout(PATIENCE)
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: "Security Policy" in message.text and faults.append(message))
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request))
    page.goto(address)
    yield page
    page.close()
    assert not faults


def press(page, name, within="main"):
    page.locator(within).get_by_role("button", name=name).click()


def plan(page, button="Make the plan", within="#solve"):
    """Starts a short run, and waits for its plan."""
    page.evaluate("document.body.classList.add('earlier')")
    page.locator(within).get_by_label("Seconds to search").fill("2")
    press(page, button, within)
    page.wait_for_selector("body:not(.earlier) #gantt, form:not([aria-busy]) .error, #message")
    assert page.locator(".error").all_inner_texts() == []
    assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"]


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def drop(page, name, text):
    """As from a file manager, and beside the box."""
    files = page.evaluate_handle(
        """([name, text]) => {
            const data = new DataTransfer();
            data.items.add(new File([text], name));
            return data;
        }""",
        [name, text],
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": files})


def test_the_week(page, tmp_path):
    page.set_input_files("#new input", PLANT / "monday.xlsx")
    expect(page.locator(".sheet").first).to_contain_text("WO-1001")
    press(page, "After", ".sheet")
    expect(page.locator(".said")).to_contain_text("After")
    page.get_by_label("Another time").fill("2027-01-04T06:00")
    press(page, "Use this")
    expect(page.locator(".said")).to_contain_text("2027-01-04")
    plan(page)
    expect(page.locator(".verdict strong")).to_contain_text("of changeovers")
    monday = download(page, "Workbook", tmp_path)
    mapping = download(page, "Mapping", tmp_path)
    assert ms.check(ms.read(PLANT / "monday.xlsx", mapping=mapping, start="2027-01-04 06:00"), monday).valid
    assert "WO-1001" in download(page, "Report", tmp_path).read_text("utf-8")

    page.locator("#orders").get_by_role("link", name="WO-1002").click()
    expect(page.locator(".route:visible tbody tr")).to_have_count(4)
    expect(page.locator(".route:visible")).to_contain_text("WO-1002 for Gearbox plant, due Thu 07 Jan,")

    press(page, "A fresh export")
    page.set_input_files("#export input", PLANT / "wednesday.xlsx")
    page.get_by_label("The export was taken at").fill("2027-01-06T10:00")
    plan(page, "Plan again")
    expect(page.locator("#changes tr", has_text="WO-1013")).to_contain_text("new")
    expect(page.locator("#changes p", has_text="Gone")).to_contain_text("WO-1012")

    press(page, "Downtime")
    page.locator("#down").get_by_label("Lathe 1").check()
    page.fill("#down [name=to]", "2027-01-06T09:00")
    press(page, "Plan again", "#down")
    expect(page.get_by_role("alert")).to_contain_text("Downtime: ")
    page.fill("#down [name=to]", "2027-01-08T06:00")
    plan(page, "Plan again", "#down")
    expect(page.locator("#changes")).to_contain_text("newly late")

    press(page, "An extra shift")
    page.fill("#extra [name=from]", "2027-01-09T06:00")
    page.fill("#extra [name=to]", "2027-01-09T14:00")
    plan(page, "Plan again", "#extra")
    expect(page.locator("#orders")).to_contain_text("Sat 09 Jan")

    press(page, "A new order")
    cells = ["WO-2000", "Boatyard", "Bush", "2027-01-15", "10", "Saw", "20", "0", "15", "1"]
    for field, cell in zip(page.locator("#add [name=cell]").all(), cells):
        field.fill(cell)
    plan(page, "Plan again", "#add")
    expect(page.locator("#changes tr", has_text="WO-2000")).to_contain_text("Fri 15 Jan")
    last = download(page, "Workbook", tmp_path)
    assert ms.check(download(page, "Changed data", tmp_path), last).valid
    assert "what changed" in openpyxl.load_workbook(last).sheetnames

    page.get_by_role("link", name="Open a file").click()  # as on another day, with only the saved files
    page.get_by_label("Today's export").set_input_files(PLANT / "wednesday.xlsx")
    page.get_by_label("The plan under way").set_input_files(monday)
    page.get_by_label("The mapping").set_input_files(mapping)
    press(page, "Open", "#resume")
    page.get_by_label("The export was taken at").fill("2027-01-06T10:00")
    plan(page, "Plan again")
    expect(page.locator("#changes p", has_text="Gone")).to_contain_text("WO-1012")


def test_a_question_is_answered_at_its_sheet_and_taken_back(page):
    drop(page, "jobs.csv", "job,Line 1 (min),Line 2 (min),Surface\nDoors,60,70,3\nPosts,50,75,8\n")
    expect(page.locator(".sheet .question")).to_contain_text("Surface")
    expect(page.locator("#solve")).to_have_count(0)
    page.locator(".question button", has_text="It changes nothing").click()
    expect(page.locator("#solve")).to_contain_text("2 jobs on Line 1 and Line 2")
    press(page, "Take back")
    expect(page.locator(".sheet .question")).to_contain_text("Surface")


def test_a_run_outlives_a_reload_and_stop_keeps_its_best(page, tmp_path):
    week = ms.generate("shop", jobs=150, machines=6)
    drop(page, "week.json", json.dumps(week.to_dict()))
    page.get_by_label("Seconds to search").fill("3600")
    press(page, "Make the plan")
    expect(page.locator("#time")).to_have_text(re.compile(r"^[1-9]\d* of 3600 s"))
    page.reload()
    expect(page.locator("#best")).to_have_text(re.compile(r"\d"))
    shown = float(page.inner_text("#best").split()[0].replace(",", ""))
    press(page, "Stop")
    result = json.loads(download(page, "JSON", tmp_path).read_text("utf-8"))
    assert result["interrupted"] and ms.check(week, result).objective == result["objective"] <= shown


def test_users_text_stays_text(page):
    name = "<img src=x onerror=alert(1)>"
    drop(
        page,
        "<b>.csv",
        f"job,Line 1 (min),Line 2 (min),Customer,due (min)\n{name},60,70,</td><i>,5\nB,5,5,{{{{7*7}}}},90\n",
    )
    expect(page.locator(".sheet")).to_contain_text(name)
    assert page.locator("main img, main i").count() == 0
    plan(page)
    for text in (name, "</td><i>", "{{7*7}}"):
        expect(page.locator("#orders")).to_contain_text(text)
    assert page.locator("main img, main i").count() == 0


def test_a_bad_file_gets_a_message_and_the_page_goes_on(page):
    drop(page, "week.json", "{")
    expect(page.get_by_role("alert")).to_contain_text("week.json")
    press(page, "Moulder")
    expect(page.locator("#solve")).to_contain_text("Press 1")


def test_the_server_is_on_loopback_only_and_leaves_no_file(page, tmp_path):
    with serving(tmp_path) as (server, address):
        sockets = psutil.Process(server.pid).net_connections()
        assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
        page.goto(address)
        drop(page, "jobs.csv", "job,Line 1,Line 2\nDoors,60,70\n")
        page.wait_for_selector("#solve")
        assert list(tmp_path.rglob("jobs.csv"))
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0 and not list(tmp_path.iterdir())
    press(page, "Make the plan")
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
