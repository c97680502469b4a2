"""rmoce_udfs, through xlwings' own server, converters and wrapper generator."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal

import pytest

from rmoce_xl import rmoce
from rmoce_xl.hosts.excel.com_values import CATEGORY, to_excel
from rmoce_xl.sheet.catalogue import FUNCTIONS
from tests.hosts import fake_com
from tests.hosts.fake_com import OMITTED, Range

UTILITY = "exponential(0.5)"
COM_ERRORS = {
    "#NULL!": -2146826288,
    "#DIV/0!": -2146826281,
    "#VALUE!": -2146826273,
    "#REF!": -2146826265,
    "#NAME?": -2146826259,
    "#NUM!": -2146826252,
    "#N/A": -2146826246,
    "#SPILL!": -2146826243,
    "#CALC!": -2146826238,
}


def column(*values):
    return tuple((value,) for value in values)


OUTCOMES = column(-4.0, 0.0, 1.0)
OCE = pytest.approx(-2 * math.log((math.exp(2) + 1 + math.exp(-0.5)) / 3))


@pytest.fixture(scope="module")
def server():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), fake_com.start) as process:
        yield process


@pytest.fixture(params=["our add-in", "stock wrappers"])
def excel(request, server):
    """Call a function as a formula would. Tuples stand for ranges."""

    def call(name, *arguments):
        if request.param == "stock wrappers":
            arguments = [Range(each) if isinstance(each, tuple) else each for each in arguments]
        omitted = OMITTED if request.param == "stock wrappers" else None
        given = [omitted if each == OMITTED else each for each in arguments]
        rest = [omitted] * (len(FUNCTIONS[name].arguments) - len(given))
        return server.submit(fake_com.call, name, *given, *rest).result()

    return call


def test_the_three_measures(excel):
    assert excel("OCE", OUTCOMES, UTILITY) == OCE
    assert excel("MOCE", 3.0, UTILITY) == pytest.approx(4 * (1 - math.exp(-0.75)))
    normalized = excel("RMOCE", OUTCOMES, UTILITY, 0.2, OMITTED, "normalized", 6.0)
    assert normalized == pytest.approx(1.582164, abs=1e-6)


@pytest.mark.parametrize("error", COM_ERRORS)
def test_an_error_cell_passes_through(excel, error):
    assert excel("OCE", column(COM_ERRORS[error], 1.0, 2.0), UTILITY) == error
    assert excel("RMOCE", OUTCOMES, UTILITY, COM_ERRORS[error]) == error


def test_an_error_of_a_newer_kind_is_not_a_number(excel):
    busy = -2146826237
    assert excel("OCE", column(1.0, busy), UTILITY) == "#VALUE!"


def test_a_number_that_equals_an_error_code_is_a_number(excel):
    amount = float(COM_ERRORS["#N/A"])
    assert excel("OCE", amount, "linear") == pytest.approx(amount)


def test_the_text_that_stock_wrappers_show_for_an_error_is_not_skipped_as_a_header(excel):
    assert excel("OCE", column("#NUM!", 1.0, 2.0), UTILITY) == "#NUM!"


@pytest.mark.parametrize("blank", [None, ""])
def test_a_blank_is_skipped_with_its_probability(excel, blank):
    outcomes = column(-4.0, blank, 0.0, 1.0)
    assert excel("OCE", outcomes, UTILITY) == OCE
    assert excel("OCE", outcomes, UTILITY, column(1.0, blank, 1.0, 1.0)) == OCE
    assert excel("OCE", outcomes, UTILITY, column(0.25, 0.25, 0.25, 0.25)) in ("#VALUE!", "#NUM!")


def test_an_omitted_or_blank_option_takes_its_default(excel):
    cash = pytest.approx(rmoce([-4, 0, 1], UTILITY, 0.02).cash)
    assert excel("RMOCE", OUTCOMES, UTILITY, 0.02, OMITTED, "cash") == cash
    assert excel("RMOCE", OUTCOMES, UTILITY, 0.02, Range(None), "cash", Range(None)) == cash


def test_an_add_in_of_an_earlier_release_sends_fewer_arguments(server):
    sent = "CERTAINTY_EQUIVALENT", OUTCOMES, UTILITY, None, None
    assert len(sent[1:]) < len(FUNCTIONS[sent[0]].arguments)
    assert server.submit(fake_com.call, *sent).result() == OCE


def test_a_blank_radius_is_an_error(excel):
    assert excel("RMOCE", OUTCOMES, UTILITY, Range(None)) == "#VALUE!"


def test_a_row_an_array_constant_and_a_column_agree(excel, server):
    row = (-4.0, 0.0, 1.0)
    assert excel("OCE", (row,), UTILITY, column(1.0, 1.0, 1.0)) == OCE
    assert server.submit(fake_com.call, "OCE", row, UTILITY).result() == OCE


def test_a_whole_column_with_a_header(server):
    whole = column("Income") + OUTCOMES + column(None) * (2**20 - 4)
    assert server.submit(fake_com.call, "OCE", Range(whole), UTILITY).result() == OCE


def test_a_currency_cell_keeps_all_its_digits(excel):
    cell = Range(value2=0.123456, value=Decimal("0.1235"))
    assert excel("OCE", cell, "linear") == pytest.approx(0.123456, abs=1e-12)


def test_a_union_of_ranges_is_not_read_as_its_first_area(excel):
    assert excel("OCE", Range(OUTCOMES, areas=2), UTILITY) == "#VALUE!"


def test_bad_input_gives_an_error_and_details_give_the_cause(excel):
    assert excel("OCE", column(1.0, "soon"), UTILITY) == "#VALUE!"
    assert excel("MOCE", column(-5000.0, 0.0), "exponential(1)") == "#NUM!"
    assert "0.9" in str(excel("OCE", OUTCOMES, UTILITY, column(0.2, 0.3, 0.4), "details"))


def test_a_block_gives_a_row_and_details_a_table(excel):
    assert excel("OCE", ((1.0, 2.0), (3.0, 6.0)), "linear") == pytest.approx([2, 4])
    assert excel("OCE", OUTCOMES, UTILITY, OMITTED, "details")[0][1] == OCE


def test_the_module_also_works_as_plain_python():
    import rmoce_udfs

    assert rmoce_udfs.OCE([-4, 0, 1], UTILITY, None, "value") == [[OCE]]


def test_a_long_text_is_shortened_only_inside_a_table():
    text = "x" * 256
    assert to_excel([[text]]) == [[text]]
    assert to_excel([[text, None]]) == [["x" * 254 + "…", ""]]


def test_nothing_but_a_worksheet_function_can_be_called(server):
    with pytest.raises(AttributeError, match="__xlfunc__"):
        server.submit(fake_com.call, "to_excel", 1.0).result()


def test_import_functions_offers_the_whole_catalogue(server):
    vba, wizard = server.submit(fake_com.import_functions).result()
    assert "Function OCE(outcomes, utility, Optional probabilities, Optional result" in vba
    assert wizard.keys() == FUNCTIONS.keys()
    for name, function in FUNCTIONS.items():
        assert wizard[name]["Category"] == CATEGORY
        assert wizard[name]["Description"] == function.help
        assert wizard[name]["ArgumentDescriptions"] == [each.help for each in function.arguments]
