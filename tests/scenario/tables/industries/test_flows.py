import io
import re

import openpyxl
import pytest

import define_cli
from define_cli.result.loading import load_scenario
from define_cli.views.web.lab.origins import Origin

TABLE = """product,goods,services,households,government,output
goods,30,20,40,10,100
services,15,40,100,45,200
wages,35,90,,,
profits,20,50,,,
output,100,200,,,
"""
KEYS = {"output": "output", "wages": "wages", "consumption": "households", "government": "government"}
EUROSTAT = {"output": "P1", "wages": "D1", "consumption": "P3_S14", "government": "P3_S13"}
# The coefficients, pr, B_c, B_g and mu of that table.
EXPECTED = [0.3, 0.1, 0.15, 0.2, 0.4 * 100 / 35, 0.4 * 200 / 90, 40 / 140, 100 / 140, 10 / 55, 45 / 55, 0.632578931]


@pytest.fixture
def scenario(write):
    def call(table=TABLE, top=(), **keys):
        industries = {"table": write("io.csv", table), **KEYS, **keys}
        return {"model": "3io-pc", "end": 2025, "industries": industries, **dict(top)}

    return call


@pytest.fixture
def read(scenario):
    return lambda *table, **keys: load_scenario(scenario(*table, **keys))


def numbers(scenario):
    return list(scenario.calibration.values())


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
@pytest.mark.parametrize("calibration", [{}, {"w": 2}])
def test_consumer_prices_stay_at_1_and_the_result_needs_no_table(scenario, define, folder, calibration):
    result = define_cli.run(scenario(top={"calibration": calibration}))
    assert result.frame.p_c.tolist() == pytest.approx([1] * 5, abs=1e-9)
    assert result.frame.multiplier_goods[2025] == pytest.approx(0.95 / 0.545)
    assert result.consistent and not result.warnings and "no investment or trade" in result.notes[0]
    result.save("own.parquet")
    (folder / "io.csv").unlink()
    assert define("check-consistency", "own.parquet").status == 0
    assert define_cli.run("own.parquet").frame.equals(result.frame)


def long_table():
    header, *rows = (line.split(",") for line in TABLE.splitlines())
    cells = [(row[0], user, value) for row in rows for user, value in zip(header[1:], row[1:]) if value]
    return "flow,induse,prod_na,TIME_PERIOD,OBS_VALUE\n" + "".join(
        f"{flow},{user},{row},2020,{value}\n" for flow in ("TOTAL", "DOM") for row, user, value in cells
    )


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Contents"])
    sheet = book.create_sheet("IOT")
    for line in ["Table 1", *TABLE.splitlines()]:
        sheet.append([None, *(int(cell) if cell.isdigit() else cell for cell in line.split(","))])
    book.save(file := io.BytesIO())
    return file.getvalue()


