"""The programs in tests/reference still give the results that are stored in tests/data."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

TESTS = Path(__file__).parent


# A step of prisms.py takes a second, so only its start is checked.
@pytest.mark.parametrize(
    ("program", "name", "rows"), [("single_field", "walls", 2), ("prisms", "mound", 1)]
)
def test_the_first_rows_are_regenerated(tmp_path, program, name, rows):
    case, table = tmp_path / "case.toml", tmp_path / "rows.csv"
    whole = (TESTS / f"data/{name}.toml").read_text()
    case.write_text(re.sub(r"(?m)^end = .*", f"end = {0.1 * (rows - 1)}", whole))
    subprocess.run([sys.executable, TESTS / f"reference/{program}.py", case, table], check=True)

    found, stored = (
        np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
        for path in (table, TESTS / f"data/{name}.csv")
    )
    assert found.dtype.names == stored.dtype.names
    for column in stored.dtype.names:
        # A hundredth of what the program is allowed.
        tolerance = 1e-8 * abs(stored[column]).max()
        np.testing.assert_allclose(found[column], stored[column][:rows], rtol=0, atol=tolerance)
