import pytest

import define_cli
from tests.views.web.lab.hands import settled


@pytest.fixture(scope="module")
def laboratory():
    with define_cli.lab(port=0, browser=False) as served:
        yield served


@pytest.fixture
def visit(page, laboratory):
    """Opens the laboratory at a state. The page must ask no one else for anything."""

    def call(state="scenario=baseline", at=laboratory):
        page.goto("about:blank")
        page.goto(f"{at.address}#{state}")
        call.address = at.address
        return settled(page)

    yield call
    assert all(url.removeprefix("blob:").startswith(call.address) for url in page.requests)