FORMS = {
    "plain": (TABLE, {}),
    "workbook": (workbook(), {}),
    "long": (long_table(), {"select": {"flow": "DOM"}}),
    "transposed": ("\n".join(map(",".join, zip(*(line.split(",") for line in TABLE.splitlines())))), {}),
    "no corner": (TABLE.replace(",,,", ",NA,NA,NA").removeprefix("product,"), {}),
    "titles and totals": (
        "Flows; million\n\n;Services;Goods;Total;Households;Non-profit;Government\nGoods;20;30;50;39,5;0,5;10\n"
        "Services;40;15;55;100;-;45\nTotal;60;45;105;139,5;0,5;55\nWages;90;35;125\nOutput;200;100;300\nSource: ours",
        {"consumption": ["households", "non-profit"]},
    ),
    "codes and names": (
        ",,01,02,T,F1,F2\nCode,Name,Made,Done,Summe,Homes,State\n1,Goods,30,20,50,40,10\n2,Services,15,40,55,100,45\n"
        "V1,Wages,35,90,125,,\n,Output,100,200,300,,\n",
        {"consumption": "F1", "government": "State"},
    ),
    "running numbers": (
        ",,1,2,3,4,5\n,,Goods,Services,Exports,Households,Government\n1,Goods,30,20,9,40,10\n"
        "2,Services,15,40,9,100,45\n3,Taxes,1,1,1,1,1\n4,Wages,35,90,,,\n5,Output,100,200,19,141,56\n",
        {},
    ),
    "prefixes": (
        ",D01,D02,households,government\nDOM_01,30,20,40,10\nDOM_02,15,40,100,45\nIMP_01,1,1,1,1\nIMP_02,1,1,1,1\n"
        "wages,35,90\noutput,100,200\n",
        {"leave_out": "IMP_*"},
    ),
    "idle, and parts by their codes": (
        "prod_na,C10,C10-12,G,U,TOTAL,P3_S14,P3_S13\nCPA_C10,3,9,5,0,5,5,5\nCPA_C10-12,7,30,20,0,50,40,10\n"
        "CPA_G,4,15,40,0,55,100,45\nCPA_U,0,0,0,0,0,0,0\nCPA_TOTAL,11,45,60,0,105,140,55\nD1,5,35,90,0,125\n"
        "P1,25,100,200,0,300\n",
        EUROSTAT,
    ),
    "parts by their sums": (
        ",goods,food,services,cars,Celkem,households,government\ngoods,30,10,20,20,50,40,10\nfood,12,5,8,7,20,30,0\n"
        "services,15,6,40,9,55,100,45\ncars,18,5,12,13,30,10,10\nCelkem,45,16,60,29,105,140,55\n"
        "wages,35,15,90,20,125\noutput,100,40,200,60,300\n",
        {},
    ),
    "of which": (
        ",goods,of which food,services,households,government\ngoods,30,10,20,40,10\nof which food,12,5,8,30,0\n"
        "services,15,6,40,100,45\nwages,35,15,90\noutput,100,40,200\n",
        {},
    ),
}
OVERLAPPING = (
    ",goods,food,services,Total,households,government\ngoods,30,10,20,50,40,10\nfood,12,5,8,20,30,0\n"
    "services,15,6,40,55,100,45\nwages,35,15,90,125\noutput,100,40,200,300\n"
)
FORMS["codes before words"] = (
    re.sub(
        r"\b(CPA_\S+?|[CGU][-\d]*|TOTAL|[PD]\d\w*)(?=[,\n])", r"\1:Words", FORMS["idle, and parts by their codes"][0]
    ),
    EUROSTAT,
)
FORMS["left out"] = OVERLAPPING, {"leave_out": ["food"]}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_published_gives_the_same_economy(read, form):
    table, keys = FORMS[form]
    scenario = read(table, **keys)
    assert numbers(scenario) == pytest.approx(EXPECTED) and not scenario.warnings


def test_what_is_left_out_is_named(read):
    table, keys = FORMS["idle, and parts by their codes"]
    twice, idle, _ = (scenario := read(table, **keys)).notes
    assert twice.endswith("left out: CPA_C10.") and idle.endswith("left out: CPA_U.")
    assert list(scenario.industries) == ["CPA_C10_12", "CPA_G"]


def test_an_industry_has_its_code_as_its_name_and_its_words_as_its_label(read):
    table, keys = FORMS["codes and names"]
    assert read(table, **keys).industries == {"1": "Goods", "2": "Services"}


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
def test_an_industry_without_wages_is_priced_by_its_inputs(scenario):
    result = define_cli.run(scenario(TABLE.replace("wages,35", "wages,-")))
    last, markup = result.frame.iloc[-1], result.parameters["mu"]
    assert last.p_goods == pytest.approx((1 + markup) * (0.3 * last.p_goods + 0.15 * last.p_services))
    assert last.p_c == pytest.approx(1) and "no wages for goods" in result.notes[0]


def test_values_add_what_a_table_lacks_and_may_name_what_was_left_out(scenario, write):
    top = {"model": "eco-3io-pc"}
    with pytest.raises(define_cli.InputError, match='no value for "m_mat_goods"'):
        load_scenario(scenario(top=top))
    write("v.csv", "industry,m_mat,z_dc,e_en,a_en\ngoods,1,0.1,2,0.1\nfood,9,9,9,9\nservices,3,0.1,4,0.1\n")
    found = load_scenario(scenario(OVERLAPPING, top, values="v.csv", leave_out="food"))
    assert (found.calibration["m_mat_services"], found.warnings) == (3, ())


