"""Linear and whole-number programs, by CBC or HiGHS. `gateway.py` is the way in."""
