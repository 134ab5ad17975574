"""The accounting checks of DEFINE 1.1 can fail: each identity is broken in turn."""

import pytest

import define_cli
from define_cli.scenario.catalog import shipped_model

SECTORS = ("S1", "S2", "S3", "S4")

# The matrix, the row or column and the year that must show a break of 2030 in each of these equations.
# A total that is read only with a lag shows a year later.
SHOWN_BY = {
    ("transactions", 'column "Households, current"', 2030): "Y_HG Y_H Y_HD",
    ("transactions", 'column "Households, capital"', 2030): "D",
    ("transactions", 'column "Firms, current"', 2030): "Y TP_G TP I_PRI",
    ("transactions", 'column "Firms, current"', 2031): "K_PRI",
    ("transactions", 'column "Firms, capital"', 2030): "IC_PRI_S4",
    ("transactions", 'column "Banks, current"', 2030): "BP",
    ("transactions", 'column "Banks, capital"', 2030): "SEC_B A_gap A",
    ("transactions", 'column "Government, current"', 2030): "GNS",
    ("transactions", 'column "Government, current"', 2031): "K_GOV",
    ("transactions", 'column "Government, capital"', 2030): "SEC I_GOV",
    ("transactions", 'column "Central banks, current"', 2030): "CBP",
    ("transactions", 'row "Conventional investment"', 2030): "IC_PRI",
    ("transactions", 'row "Green investment"', 2030): "IG_PRI",
    ("transactions", 'row "Taxes"', 2030): "TAX",
    ("transactions", 'row "Firms\' profits"', 2030): "DP",
    ("transactions", 'row "Banks\' profits"', 2030): "BP_D",
    ("transactions", 'row "Change in conventional loans"', 2030): "LC",
    ("transactions", 'row "Change in green loans"', 2030): "LG",
    ("transactions", 'row "Change in conventional bonds"', 2030): "B_C p_C b_CH b_CCB",
    ("transactions", 'row "Change in green bonds"', 2030): "B_G p_G b_GH b_GCB",
    ("transactions", 'row "Change in government securities"', 2030): "SEC_CB",
    ("transactions", 'row "Defaulted loans"', 2030): "DL",
    ("transactions", 'row "Defaulted loans"', 2031): "L",
    ("balance_sheet", 'column "Households"', 2030): "DC V_H",
    ("balance_sheet", 'column "Firms"', 2030): " ".join(["V_F", *(f"KG_PRI_{i} KC_PRI_{i}" for i in SECTORS)]),
    ("balance_sheet", 'column "Banks"', 2030): "CAP",
    ("balance_sheet", 'column "Government"', 2030): "KG_GOV KC_GOV V_G",
    ("balance_sheet", 'row "Conventional capital"', 2030): "KC_PRI KC",
    ("balance_sheet", 'row "Green capital"', 2030): "KG_PRI KG",
    ("balance_sheet", 'row "Net worth"', 2030): "K",
    ("physical_flow", 'column "Matter (Gt)"', 2030): "W",
    ("physical_flow", 'column "Energy (EJ)"', 2030): "ED",
    ("physical_flow", 'row "Waste"', 2030): "M O2",
    ("physical_flow", 'row "Dissipated energy"', 2030): "E_F",
    ("physical_stock_flow", 'column "Material resources (Gt)"', 2030): "RES_M",
    ("physical_stock_flow", 'column "Material reserves (Gt)"', 2030): "REV_M",
    ("physical_stock_flow", 'column "Fossil resources (EJ)"', 2030): "RES_E",
    ("physical_stock_flow", 'column "Fossil reserves (EJ)"', 2030): "REV_E",
    ("physical_stock_flow", 'column "Cumulative CO2 (Gt)"', 2030): "CO2_CUM",
    ("physical_stock_flow", 'column "Socio-economic stock (Gt)"', 2030): "SES",
    ("physical_stock_flow", 'column "Hazardous waste (Gt)"', 2030): "HW_CUM",
    ("physical_stock_flow", 'row "CO2 emissions"', 2030): "EMIS",
    ("redundant", "SEC_CB = SEC_CB_red", 2030): "SEC_CB_red",
}
EXPECTED = {name: gap for gap, names in SHOWN_BY.items() for name in names.split()}
# Definitions that no matrix has a place for. Only the check of an overridden identity guards them.
OUTSIDE_THE_MATRICES = ["B", "KGE", "KGNE", "KCE", "KCNE", "KSEQ", "ur"]


def broken(name):
    return define_cli.run({"end": 2032, "shock": [{"target": name, "from": 2030, "to": 2030, "add": 0.01}]})


def gaps_of(result):
    return {(check.name, gap.place, gap.year) for check in result.checks for gap in check.gaps()}


def test_every_identity_is_broken_below():
    identities = {name for name, quantity in shipped_model("define").quantities.items() if quantity.identity}
    assert identities == {*EXPECTED, *OUTSIDE_THE_MATRICES}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_broken_identity_shows_in_its_matrix(name):
    gaps = gaps_of(broken(name))
    assert EXPECTED[name] in gaps
    assert min(year for _, _, year in gaps) == 2030


@pytest.mark.parametrize("name", OUTSIDE_THE_MATRICES)
def test_an_overridden_definition_fails_its_own_check(name):
    assert {(check, year) for check, _, year in gaps_of(broken(name))} == {(f"identity_{name}", 2030)}


@pytest.mark.parametrize("name", ["D", "SEC", "A", "TAX", "DP"])
def test_a_leak_in_any_sector_reaches_the_redundant_equation(name):
    assert ("redundant", "SEC_CB = SEC_CB_red", 2030) in gaps_of(broken(name))


@pytest.mark.parametrize(
    "name", ["CO_PRI", "IG_GOV", "SUB", "TAX_C", "wage", "RP", "BAILOUT", "LG_S1", "b_G", "HPM", "SEC_H", "REC", "E_NF"]
)
def test_a_change_of_behaviour_keeps_the_accounts_closed(name):
    assert gaps_of(broken(name)) == set()
