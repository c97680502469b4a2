"""The gateway to the formula engine."""

import signal

import pytest

from rmoce_xl.recalc.engine import Cells, Engine


def test_ctrl_c_on_the_way_into_a_function_of_ours_is_not_taken_for_an_error(monkeypatch):
    def interrupted(self, function):
        return lambda: signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Engine, "_watched", interrupted)
    engine = Engine([Cells({}, {(1, 1): "IFERROR(OURS(),5)"})], {"OURS": float}, date1904=False)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            engine.evaluate()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
