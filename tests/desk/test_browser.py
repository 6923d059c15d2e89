"""The pages, in Chromium."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from fatfinger.cli.desk_sink import Sink
from fatfinger.desk import accounts
from fatfinger.desk.desk import Desk
from fatfinger.desk.settings import DeskSettings
from fatfinger.detectors.settings import Settings
from support.command import fatfinger
from support.desk import MARKET, PASSWORD, Caller, Server, burst, eastern, sale
from support.kafka import Daemon, read_topic
from support.tape import CALL, DAY, PUT, event, jsonl, leg, package, quote, run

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
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        yield page
    assert faults == []


def staffed(url):
    desk = Desk(DeskSettings(db=url))
    for name in ("official", "panel"):
        accounts.add(desk, "(test)", name, [name], PASSWORD)
    return desk


def apart(id, moment):
    """A sale that is in no other's incident."""
    return sale(id=id, moment=moment, seller={"id": f"M{moment}", "customer": False})


def sign_in(page, name):
    page.get_by_role("link", name="Sign in").first.click()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.wait_for_load_state()


def press(page, name):
    with page.expect_event("load"):
        page.get_by_role("button", name=name, exact=True).click()


def confirm(page, name, showing):
    page.get_by_role("button", name=name).click()
    expect(page.get_by_role("dialog")).to_contain_text(showing)
    press(page, "Confirm")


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
        page.get_by_role("radio", name="F2, the seller").check()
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
        confirm(page, "Rule: adjust to $2.40", "1 trade (100 contracts) from $2.05 to $2.40")
        expect(page.locator("#ruling")).to_contain_text("$3,500.00 from the buyer to the seller")
        expect(page.locator(".notice")).to_have_count(2)

        page.get_by_text("Record an appeal").click()
        page.get_by_role("radio", name="F1, the buyer").check()
        page.get_by_label("The written appeal").fill("<img src=x> The bid was 2.50.")
        press(page, "Record the appeal")
        expect(page.locator("#decision")).to_contain_text("<img src=x> The bid was 2.50.")
        expect(page.locator("#decision")).to_contain_text("you cannot hear its appeal")
        press(page, "Sign out")
        sign_in(page, "panel")
        page.locator("[name=decision]").select_option("modify")
        page.get_by_label("The panel's TP").fill("2.50")
        page.get_by_label("Reason").fill("The last narrow bid is the better guide.")
        page.get_by_label("Market makers on the panel").fill("Member A")
        page.get_by_label("Its other members").fill("Member B, Member C")
        confirm(page, "Decide the appeal", "$1,500.00")
        expect(page.locator("#history")).to_contain_text("Member A (market maker), Member B")
        expect(page.locator("#ruling")).to_contain_text("Adjust to $2.20")

        with ThreadPoolExecutor() as pool:  # Playwright holds this thread's event loop
            topic = f"{prefix}.rulings"
            rulings = pool.submit(read_topic, broker, topic, lambda found: len(found) > 1).result()
        assert [(r["by"], r["price"]) for r in rulings] == [("official", "2.40"), ("panel", "2.20")]
    assert (
        fatfinger("audit", "verify", "--db", url, "--head", rulings[1]["audit_head"]).returncode
        == 0
    )


def test_a_form_sent_before_the_scripts_have_come_waits_for_them(page, sqlite_url):
    with staffed(sqlite_url), Server("serve", "--db", sqlite_url) as server:
        page.goto(server.url)
        held = []
        page.route("**/forms.js", lambda route: held.append(route))
        page.get_by_role("link", name="Sign in").first.click(no_wait_after=True)
        page.get_by_label("Name").fill("official")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        held[0].continue_()
        page.unroute("**/forms.js")
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def test_the_queue_by_keyboard_in_bulk_and_when_the_server_goes(page, sqlite_url):
    hostile = "<script>throw 1</script>/../?&#"
    with staffed(sqlite_url) as desk, Server("serve", "--db", sqlite_url) as server:
        Sink(desk).write(run([MARKET, apart("T1", 0), apart(hostile, 2), apart("T3", 4)]))
        page.goto(server.url)
        sign_in(page, "official")
        for key in "jxjx":
            page.keyboard.press(key)
        Sink(desk).write(run([MARKET, apart("T0", -5)]))
        expect(page.locator("a.row")).to_have_text(["T0", "T1", hostile, "T3"])
        expect(page.get_by_role("link", name=hostile)).to_be_focused()
        expect(page.locator("#chosen")).to_have_text("2 selected on this page")
        confirm(page, "Rule as proposed", "adjust 2 trades")
        expect(page.locator("a.row")).to_have_text(["T0", "T3"])
        with page.expect_event("load"):
            page.keyboard.press("/")
            page.keyboard.type("t3\n")
        expect(page.locator("a.row")).to_have_text(["T3"])

        page.goto(f"{server.url}/sme")
        page.get_by_text("Declare an event").click()
        page.get_by_label("From, ET").fill("9:59")
        page.get_by_label("To, ET").fill("2026-03-10 10:00:04")
        confirm(page, "Declare the event", "4 trades")
        confirm(page, "Rule on the event", "adjust 2 trades")
        expect(page.locator("#banners")).to_contain_text("4 of its 4 cases are ruled")

        page.goto(f"{server.url}/rulings")
        with page.expect_event("load"):
            page.get_by_role("link", name=hostile).click()
        Sink(desk).write(run([MARKET, apart(hostile, 2)], [quote(0, "2.80", "2.90")]))
        expect(page.locator("#changed")).to_be_visible()
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(page.get_by_text("Evidence record as of")).to_be_visible()
        expect(page.locator(".quotes")).to_be_visible()
        expect(page.get_by_role("button")).to_have_count(0)
        page.emulate_media(media="screen")
        server.kill()
        expect(page.locator("#stale")).to_contain_text("lost touch")


