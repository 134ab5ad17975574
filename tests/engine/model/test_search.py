import pytest

import define_cli
from define_cli.errors import InputError
from define_cli.scenario import catalog

HINTS = [
    ("GDP", '"Y" (Output)?'),
    ("emissions", '"EMIS" (CO2 emissions)?'),
    ("Unemployment", '"ur" (Unemployment)?'),
    ("temperature", '"TEMP" (Warming)?'),
    ("green_loans", '"LG" (Green loans)?'),
    ("bailout", '"BAILOUT" (US$ trillion)?'),
    ("carbontax", '"carbon_tax" (US$/tCO2)?'),
    ("TEMPP", '"TEMP" (°C)?'),
]


@pytest.mark.parametrize(("word", "hint"), HINTS)
def test_an_unknown_name_is_looked_up_by_spelling_and_by_meaning(word, hint):
    with pytest.raises(InputError) as caught:
        catalog.shipped_model("define").quantity(word, "here")
    assert str(caught.value).endswith(f"Did you mean {hint}")
    assert str(define_cli.run("baseline", end=2022).unknown(word)).endswith(f"Did you mean {hint}")


@pytest.mark.parametrize("name", catalog.model_names())
def test_every_label_leads_to_its_name(name):
    model = catalog.shipped_model(name)
    for indicator, label in model.indicators.items():
        with pytest.raises(InputError, match=f'"{indicator.removesuffix("_paid")}"'):
            model.quantity(label, "here")


def test_a_set_finds_all_its_members():
    found = {q.name for q in catalog.shipped_model("define").search("loans sector")}
    assert {"LG_S1", "LG_S2", "LG_S3", "LG_S4"} <= found
