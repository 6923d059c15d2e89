"""The pages, in Chromium."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect, sync_playwright

from fatfinger.cli.desk_sink import Sink
from fatfinger.desk import accounts
from fatfinger.desk.desk import Desk
from fatfinger.desk.settings import DeskSettings
from support.command import fatfinger
from support.desk import MARKET, PASSWORD, Server, sale
from support.kafka import Daemon, read_topic
from support.tape import event, jsonl, quote, run

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """It fails the test on a script's error, or on anything that the page's policy blocks."""
    faults = []
    with browser.new_context(timezone_id="Asia/Tokyo") as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        yield page
    assert faults == []


def staffed(url):
    desk = Desk(DeskSettings(db=url))
    for name in ("official", "panel"):
        accounts.add(desk, "(test)", name, [name], PASSWORD)
    return desk


def sign_in(page, name):
    page.get_by_role("link", name="Sign in").first.click()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.wait_for_load_state()


def press(page, name):
    with page.expect_event("load"):
        page.get_by_role("button", name=name).click()


@pytest.mark.kafka
def test_one_trade_from_kafka_to_its_appeal(page, postgres, broker, prefix):
    url, kafka = postgres.new_database(), ("--broker", broker, "--prefix", prefix)
    tape = [MARKET, quote(-2, "1.00", "4.00"), sale(size=100), event("clock", 30)]
    with staffed(url), Daemon(broker, prefix), Server("serve", "--db", url, *kafka) as server:
        page.goto(server.url)
        expect(page.locator("#rows")).to_contain_text("No alerts yet")
        assert fatfinger("publish", "-", *kafka, stdin=jsonl(tape)).returncode == 0
        row = page.get_by_role("row").filter(has_text="T1")  # pushed, with no reload
        expect(row).to_contain_text("Obvious, provisional")
        expect(row).to_contain_text("10:00:00")
        expect(row.locator(".countdown")).to_contain_text(re.compile(r"1[0-4]m"))
        with page.expect_event("load"):
            page.keyboard.press("j")
            page.keyboard.press("Enter")
        for label in ("Trade $2.05", "Estimated TP $2.50", "Obvious $2.10", "Catastrophic $1.50"):
            expect(page.locator("#chart-1")).to_contain_text(label)

        sign_in(page, "official")
        press(page, "Record the request")
        expect(page.locator("#history")).to_contain_text("In time for an Obvious Error review")
        price = page.get_by_label("TP, as estimated")
        expect(price).to_have_value("2.50")
        price.fill("2.70")
        expect(page.locator("#price .preview")).to_contain_text("Adjust to $2.40")
        press(page, "Confirm the TP")
        # The daemon hears of the price, and its revision does not get in the Official's way.
        expect(page.locator("#revisions")).to_contain_text("Set by an Official")
        expect(page.locator("#changed")).to_be_hidden()
        press(page, "Rule: adjust to $2.40")
        expect(page.locator("#ruling")).to_contain_text("$3,500.00 from the buyer to the seller")
        expect(page.locator(".notice")).to_have_count(2)

        page.get_by_text("Record an appeal").click()
        page.get_by_label("The written appeal").fill("<img src=x> The bid was 2.50.")
        press(page, "Record the appeal")
        expect(page.locator("#decision")).to_contain_text("<img src=x> The bid was 2.50.")
        expect(page.locator("#decision")).to_contain_text("you cannot hear its appeal")
        press(page, "Sign out")
        sign_in(page, "panel")
        page.locator("[name=decision]").select_option("modify")
        page.get_by_label("The panel's TP").fill("2.50")
        page.get_by_label("Reason").fill("The last narrow bid is the better guide.")
        press(page, "Decide the appeal")
        expect(page.locator("#ruling")).to_contain_text("Adjust to $2.20")

        with ThreadPoolExecutor() as pool:  # Playwright holds this thread's event loop
            topic = f"{prefix}.rulings"
            rulings = pool.submit(read_topic, broker, topic, lambda found: len(found) > 1).result()
        assert [(r["by"], r["price"]) for r in rulings] == [("official", "2.40"), ("panel", "2.20")]
    assert (
        fatfinger("audit", "verify", "--db", url, "--head", rulings[1]["audit_head"]).returncode
        == 0
    )


def test_the_queue_by_keyboard_in_bulk_and_when_the_server_goes(page, sqlite_url):
    hostile = "<script>throw 1</script>/../?&#"
    with staffed(sqlite_url) as desk, Server("serve", "--db", sqlite_url) as server:
        Sink(desk).write(run([MARKET, sale(), sale(id=hostile, moment=1), sale(id="T3", moment=2)]))
        page.goto(server.url)
        sign_in(page, "official")
        for key in "jxjx":
            page.keyboard.press(key)
        Sink(desk).write(run([MARKET, sale(id="T0", moment=-5)]))
        expect(page.locator("a.row")).to_have_text(["T0", "T1", hostile, "T3"])
        expect(page.get_by_role("link", name=hostile)).to_be_focused()
        expect(page.locator("#chosen")).to_have_text("2 selected")
        press(page, "Rule as proposed")
        expect(page.locator("a.row")).to_have_text(["T0", "T3"])
        with page.expect_event("load"):
            page.keyboard.press("/")
            page.keyboard.type("t3\n")
        expect(page.locator("a.row")).to_have_text(["T3"])

        page.goto(f"{server.url}/sme")
        page.get_by_text("Declare an event").click()
        page.get_by_label("From, ET").fill("9:59")
        page.get_by_label("To, ET").fill("2026-03-10 10:01")
        press(page, "Declare the event")
        page.get_by_role("button", name="Preview").click()
        expect(page.locator(".outcome")).to_contain_text("This would rule on 2 trades")
        page.get_by_role("button", name="Rule on them all").click()
        expect(page.locator(".outcome")).to_contain_text("Ruled on 2 trades")

        page.goto(f"{server.url}/rulings")
        with page.expect_event("load"):
            page.get_by_role("link", name=hostile).click()
        Sink(desk).write(run([MARKET, sale(id=hostile, moment=1)], [quote(0, "2.80", "2.90")]))
        expect(page.locator("#changed")).to_be_visible()
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(page.get_by_text("Evidence record as of")).to_be_visible()
        expect(page.locator(".quotes")).to_be_visible()
        expect(page.get_by_role("button")).to_have_count(0)
        page.emulate_media(media="screen")
        server.kill()
        expect(page.locator("#stale")).to_contain_text("lost touch")
