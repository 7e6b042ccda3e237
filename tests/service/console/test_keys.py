"""The key prompt, behind nginx."""

from playwright.sync_api import expect

from tests.service.deployment.test_proxies import start_nginx
from tests.support.assets import Lake
from tests.support.browser import inspect, labelled, open_tab, press, section, update, watched_page


def give_key(page, key):
    labelled(page, "API key").fill(key)
    press(page, "Use this key")


def test_keys_are_asked_for_checked_named_and_given_up(browser, embedded):
    server = embedded.serve(root_path="/brimcast")
    lake = Lake(server, "brazil/SE", model={"type": "barma", "ma": 1}).filled()
    model = lake.get()["model_id"]
    selection = server.submit({"kind": "selection", "model_id": model, "criterion": "aic", "max_ar": 1, "max_ma": 0})
    server.finished(selection)
    read, write = (
        embedded.run("keys", "create", "--name", name, "--scope", scope).stdout.strip()
        for name, scope in (("wall", "read"), ("ops", "write"))
    )
    url, _ = start_nginx(embedded, server)

    with watched_page(browser, ignore_https_errors=True) as page:
        page.goto(f"{url}/#jobs/{selection}")
        expect(page.locator("#key-reason")).to_have_text("This service needs an API key.")
        give_key(page, read)
        expect(page.get_by_text("They have not been compared yet.")).to_be_visible()
        page.get_by_role("link", name="Open the asset").click()
        open_tab(page, "Settings")
        labelled(page, "Name").fill("South-east")
        press(page, "Save settings")
        give_key(page, write[:-1])
        expect(page.locator("#key-fault")).to_contain_text("does not know this key")
        inspect(page, "key")
        page.locator("#key-close").click()
        expect(section(page, "Settings")).to_contain_text("This needs a key that may write.")
        with page.expect_response("**/v1/assets/*") as polled:
            update(page)
        assert polled.value.ok
        expect(page.get_by_role("button", name="Key: wall (read only)")).to_be_visible()

        press(page, "Save settings")
        give_key(page, write)
        expect(page.get_by_role("heading", level=1)).to_have_text("South-east")
        page.goto(f"{url}/#jobs/{selection}")
        expect(page.get_by_role("button", name="Adopt the winner")).to_be_visible()
        press(page, "Key: ops")
        press(page, "Sign out")
        expect(page.locator("#key-reason")).to_have_text("This service needs an API key.")
        expect(page.get_by_text("South-east")).to_have_count(0)
        give_key(page, read)
        expect(section(page, "Against the present model")).to_contain_text("That is over 18 forecasts")