def test_a_given_markup_wins(read):
    assert read(top={"calibration": {"mu": 0.5}}).calibration["mu"] == 0.5


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.replace("\nservices,", "\nservises,"), 'the column "services" has output and wages but no row'),
        (TABLE.replace("\ngoods,", "\ngods,"), '"goods" has output and wages but no row, so it is left out. If it is'),
        (TABLE.replace(",15,", ",-1,"), "a_services_goods negative"),
        (TABLE.replace(",15,", ",:,"), "marks services under goods as not available"),
        (TABLE.replace(",45,", ",: c,"), "marks services under government as not available"),
        (TABLE.replace("wages,35", "wages,NA"), "marks wages under goods as not available"),
        (OVERLAPPING.replace(",300", ",680"), "340, and the table's total is 680"),
        (OVERLAPPING.replace(",300", ",338"), "lie within others"),
    ],
)
def test_a_doubt_about_the_table_is_warned_of(read, table, words):
    assert words in read(table).warnings[0]


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (TABLE, {"wages": "wage"}, 'no row "wage" for "wages". Did you mean "wages"'),
        (TABLE, {"government": []}, '"table" needs "government"'),
        (TABLE, {"consumption": ["households", "households"]}, "comes twice"),
        (TABLE, {"leave_out": "god"}, 'Did you mean "goods"'),
        (TABLE, {"leave_out": "*"}, "no industries"),
        (TABLE, {"coefficients": "io.csv"}, 'Remove "coefficients"'),
        (TABLE, {"output": "profits"}, "use up at least as much as they make"),
        (TABLE, {"select": {"a": "b"}}, "not a long table"),
        (TABLE.replace(",15,", ",x,"), {}, 'line 3: services under goods must be a finite number, not "x"'),
        (TABLE.replace(",15,", ",15,5,"), {}, "line 3: there are 7 cells"),
        (TABLE.replace(",10,100", ",0,100").replace(",45,", ",0,"), {}, 'no spending in the column for "government"'),
        (TABLE + "goods,1,1\nservices,1,1\n", {}, "several rows or columns"),
        (TABLE.replace("product,goods,services", "product,farms,shops"), {}, "no industries"),
        (OVERLAPPING, {}, "lie within others"),
        (FORMS["prefixes"][0], {}, 'leave_out = ["IMP_*"]'),
        (long_table(), {}, 'select = { "flow" = "TOTAL" }'),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(read, table, keys, words):
    with pytest.raises(define_cli.InputError) as caught:
        read(table, **keys)
    assert words in str(caught.value)


def test_a_total_under_any_name_never_swallows_the_industries(read):
    table = (
        ",goods,services,tiny,Celkem,households,government\ngoods,30,20,0,50,40,10\nservices,15,40,0,55,100,45\n"
        "tiny,0,0,0,0,0.1,0\nCelkem,45,60,0,105,140.1,55\nwages,35,90,0.1,125.1\noutput,100,200,0.1,300.1\n"
    )
    assert list(read(table).industries) == ["goods", "services", "tiny"]


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
def test_the_wage_that_went_into_the_derivation_cannot_change_without_it(scenario, folder):
    given = scenario()
    result = define_cli.run(given, inputs={"w": 0.6})
    assert result.frame.p_c[2025] == pytest.approx(1) and "only sets the unit of labour" in result.notes[-1]
    result.save("own.parquet")
    assert define_cli.run("own.parquet", inputs={"w": 0.6}).frame.equals(result.frame)
    drawn = {"uncertainty": {"w": {"uniform": [0.3, 0.5]}}}
    routes = [
        lambda: define_cli.run("own.parquet", inputs={"w": 0.8}),
        lambda: define_cli.sweep(given, {"w": (0.2, 1, 3)}, "p_c@2025"),
        lambda: define_cli.solve(given, "w", (0.2, 1), "p_c@2025=1.5"),
        lambda: define_cli.optimize(given, {"w": (0.2, 1)}, "p_c@2025"),
        lambda: define_cli.ensemble(given | drawn, 4),
        lambda: define_cli.member(given | drawn, 0),
        lambda: define_cli.ensemble({"model": "3io-pc", **drawn}, 4, vs=given),
        lambda: Origin(load_scenario(given), with_history=False).with_levers(None, {"w": 0.5}),
    ]
    for route in routes:
        with pytest.raises(define_cli.InputError, match="hold for no other w"):
            route()


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
@pytest.mark.parametrize(("name", "value"), [("wages", 1.5), ("mu", 0.5), ("pr_goods", 2), ("a_goods_goods", 0.2)])
def test_other_inputs_give_the_same_numbers_when_set_and_when_varied(scenario, name, value):
    given = scenario(top={"shock": [{"target": "w", "scale": 1.1, "id": "wages"}]})
    swept = define_cli.sweep(given, {name: (value, value, 1)}, "p_c@2025").frame["p_c@2025"][0]
    assert swept == pytest.approx(define_cli.run(given, inputs={name: value}).frame.p_c[2025], rel=1e-12)
    assert swept != pytest.approx(1.1)


ACCOUNTS = """,A,B,P3_S14,P3_S13,P3
A,30,20,40,10,50
B,15,40,100,45,145
D1,35,90,,,
D11,30,70,,,
D12,5,20,,,
P1,100,200,,,
"""


@pytest.mark.parametrize(
    ("keys", "warnings"),
    [
        ({"wages": ["D11", "D12"]}, []),
        ({"wages": ["D1", "D11"]}, ["D11 is a part of D1"]),
        ({"consumption": "P3"}, ["P3_S13 is a part of P3"]),
    ],
)
def test_lines_that_overlap_are_warned_of(read, keys, warnings):
    found = read(ACCOUNTS, **EUROSTAT | keys).warnings
    assert len(found) == len(warnings) and all(words in text for words, text in zip(warnings, found))


