"""Works the laboratory's page as a user's hands would, and reads its figures."""

import define_cli

BASELINE, PINNED, CURRENT = range(3)


def settled(page):
    page.wait_for_selector('body[aria-busy="false"]')
    return page


def slider(page, name):
    return page.locator(f'input[name="{name}"]')


def place_on(page, name, share):
    """The point at a share of a slider's range. Its thumb is 14 pixels wide."""
    box = slider(page, name).bounding_box()
    return box["x"] + 7 + share * (box["width"] - 14), box["y"] + box["height"] / 2


def drag(page, name, *shares):
    page.mouse.move(*place_on(page, name, shares[0]))
    page.mouse.down()
    for share in shares[1:]:
        page.mouse.move(*place_on(page, name, share), steps=12)
    page.mouse.up()
    return settled(page)


def press(page, name, *keys):
    for key in keys:
        slider(page, name).press(key)
    return settled(page)


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    return settled(page)


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    return download.value.path().read_text("utf-8")


def shocked(*shocks, start=2027, **keys):
    return define_cli.run({"shock": [{"from": start, **shock} for shock in shocks], **keys}).frame


def headline(page, title):
    return page.locator("#charts figure", has_text=title).locator(".value").inner_text()


def card(page, title):
    return page.locator("#charts figure").filter(has=page.locator("figcaption", has_text=title))


def back(page):
    before = page.url
    page.go_back()
    page.wait_for_function("before => location.href !== before && addressOf(state) === location.hash", arg=before)
    return settled(page)


def explained(page, title, across, down):
    """Clicks on a chart, at shares of its width and height, and returns the opening of the answer."""
    plot = card(page, title).locator(".plot")
    box = plot.bounding_box()
    plot.click(position={"x": across * box["width"], "y": down * box["height"]})
    return page.inner_text("#explained .opening")
