"""`python -m rmoce_xl` is the `rmoce-xl` command."""

from rmoce_xl.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
