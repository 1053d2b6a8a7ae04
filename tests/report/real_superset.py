"""A real Superset on 127.0.0.1, used through its API and a browser."""

import json
import os
import re
import secrets
import subprocess
from contextlib import contextmanager, suppress

from playwright.sync_api import Error
from support import wait_for

from fclocate.db.home import free_port
from fclocate.report.superset.charts import TABS

LOGIN = {"username": "admin", "password": "admin"}

# Charts are drawn on a canvas, so their labels are noted as they are painted.
NOTE_LABELS = """
    window.labelPlaces = {};
    const paint = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
        window.labelPlaces[text] = this.getTransform().e;
        return paint.call(this, text, ...rest);
    };
"""


@contextmanager
def running(program, folder):
    """Yields its address. Everything that it keeps is in `folder`."""
    own = os.environ | {"SUPERSET_HOME": str(folder), "SUPERSET_SECRET_KEY": secrets.token_hex(24)}
    own["FLASK_APP"] = "superset"  # which version 5 does not assume
    person = LOGIN | {"firstname": "a", "lastname": "a", "email": "admin@example.org"}
    admin = ["fab", "create-admin", *(f"--{name}={value}" for name, value in person.items())]
    for step in (["db", "upgrade"], admin, ["init"]):
        subprocess.run([program, *step], env=own, check=True, capture_output=True)
    port = free_port()
    with (folder / "superset.log").open("w") as log:
        command = [program, "run", "-h", "127.0.0.1", "-p", str(port), "--with-threads"]
        server = subprocess.Popen(command, env=own, stdout=log, stderr=log)
        try:
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()
            server.wait()


def log_in(page, address):
    def answers():
        with suppress(Error):
            return page.request.get(f"{address}/health").ok

    wait_for(answers, "Superset")
    page.goto(f"{address}/login/")
    for name, value in LOGIN.items():
        page.fill(f"#{name}", value)
    page.press("#password", "Enter")
    page.wait_for_url("**/welcome/")


def import_bundle(page, address, bundle, password):
    token = page.request.get(f"{address}/api/v1/security/csrf_token/").json()["result"]
    form = {
        "formData": {
            "name": bundle.name,
            "mimeType": "application/zip",
            "buffer": bundle.read_bytes(),
        },
        "passwords": json.dumps({"databases/fclocate.yaml": password}),
        "overwrite": "true",
    }
    answer = page.request.post(
        f"{address}/api/v1/dashboard/import/", multipart=form, headers={"X-CSRFToken": token}
    )
    assert answer.ok, answer.text()


def count(page, address, kind):
    return page.request.get(f"{address}/api/v1/{kind}/").json()["count"]


def open_dashboard(page, address):
    """Visit each tab, ending on the first. Return the rows that each chart gets, by its title."""
    listed = page.request.get(f"{address}/api/v1/chart/").json()["result"]
    titles, answers = {chart["id"]: chart["slice_name"] for chart in listed}, {}

    def keep(answer):
        if "/api/v1/chart/data" in answer.url and answer.request.method == "POST":
            number = answer.request.post_data_json["form_data"].get("slice_id")
            if number in titles:
                answers[titles[number]] = answer

    page.on("response", keep)
    page.add_init_script(NOTE_LABELS)
    page.goto(f"{address}/superset/dashboard/1/")
    for tab, rows in TABS.items():
        page.get_by_role("tab", name=tab).click(timeout=90_000)
        own = {chart.title for _, charts in rows for chart in charts}
        wait_for(lambda own=own: page.wait_for_timeout(200) or own <= answers.keys(), tab)
    page.get_by_role("tab", name=next(iter(TABS))).click()
    assert [answer.text() for answer in answers.values() if not answer.ok] == []
    return {title: answer.json()["result"][0]["data"] for title, answer in answers.items()}


def choose_period(page, period):
    """Set the filter Period, and return the rows that the map then gets."""

    def is_of_the_map(answer):
        return "/chart/data" in answer.url and "bubble_v2" in (answer.request.post_data or "")

    page.get_by_role("tab", name="Latest roadmap").click()
    page.get_by_role("combobox", name="Period").click(force=True)
    page.locator(".ant-select-item-option").get_by_text(period, exact=True).click()
    with page.expect_response(is_of_the_map) as answer:
        page.get_by_role("button", name="Apply filters").click()
    return answer.value.json()["result"][0]["data"]


def drawn_labels(page, pattern, expected):
    """Wait until so many of the charts' labels match, and return them from left to right."""

    def labels():
        places = page.evaluate("window.labelPlaces")
        found = sorted((text for text in places if re.search(pattern, text)), key=places.get)
        return len(found) == expected and found

    return wait_for(labels, "the labels")
