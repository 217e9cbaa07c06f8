"""The tutorial in Chromium: from an empty folder and three simulated exports to a true list, and then a round.

With TUTORIAL_PICTURES=docs it also takes the tutorial's pictures.
"""

import os
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.support.plants import query
from tests.support.processes import Child, free_port, program, wait_for
from tests.support.receivers import Webhook
from tests.support.web import browsing

WEARING, REPLACED = "F-102 DE", "P-103 DE"

expect.set_options(timeout=60_000)


def picture(page, name, height):
    if folder := os.environ.get("TUTORIAL_PICTURES"):
        clip = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": height}
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=Path(folder) / f"tutorial-{name}.png", clip=clip, full_page=True)


def add_route(page, url):
    edit = {"section": "route", "values": {"name": "crew"}, "service": "webhook", "destination": {"address": url}}
    previewed = page.request.post("/api/v1/setup/changes", data=edit).json()
    assert page.request.post("/api/v1/setup/changes", data=edit | {"confirm": previewed["version"], "why": "test"}).ok


def upload_sample(page, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name="simulated-").click()
    download.value.save_as(file := folder / download.value.suggested_filename)
    page.get_by_label("File:").set_input_files(file)
    return page.locator("#preview")


def import_and_go_on(page):
    page.get_by_role("button", name="Import", exact=True).click()
    page.get_by_role("link", name="Next:").click()
    page.wait_for_load_state()


def test_from_an_empty_folder_to_a_true_list_and_a_round(tmp_path):
    port, folder = free_port(), tmp_path / "my-plant"
    start = [
        program("nextcheck"),
        "start",
        folder,
        "--http",
        f"127.0.0.1:{port}",
        "--broker",
        f"127.0.0.1:{free_port()}",
    ]
    with Webhook() as crew, Child(start, tmp_path / "log", port), browsing(f"http://127.0.0.1:{port}", 1000) as page:
        page.goto("/")
        add_route(page, f"http://127.0.0.1:{crew.port}/hook")
        page.get_by_role("link", name="Import", exact=True).click()
        page.wait_for_load_state()
        page.get_by_label("Time zone").select_option(label="Europe/Berlin")
        page.get_by_role("button", name="Save and go on").click()

        preview = upload_sample(page, tmp_path)
        for words in ("8 new elements", "Kühlwasserpumpe", "13 Jan 2015", "Left out: 1 row"):
            expect(preview).to_contain_text(words)
        picture(page, "preview", 1120)
        import_and_go_on(page)

        preview = upload_sample(page, tmp_path)
        for words in ("12 inspections, 1 replacement, 2 open jobs", "K-900", "it was cancelled"):
            expect(preview).to_contain_text(words)
        import_and_go_on(page)

        preview = upload_sample(page, tmp_path)
        for words in ("I/O Timeout", "Europe/Berlin"):
            expect(preview).to_contain_text(words)
        preview.get_by_text("More choices", exact=True).click()
        preview.get_by_label("Source").fill("pi")
        page.get_by_role("button", name="Preview again").click()
        expect(preview).to_contain_text("pi/P101_RUN")
        import_and_go_on(page)

        expect(page.locator("#matches")).to_contain_text("13 tags: 12 sure")
        picture(page, "matches", 720)
        with page.expect_response("**/imports/matches"):
            page.get_by_role("button", name="Match the ticked tags").click()
        page.reload()
        expect(page.locator("#outcome")).to_contain_text("12 tags given to 8 elements")
        page.get_by_role("link", name="See the list").click()

        expect(page.locator("#elements tbody tr").first).to_contain_text(WEARING)
        picture(page, "list", 840)
        database = folder / "plant.db"
        listed = query(
            database, "SELECT element, state, julianday(due_at) > julianday() AS ahead FROM next_inspections"
        )
        assert len(listed) == 8 and all(row["ahead"] for row in listed)
        assert [row["element"] for row in listed if row["state"] not in ("good", "learning")] == [WEARING]
        wait_for(lambda: crew.posts, "the message about the wearing bearing")

        page.set_viewport_size({"width": 390, "height": 800})
        page.goto("/import")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.goto("/rounds")
        points = page.locator("[data-point]").evaluate_all("rows => rows.map(row => row.dataset.point)")
        assert len(points) == 8
        for done, name in enumerate(points):
            point = page.locator(f'[data-point="{name}"]')
            point.locator("[name=value]").click()
            page.keyboard.type("3,8" if name == "pi/F102_DE_VIB" else "1,5")
            page.keyboard.press("Enter")
            expect(point).to_have_attribute("data-state", re.compile("sent|doubted"))
            if point.get_attribute("data-state") == "doubted":
                page.keyboard.press("Enter")
            expect(point).to_have_attribute("data-state", "sent")
            if done == 0:
                picture(page, "round", 640)
        expect(page.locator("#sending")).to_contain_text("All that you typed is sent")

    assert sorted(row["value"] for row in query(database, "SELECT value FROM round_log")) == [1.5] * 7 + [3.8]
    assert [row["element"] for row in query(database, "SELECT element FROM alerts") if row["element"]] == [WEARING]
    # The daily digest comes too, if the test runs at its hour.
    posts = [post for post in crew.posts if "Digest of" not in post["title"]]
    assert len(posts) == 1 and WEARING in str(posts) and REPLACED not in str(crew.posts)
    assert not list(folder.glob("*.uploads/*"))