def test_one_column_for_all_spending_is_noted(read):
    assert "stands for both" in read(government="households").notes[0]


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
def test_the_note_gives_the_prices_that_the_run_has(scenario):
    result = define_cli.run(scenario())
    low, high = sorted(result.frame.loc[2025, ["p_goods", "p_services"]])
    assert f"their prices are {low:.2f} to {high:.2f}" in result.notes[0]


STACKED = (
    "year,"
    + TABLE.partition("\n")[0]
    + "\n"
    + "".join(
        f"{year},{line}\n"
        for year, table in ((2018, TABLE.replace("30", "28")), (2019, TABLE))
        for line in table.splitlines()[1:]
    )
)
HEADED = """Flows, million
,SIC,A01,G47,_T,government,households
,Industry,Farming,Shops,Total,State,Homes
SIC,Industry
A01,Farming,30,20,50,10,40
G47,Shops,15,40,55,45,100
_T,Total,45,60,105,55,140
wages,Pay,35,90,125
output,Made,100,200,300
"""
DUST = """,A,G,U,households,government
A,30,20,0,40,10
G,15,40,0,100,45
U,0,0,{0},0,0
wages,35,90,0
output,100,200,{0}
"""


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (STACKED, {"select": {"year": 2019}}),
        (STACKED.replace("2019,", ",").replace("\n,goods", "\n2019,goods"), {"select": {"year": "2019"}}),
        (HEADED, {}),
        (HEADED.replace("SIC,Industry\n", "SIC,Industry,£m,£m,£m,£m,£m\n"), {}),
        (DUST.format("1e-7"), {}),
        (DUST.format("0.001"), {}),
        (TABLE.replace("30", "28") + "\n" + TABLE, {"range": "A8:F13"}),
    ],
)
def test_stacked_tables_a_row_of_headings_and_rounding_dust_are_read(read, table, keys):
    scenario = read(table, **keys)
    assert numbers(scenario) == pytest.approx(EXPECTED) and not scenario.warnings


@pytest.mark.parametrize(
    ("table", "words"),
    [(STACKED, 'select = { "year" = "2019" }'), (f"{TABLE}\n{TABLE}", 'range = "A1:F6", or "A8:F13"')],
)
def test_a_refusal_of_several_tables_says_how_to_choose(read, table, words):
    with pytest.raises(define_cli.InputError, match=re.escape(words)):
        read(table)


def test_only_the_industries_at_fault_are_blamed(read):
    with pytest.raises(define_cli.InputError, match=r"above all U\. "):
        read(DUST.format(10))


@pytest.mark.parametrize("flows", ["2,3,1", "1,2,3", "3,2,2"])
def test_flows_are_never_taken_for_labels(read, flows):
    rest = "C,2,10,30,12,80,18\nG,3,5,20,25,120,60\nwages,4,15,50,100,,\noutput,5,50,150,230,,"
    table = f"code,no,farms,mills,shops,households,government\nA,1,{flows},40,4\n{rest}"
    turned = "\n".join(map(",".join, zip(*(line.split(",") for line in table.splitlines()))))
    for text, words in (table, "share no labels"), (turned, "share no labels|has no row"):
        with pytest.raises(define_cli.InputError, match=words):
            read(text)


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")
def test_an_industry_whose_name_the_model_uses_is_renamed(scenario):
    result = define_cli.run(scenario(TABLE.replace("goods", "c").replace("services", "g")))
    assert result.frame.multiplier_c_industry[2025] == pytest.approx(0.95 / 0.545)
    assert result.frame.p_c[2025] == pytest.approx(1) and "has its own p_c" in result.notes[0]


@pytest.mark.filterwarnings("ignore::define_cli.errors.DefineWarning")
@pytest.mark.parametrize("change", [(",15,", ",-1,"), (",40,10,", ",40,-1,")])
def test_a_small_negative_flow_is_used_and_leaves_the_run_its_meaning(scenario, change):
    result = define_cli.run(scenario(TABLE.replace(*change)))
    assert result.meaningful_until == 2025 and "negative flows" in result.warnings[0]
    result.save("own.parquet")
    assert define_cli.run("own.parquet").meaningful_until == 2025
    assert define_cli.run(scenario(), inputs={"a_goods_goods": -0.3}).meaningful_until < 2025


def test_an_industry_whose_coefficients_would_take_other_names_is_renamed(scenario, write):
    write("v.csv", "industry,m_mat,z_dc,e_en,a_en\nen,1,0.1,2,0.25\nservices,3,0.1,4,0.1\n")
    found = load_scenario(scenario(TABLE.replace("goods", "en"), {"model": "eco-3io-pc"}, values="v.csv"))
    assert found.calibration["a_en_en_industry"] == 0.25