def morning(desk):
    """A member's 250 Customer sales, under the edition that nullifies fewer than 200."""
    fair = sale("2.61", 8, "10:01:10", id="fair", buyer={"id": "MM1"}, seller={"id": "ACME"})
    decoy = sale("2.61", 8, "10:01:11", id="decoy", buyer={"id": "MM10"})
    Sink(desk).write(run([MARKET, *burst(), fair, decoy], settings=Settings(rule="2017")))


def test_a_bad_morning(page, sqlite_url):
    with staffed(sqlite_url) as desk, Server("serve", "--db", sqlite_url) as server:
        morning(desk)
        page.goto(server.url)
        sign_in(page, "official")

        # In a hurry: a page of the trades is ticked and ruled on, and the desk objects.
        page.get_by_role("link", name="Burst of 250 trades").click()
        page.wait_for_load_state()
        page.get_by_label("Select the rows on this page").check()
        page.get_by_role("button", name="Rule as proposed").click()
        expect(page.get_by_role("dialog")).to_contain_text("BD1 has 250 trades within 2 minutes")
        page.get_by_role("button", name="Confirm", exact=True).click()  # without the tick
        page.get_by_role("button", name="Go back").click()
        assert server.http.get("/api/rulings").json()["rulings"] == []

        page.evaluate("sessionStorage.clicks = 0")
        page.add_init_script("addEventListener('pointerdown', () => sessionStorage.clicks++)")
        page.goto(server.url)
        with page.expect_event("load"):
            page.get_by_role("link", name="Burst of 250 trades").click()
        page.get_by_role("radio", name="BD1, the seller").click()
        press(page, "Record the request")
        confirm(page, "Rule on all 250", "(2,500 contracts) from $2.05 to $2.35. $75,000.00")
        assert page.evaluate("sessionStorage.clicks") == "5"
        rulings = server.http.get("/api/rulings?limit=1000").json()["rulings"]
        assert [(r["provision"], r["price"]) for r in rulings] == [("obvious", "2.35")] * 250
        expect(page.locator("#unsent")).to_have_text("500")

        # The call: a trade that was never flagged, and an agreement on it that is mistyped.
        page.goto(server.url)
        with page.expect_event("load"):
            page.keyboard.press("/")
            page.keyboard.type("mm1 ABC Jan 50 calls at 2.61 around 10:02\n")
        expect(page.locator("a.row")).to_have_text(["fair"])
        with page.expect_event("load"):
            page.locator("a.row").click()
        page.get_by_role("button", name="Record the request").click()
        expect(page.locator(".fault")).to_contain_text("say whether the buyer or the seller")
        page.get_by_text("Mutual agreement").click()
        agreement = page.locator("#mutual_agreement")
        agreement.get_by_label("Adjusted price").fill("262")
        agreement.get_by_role("button").click()
        for text in ("from $2.61 to $262.00. $207,512.00", "Is it mistyped?"):
            expect(page.get_by_role("dialog")).to_contain_text(text)
        page.get_by_label("I have checked this").check()
        press(page, "Confirm")

        page.get_by_text("Undo this ruling").click()
        page.locator("#ruling").get_by_label("Reason").fill("They agreed 2.62.")
        confirm(page, "Undo", "from $262.00 to $2.61. $207,512.00 goes from the seller")
        expect(page.locator("#ruling")).to_have_count(0)
        expect(page.locator("#history")).to_contain_text("was entered in error")
        page.get_by_text("Mark as given").first.click()
        press(page, "Record the notice")
        expect(page.locator("#owed li")).to_have_count(1)


def test_every_page_fits_a_phone_and_has_no_accessibility_finding(page, sqlite_url):
    with staffed(sqlite_url) as desk, Server("serve", "--db", sqlite_url) as server:
        legs = leg(CALL, "sell", "1.00", 10), leg(PUT, "buy", "1.00", 10)
        spread = package(20, "legs", *legs, id="spread", party={"id": "F9"})
        wide = [quote(25, "2.50", "2.60"), quote(28, "1.00", "4.00"), apart("wide", 30)]
        Sink(desk).write(run([MARKET, apart("T1", -20), *burst(3), spread, *wide]))
        with desk.writing() as work:
            token = accounts.add_token(work, "(test)", "official", None)
        office = Caller(server.http, {"official": token})
        office.rule("own_motion")
        office.appeal()
        office.rule("own_motion", "B0")
        office.post("events", start=eastern(19), end=eastern(21))
        page.goto(server.url)
        sign_in(page, "official")

        def check():
            assert (found := Axe().run(page)).violations_count == 0, found.generate_report()
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url

        case = f"/case?day={DAY}&id="
        main = ["/", case + "T1", f"/incident?number={office.case('B0')['incident']}"]
        others = [
            case + "spread",
            case + "wide",
            "/trades",
            "/sme",
            "/rulings",
            "/notices",
            "/audit",
        ]
        for width, paths in ((1440, main), (375, others + main)):
            page.set_viewport_size({"width": width, "height": 800})
            for path in paths:
                page.goto(server.url + path)
                page.evaluate("document.querySelectorAll('details').forEach((d) => d.open = true)")
                check()
        page.get_by_role("button", name="Rule on all 2").click()
        expect(page.get_by_role("dialog")).to_be_visible()
        check()
