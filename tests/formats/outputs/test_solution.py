"""A solution in memory, and its CSV read back."""

import re

import numpy as np
import pytest
import xarray

from made_solutions import made, mixed
from srgps.errors import InputError
from srgps.formats.outputs.solution import Solution


def test_columns_by_name_and_rows_by_mask():
    solution = Solution(mixed(12))
    assert (len(solution), len(solution[solution.available]), len(solution[-1])) == (12, 4, 1)
    assert list(solution["status"][3:6]) == ["fixed", "alert", "none"]
    assert solution.time_gps[1] == np.datetime64("2024-06-24T08:20:01")
    with pytest.raises(KeyError, match="vpl_m"):
        solution["vpl"]


def test_pandas_and_xarray_hold_the_columns_and_netcdf_keeps_them(tmp_path):
    solution = Solution(mixed())
    frame = solution.to_pandas()
    assert [frame.index.name, *frame.columns] == list(solution.columns)
    assert frame.loc["2024-06-24 08:20:02", "vpl_m"] == 2.5
    solution.to_xarray().to_netcdf(tmp_path / "solution.nc")
    with xarray.open_dataset(tmp_path / "solution.nc") as dataset:
        assert dataset.up_m.units == "m" and dataset.status[4] == "alert"
        np.testing.assert_array_equal(dataset.vpl_m, solution.vpl_m)


def test_a_csv_read_back_has_the_same_positions_and_exactly_the_printed_levels(tmp_path):
    records = mixed(600)
    records["touchdown"] = True
    original = Solution(records)
    original.write(tmp_path / "first.csv")
    first = Solution.read(tmp_path / "first.csv")
    first.write(tmp_path / "second.csv")
    second = Solution.read(tmp_path / "second.csv")
    for name in original.columns:
        if original[name].dtype.kind == "f":
            tolerance = 1e-9 if name.endswith("itude_deg") else 2e-4
            np.testing.assert_allclose(first[name], original[name], rtol=0, atol=tolerance, err_msg=name)
        else:
            assert list(first[name]) == list(original[name])
    for name in ("vpl_m", "hpl_m", "p_incorrect_fix", "dx_m", "sigma_up_m"):
        np.testing.assert_array_equal(second[name], first[name])


def test_a_solution_with_no_rows_is_read_back(tmp_path):
    Solution(made(0)).write(tmp_path / "out.csv")
    assert len(Solution.read(tmp_path / "out.csv")) == 0


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: re.sub(r"(?m),1((,[^,\n]*){5})$", r",2\1", text), "format version 2.*Upgrade"),
        (lambda text: text[:-75], "line 3"),
        (lambda text: text.rsplit(",", 2)[0], "line 3: the file ends within"),
        (lambda text: text.replace(",fixed,", ",fixd,"), "line 2.*Did you mean 'fixed'"),
        (lambda text: text.replace("vpl_m", "vpl"), "no column named vpl_m"),
    ],
)
def test_a_damaged_or_newer_csv_is_refused(tmp_path, edit, message):
    path = tmp_path / "out.csv"
    Solution(made(2)).write(path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=message):
        Solution.read(path)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.reset_index().to_csv(na_rep="NaN"),
        lambda frame: frame.to_csv(index=False, sep="\t", na_rep="<NA>", quoting=1),
        lambda frame: frame.astype({"n_fixed": float, "available": float}).iloc[:, ::-1].to_csv(),
        lambda frame: (
            frame.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", na_rep="#NV")
            .replace("True", "WAHR")
            .replace("False", "FALSCH")
        ),
        lambda frame: re.sub(r"(?m),+$", "", frame.to_csv(date_format="%m/%d/%y")).upper(),
    ],
)
def test_what_pandas_and_spreadsheets_make_of_it_is_read_back(tmp_path, save):
    original = Solution(mixed(12))
    (tmp_path / "frame.csv").write_text(save(original.to_pandas()))
    found = Solution.read(tmp_path / "frame.csv")
    for name in ("time_gps", "status", "reason", "available", "base_surveyed", "vpl_m", "dx_m", "n_fixed"):
        np.testing.assert_array_equal(found[name], original[name], err_msg=name)
