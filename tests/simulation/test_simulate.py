"""`simulate` on models as people build them, against closed forms."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats

from rmoce_xl import RmoceError, certainty_equivalent
from rmoce_xl.simulation import simulate, workers
from rmoce_xl.simulation.fast import functions
from rmoce_xl.simulation.fast.columns import Column
from tests.recalc.books import edited, fresh, from_excel

NEWSVENDOR = {
    **{"A1": "Demand", "B1": '=UNCERTAIN("uniform(0, 100)")', "A2": "order", "B2": 50},
    **{"A3": "Profit", "B3": "=5*MIN(B1,B2)-2*B2"},
}


@pytest.fixture
def run(tmp_path):
    def run(cells, results="S!Z1", names=None, **options):
        path = tmp_path / "model.xlsx"
        path.write_bytes(content := cells if isinstance(cells, bytes) else fresh(cells, names))
        try:
            return simulate(path, results, **options)
        finally:
            assert path.read_bytes() == content

    return run


def only(found):
    [outcomes] = found.outcomes.values()
    return outcomes


def follows(outcomes, law):
    return stats.kstest(outcomes, law.cdf).statistic < 1.63 / np.sqrt(outcomes.size)


def test_a_sum_of_normals_across_sheets_and_names(run):
    cells = {
        **{"In!A1": "Sales:", "In!B1": "=NORMINV(RAND(),100,12)", "In!B2": 5, "In!C2": "=B2*2"},
        **{"In!B3": '=UNCERTAIN("normal("&C2&", "&B2&")")', "Z1": "=In!B1-cost+Z2", "Z2": 7},
    }
    found = run(cells, "total", {"cost": "In!$B$3", "total": "S!$Z$1"})
    assert follows(found.outcomes["total"], stats.norm(97, 13))
    assert found.understood == (
        ("Sales", "In!B1", "NORMINV(RAND(), 100, 12)"),
        ("cost", "In!B3", "normal(10, 5)"),
    )
    np.testing.assert_allclose(only(found), found.inputs["Sales"] - found.inputs["cost"] + 7)
    sure = certainty_equivalent(only(found), "tolerance(40)")
    assert sure == pytest.approx(97 - 13**2 / 80, abs=0.05)
    assert not found.by_engine and not found.notes
    assert pickle.loads(pickle.dumps(found)).understood == found.understood


def test_a_product_of_lognormals_in_shared_formulas(run):
    content = fresh({"A1": 1, "A2": "=A1", "A3": "=A2", "A4": "=A3", "A5": "=A4", "Z1": "=A5"})
    first = '<f t="shared" si="0" ref="A2:A5">A1*EXP(NORMINV(RAND(),0.05,0.2))</f>'
    content = edited(edited(content, "<f>A1</f>", first), "<f>A[234]</f>", '<f t="shared" si="0"/>')
    found = run(content)
    assert follows(only(found), stats.lognorm(0.4, scale=np.exp(0.2)))
    np.testing.assert_allclose(only(found), np.prod(list(found.inputs.values()), axis=0))
    overridden = run(content, inputs={"A2": "uniform(0.999999, 1)"})
    assert follows(only(overridden), stats.lognorm(0.2 * 3**0.5, scale=np.exp(0.15)))


def test_a_risk_averse_order_quantity(run):
    def worth(order, tolerance=60):
        sold_out = (1 - order / 100) * np.exp(-3 * order / tolerance)
        left = np.exp(2 * order / tolerance) * -np.expm1(-5 * order / tolerance) * tolerance / 500
        return -tolerance * np.log(sold_out + left)

    orders = range(10, 70, 2)
    found = run(NEWSVENDOR, "Profit", vary={"order": orders})
    assert list(found.outcomes) == [f"order={order}" for order in orders]
    worths = [certainty_equivalent(each, "tolerance(60)") for each in found.outcomes.values()]
    np.testing.assert_allclose(worths, [worth(order) for order in orders], atol=0.01)
    best = optimize.minimize_scalar(lambda order: -worth(order), bounds=(0, 100)).x
    assert abs(orders[np.argmax(worths)] - best) <= 1 and best < 40  # Neutrality orders 60.


def test_one_random_number_that_two_cells_use_is_drawn_once(run):
    found = run({"A1": "=RAND()", "B1": "=A1*10", "C1": "=1-A1", "Z1": "=B1+10*C1+RAND()-RAND()"})
    assert follows(only(found), stats.triang(0.5, 9, 2))


def test_lookups_on_random_numbers(run):
    table = {"D1": 0, "D2": 0.2, "D3": 0.7, "E1": "low", "E2": "mid", "E3": "high"}
    table |= {"F1": 10, "F2": 20, "F3": 50, "A1": "Random", "B1": "=RAND()", "A2": "Demand"}
    cells = {"B2": "=VLOOKUP(B1,D1:F3,3)", "A3": "State", "B3": "=LOOKUP(RAND(),D1:D3,E1:E3)"}
    cells |= {"B4": "=INDEX(F:F,RANDBETWEEN(1,3))", "Z1": '=B2+IF(B3="HIGH",1000,0)+B4/1000'}
    found = run(table | cells, trials=3000)
    assert np.unique(found.inputs["Demand"], return_counts=True)[1].tolist() == [600, 1500, 900]
    assert only(found).mean() == pytest.approx(27 + 300 + 0.08 / 3)
    assert not found.by_engine


def test_a_risk_register_with_spare_rows(run):
    cells = {"A1": "Risk", "B1": "Chance", "G1": "Cost", "Z1": "=SUM(G2:G5)"}
    for row, risk in enumerate([("Fire", 0.01, 100, 200, 900), ("Strike", 0.3, 10, 20, 60)], 2):
        cells |= {f"{c}{row}": v for c, v in zip("ABDEF", risk, strict=True)} | {f"C{row}": "pert"}
    for r in range(2, 6):
        cells[f"G{r}"] = f'=IF(A{r}="",0,IF(RAND()<B{r},UNCERTAIN(C{r}:F{r}),0))'
    found = run(cells, trials=100_000)
    assert list(found.inputs) == [
        f"{r} ({k})" for r in ("Fire", "Strike") for k in ("chance", "amount")
    ]
    assert found.inputs["Fire (chance)"].sum() == 1000
    assert only(found).mean() == pytest.approx(0.01 * 300 + 0.3 * 25, rel=0.01)
    assert found.notes[0].figures["cells"] == ["S!G4", "S!G5"]


@pytest.mark.parametrize(
    "inner",
    [
        {"Z1": '=UNCERTAIN("normal("&A1&";4)")'},
        {"Z1": "=UNCERTAIN(B1)", "B1": '=CONCATENATE("normal(",A1,",",4,")")'},
        {"Z1": "=UNCERTAIN(B1:E1)", "B1": "normal", "C1": "=A1", "D1": 4},
        {"Z1": "=NORMINV(RAND(),A1,4)"},
        {"Z1": '=UNCERTAIN("normal("&TEXT(A1,"0.0000")&",4)")'},
    ],
)
def test_an_input_may_feed_the_parameters_of_another(run, inner):
    found = run({"A1": '=UNCERTAIN("normal(50, 3)")'} | inner, trials=1500)
    assert follows(only(found), stats.norm(50, 5))
    assert (found.inputs["S!Z1"] == only(found)).all()
    assert bool(found.by_engine) == ("TEXT" in inner["Z1"])


def test_inputs_are_named_as_the_sheet_names_them(run):
    cells = {"A1": "Year", "A2": "Units", "A3": "Sales", "B3": "USD", "F5": "Day", "G5": "Shock"}
    for column, year in zip("CD", (2025, 2026), strict=True):
        cells |= {f"{column}1": year, f"{column}2": 7 * year, f"{column}3": "=RAND()"}
    cells |= {"F6": 1, "F7": 2, "G6": "=RAND()", "G7": "=RAND()", "A9": "Beta", "B9": "=RAND()"}
    found = run(cells | {"Z1": "=SUM(B2:G9)"}, trials=10)
    assert list(found.inputs) == ["Sales 2025", "Sales 2026", "Shock 1", "Shock 2", "Beta"]


def test_inputs_given_from_outside(run):
    cells = {"A1": "price", "B1": 5, "B2": 1, "B3": 0, "D1": 3, "D2": 9, "Z1": "=B1+B2+B3"}
    inputs = {"price": "uniform(low, 4)", "B2": "D1:D2", "S!B3": {0: 0.9, 100: 0.1}}
    found = run(cells, names={"low": "S!$D$1"}, inputs=inputs)
    means = {name: values.mean() for name, values in found.inputs.items()}
    assert means == pytest.approx({"price": 3.5, "B2": 6, "S!B3": 10}, abs=1e-4)


def test_a_decision_may_move_a_distribution(run):
    cells = {"A1": 10, "B1": '=UNCERTAIN("normal("&(100-5*A1)&",10)")', "Z1": "=A1*B1"}
    found = run(cells, ["Z1", "B1"], vary={"A1": [8, 12]})
    assert list(found.outcomes) == ["Z1, A1=8", "B1, A1=8", "Z1, A1=12", "B1, A1=12"]
    np.testing.assert_allclose(found.outcomes["B1, A1=8"] - 20, found.outcomes["B1, A1=12"])
    assert follows(found.inputs["S!B1"], stats.uniform())
    assert found.understood[0].distribution.startswith("the random number behind")


def test_correlations_hold_between_the_amounts_whichever_way_they_follow_the_draw(run):
    cells = {"A1": "=-LN(RAND())", "A2": '=UNCERTAIN("pert(1,2,9)")', "A3": "=IF(RAND()<0.05,9,0)"}
    cells["Z1"] = "=SUM(A1:A3)"
    found = run(cells, correlations={("A1", "A2"): -0.6, ("A3", "A2"): 0.6})
    ranks = stats.spearmanr(np.array(list(found.inputs.values())).T).statistic
    assert ranks[0, 1] == pytest.approx(-0.6, abs=0.01) and ranks[1, 2] > 0.2
    assert [note.code for note in found.notes] == ["correlation_unmet"]
    with pytest.raises(RmoceError, match=r"nearest that can: .* for S!A1 and S!A2"):
        run(cells, correlations={("A1", "A2"): -0.9, ("A3", "A2"): 0.9})


def test_npv_and_irr(run):
    cells = {f"A{row}": f"=NORMINV(RAND(),{40 - row},15)" for row in range(2, 9)}
    cells |= {"A1": -100, "Z1": "=IRR(A1:A8)", "Z2": "=A1+NPV(Z1,A2:A8)"}
    found = run(cells, ["Z1", "Z2"])
    assert np.abs(found.outcomes["Z2"]).max() < 1e-9 and not found.by_engine and not found.notes


@pytest.mark.parametrize(
    ("formulas", "slow"),
    [
        ({"Z1": "=2*B1", "B1": "=MEDIAN(A1:A3)"}, 1),
        ({"Z1": "=2*(SUM(A1:A3)-MAX(A1:A3)-MIN(A1:A3))*MEDIAN(1,1,YEAR(5))"}, 0),
        ({"Z1": "=2*OFFSET(A1,MATCH(B1,A1:A3,0)-1,0)", "B1": "=MEDIAN(A1:A3)"}, 2),
        ({"Z1": "=2*B1", "B1": '=MEDIAN(INDIRECT("A1:A3"))'}, 5),
        (
            {f"B{r}": f"=MEDIAN(C{r - 1},A1:A3,C{r - 1})" for r in range(2, 8)}
            | {f"C{r}": f"=B{r}+0" for r in range(1, 8)}
            | {"B1": "=MEDIAN(A1:A3)", "Z1": "=2*C7"},
            13,
        ),
    ],
)
def test_only_the_cells_that_need_the_engine_go_to_it(run, formulas, slow):
    found = run({f"A{row}": "=5*RAND()" for row in (1, 2, 3)} | formulas, trials=200)
    np.testing.assert_allclose(only(found), 2 * np.median(list(found.inputs.values()), axis=0))
    assert len(found.by_engine) == slow


def test_a_fault_in_the_fast_way_is_caught_at_an_extreme(run, monkeypatch):
    def wrong_far_out(column):
        return Column(np.where(column.numbers < -3.2, 9.0, np.abs(column.numbers)))

    cells = {"A1": "=NORMSINV(RAND())", "Z1": "=ABS(A1)"}
    right = only(run(cells, trials=2000))
    monkeypatch.setitem(functions.OF_VALUES, "ABS", wrong_far_out)
    found = run(cells, trials=2000)
    assert [note.code for note in found.notes] == ["engine_only"]
    np.testing.assert_allclose(only(found), right)


def test_failed_trials_stop_the_run_with_their_number_cell_and_inputs(run):
    cells = {"A1": "Margin", "B1": '=UNCERTAIN("uniform(-1, 9)")', "B2": "=IFERROR(SQRT(B1),0)"}
    with pytest.raises(RmoceError, match=r"1,000 of 10,000 .* S!B3, which gives #NUM!") as caught:
        run(cells | {"B3": "=LN(B1)", "B4": "=B3*2", "Z1": "=B2+B4"})
    assert -1 < caught.value.figures["inputs"]["Margin"] < 0
    with pytest.raises(RmoceError, match=r"Its inputs: S!Z1 = -\d"):
        run({"Z1": "=LN(NORMINV(RAND(),1,1))"})
    with pytest.raises(RmoceError, match=r"S!Z1, which gives .never"):
        run(cells | {"Z1": '=IF(B1>0,B1,"never")'})
    with pytest.raises(RmoceError, match=r"S!Z1, .*sd must be positive"):
        run(cells | {"Z1": '=UNCERTAIN("normal(0,"&B1&")")'})


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        ({"A1": "=RAND()", "Z1": "=2+2"}, {}, "Nothing uncertain reaches S!Z1.*elsewhere: S!A1"),
        ({"A1": "=BESSELJ(RAND(),1)", "Z1": "=A1"}, {}, "S!A1: BESSELJ is not supported"),
        ({"A1": "=RAND()+Z1", "Z1": "=A1/2"}, {}, "circular"),
        ({"Z1": '=UNCERTAIN("pret(1,2,3)")'}, {}, "In S!Z1, .*not understood"),
        ({"Z1": '=UNCERTAIN("lognormal(100,20)")'}, {}, "lognormal_mean"),
        ({"Z1": "=A1"}, {"inputs": {"A1": "lognormal(100,20)"}}, "lognormal_mean"),
        ({"Z1": "=RAND()"}, {"inputs": {"nothing": "chance(0.1)"}}, "no name or cell 'nothing'"),
        ({"Z1": "=RAND()"}, {"vary": {"A1": [1, 2]}}, "No result depends on A1"),
        ({"Z1": "=RAND()*A1"}, {"vary": {"A1": [1, 1.0]}}, "none twice"),
        ({"Z1": "=RAND()*A1"}, {"vary": {"A1": range(10**9)}}, "limit"),
        ({"Z1": "=RAND()"}, {"results": "A1:A2"}, "must be one cell"),
        ({"Z1": "=RAND()"}, {"correlations": {("Z1", "A1"): 0.5}}, "A1 cannot be correlated"),
        ({"Z1": "=RAND()"}, {"trials": 10**9}, "from 1 to 5,000,000"),
        ({"Z1": "=" + "+".join(["RAND()"] * 30)}, {"trials": 5 * 10**6}, "limit is 3,225,806"),
    ],
)
def test_what_is_refused_before_the_run(run, cells, options, words):
    with pytest.raises(RmoceError, match=words):
        run(cells, **options)


def test_a_formula_that_does_not_reproduce_the_file_is_refused(run):
    cells = {"A1": ("=RAND()", 0.25), "A2": ("=BESSELJ(1,1)", 4), "Z1": ("=A1*A2", 1)}
    found = run(from_excel(cells))
    assert only(found).mean() == pytest.approx(2, abs=1e-3)
    assert "BESSELJ in S!A2" in found.notes[0]
    with pytest.raises(RmoceError, match="RANDARRAY in S!A2"):
        run(from_excel(cells | {"A2": ("=_xlfn.RANDARRAY(1)", 4)}))
    with pytest.raises(RmoceError, match=r"S!Z1.*the file holds 3"):
        run(from_excel(cells | {"Z1": ("=A1*A2", 3)}))


def test_cells_are_found_as_people_call_them(run):
    cells = {"A1": "Mode", "B1": "lease", "A2": "Total", "H2": '=RAND()+IF(B1="buy",10,0)'}
    cells |= {"A3": "Flow", "B3": 1, "C3": 2, "T!B3": 4, "T!A5": "Spare", "T!B5": "=RAND()"}
    cells |= {"A7": "Heading", "E7": "Rate", "F7": "=RAND()"}
    for result in ("Total", "H2"):
        found = run(cells, result, vary={"Mode": ["lease", "buy"]}, trials=10)
        assert found.outcomes["Mode=buy"] - found.outcomes["Mode=lease"] == pytest.approx(10)
    assert "Spare (T!B5)" in found.notes[0]
    for name, words in (("Flow", "S!B3, S!C3"), ("B3", "S!B3, T!B3"), ("Heading", "no name")):
        with pytest.raises(RmoceError, match=words):
            run(cells, name)


@pytest.mark.parametrize("own", ["Price", "B1", "S!B1"])
def test_an_input_may_centre_on_what_its_cell_holds(run, own):
    cells = {"A1": "Price", "B1": 50, "C5": 4, "Z1": "=B1"}
    found = run(cells, inputs={"Price": f"normal({own}, C5)"})
    assert follows(only(found), stats.norm(50, 4))


@pytest.mark.parametrize("loss", ['90*UNCERTAIN("chance(0.2)")', "IF(RAND()<0.2,90,0)"])
def test_the_chance_in_a_cell_is_1_when_its_event_happens(run, loss):
    found = run({"Y1": "Net", "Z1": f"=10-{loss}+NORMSINV(RAND())"})
    assert (found.inputs["Net (chance)"] == (only(found) < -40)).all()


def test_idle_inputs_and_sure_results_are_pointed_out(run):
    cells = {"A1": '=UNCERTAIN("chance(0.5)")', "A2": 1, "Z1": "=RAND()", "Z2": 5}
    found = run(cells, ["Z1", "Z2"], inputs={"A2": "normal(0,1)"})
    assert [note.code for note in found.notes] == ["idle_inputs", "sure_result"]
    assert found.notes[0].figures["cells"] == ["S!A1", "S!A2"]
    assert (found.outcomes["Z2"] == 5).all()


def test_a_seed_gives_the_same_trials_on_any_workers(run, monkeypatch):
    cells = {"A1": '=UNCERTAIN("pert(1,2,5)")', "A2": "=RAND()", "Z1": "=IRR(B1:B3)"}
    cells |= {"B1": "=-A1", "B2": "=A2", "B3": 3}
    alone = run(cells, trials=120_000)
    assert (only(run(cells, trials=120_000, seed=1)) != only(alone)).all()
    assert (only(run(cells, "A1", trials=120_000)) == alone.inputs["S!A1"]).all()

    # Here this process takes one block, and then waits for its helper to bring the next.
    helpers, start = [], workers._Helper.__init__

    def start_and_finish(helper, *arguments):
        start(helper, *arguments)
        helper._thread.join(120)
        helpers.append(len(arguments[-1]))

    monkeypatch.setattr(workers._Helper, "__init__", start_and_finish)
    monkeypatch.setattr(workers, "_WORTH_HELP", 0)
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    assert (only(run(cells, trials=120_000)) == only(alone)).all()
    assert helpers == [9]


def test_any_executor(run, executor):
    options = {"trials": 110_000, "vary": {"B2": [60]}}
    found = run(NEWSVENDOR, "B3", executor=executor, **options)
    assert (only(found) == only(run(NEWSVENDOR, "B3", **options))).all()


def test_progress_is_shown_if_asked_for(run, capsys):
    run(NEWSVENDOR, "B3")
    assert not capsys.readouterr().err
    run(NEWSVENDOR, "B3", progress=True)
    assert "/10000" in capsys.readouterr().err


def test_scipy_stats_is_not_loaded(tmp_path):
    (path := tmp_path / "m.xlsx").write_bytes(fresh({"A1": '=UNCERTAIN("pert(1,2,5)")'}))
    code = (
        "import sys; from rmoce_xl.simulation import simulate; simulate(sys.argv[1], 'A1');"
        "sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0
