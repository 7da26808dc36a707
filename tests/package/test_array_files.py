# SPDX-License-Identifier: GPL-3.0-or-later
"""Describing an array: the ready-made shapes, the CSV file, and the check for ambiguities."""

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac import arrays

POSITIONS = [[0.05, 0, 0], [-0.025, 0.0433, 0], [-0.025, -0.0433, 0]]


def test_shapes_follow_the_axes():
    np.testing.assert_allclose(arrays.circle(4, 2)[:2], [[2, 0, 0], [0, 2, 0]], atol=1e-12)
    np.testing.assert_array_equal(arrays.line(3, 0.5), [[0, 0, 0], [0, -0.5, 0], [0, -1, 0]])
    np.testing.assert_array_equal(arrays.panel(2, 3, 1)[[2, 3]], [[0, -2, 0], [0, 0, -1]])
    with pytest.raises(isac.InputError, match="radius"):
        arrays.circle(5, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0.05,0\n-0.025,0.0433\n-0.025,-0.0433\n",
        "x,y,z\r\n0.05,0,0\r\n-0.025,0.0433,0\r\n-0.025,-0.0433,0\r\n,,\r\n",
        "Element;Y (mm);X (mm)\n2;43,3;-25\n1;0;50\n3;-43,3;-25\n",
        "# x_cm y_cm\n5 0\n-2.5   4.33\n-2.5 -4.33 # the last\n",
        "Roof array, positions in mm\n\nname\tx\ty\nA\t50\t0\nB\t-25\t43.3\nC\t-25\t-43.3\n",
        "x,y\nmm,mm\n50,0\n-25,43.3\n-25,-43.3\n",
        "# radius 50 mm\n0,0.05,0\n1,-0.025,0.0433\n2,-0.025,-0.0433\n",
        ',x,y\n0,"0,05",0\n1,"-0,025","0,0433"\n2,"\N{MINUS SIGN}0,025","-0,0433"\n',
        "0,05 0\n-0,025 0,0433\n-0,025 -0,0433\n",
        "x/λ, y/λ\n0.5, 0\n-0.25, 0.433\n-0.25, -0.433\n",
    ],
)
def test_positions_are_read_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "array.csv").write_bytes(text.encode(encoding))
    found = arrays.read(tmp_path / "array.csv", carrier_hz=10 * isac.SPEED_OF_LIGHT)
    np.testing.assert_allclose(found, POSITIONS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a row of x, y"),
        ("x,y\n0,1\n2,oops\n", "line 3, column 'y': 'oops'"),
        ("x,y\n0,1\n2\n", "line 3"),
        ("radius,angle\n1,0\n1,90\n", "name its columns"),
        ("x_furlongs,y\n1,0\n1,2\n", "unit"),
        ("x_wavelengths,y_wavelengths\n1,0\n1,2\n", "carrier"),
        ("0,0,0\n1,0,0\n2,1,0\n", "add a header"),
        ("0,05,0,01\n0,02,0,03\n", "4 columns"),
        ("n,x,y\n1,0,0\n1,1,0\n", "twice"),
        ("x,y\nnan,0\n1,0\n", "NaN"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "array.csv").write_text(text)
    with pytest.raises(isac.InputError, match=cause):
        arrays.read(tmp_path / "array.csv")


@pytest.mark.parametrize(
    ("positions", "settings", "confuses"),
    [
        (arrays.line(2, 0.5), {}, False),
        (arrays.line(64, 0.5), {}, False),
        (arrays.line(8, 0.7), {}, True),
        (arrays.line(8, 0.7), {"sector_deg": (-30, 30)}, False),
        (arrays.line(8, 0.5)[:, [1, 0, 2]], {}, True),
        (arrays.line(8, 0.5)[:, [0, 2, 1]], {}, True),
        (arrays.circle(5, 0.4), {}, False),
        (arrays.circle(4, 0.5), {}, True),
        (arrays.circle(8, 0.6), {"elevation_deg": (-60, 60)}, True),
        (arrays.panel(4, 4, 0.5), {}, False),
        (arrays.panel(4, 4, 0.8), {}, True),
    ],
)
def test_a_geometry_that_confuses_directions_is_named(positions, settings, confuses):
    params = isac.parameters(
        len(positions), carrier_hz=isac.SPEED_OF_LIGHT, element_positions_m=positions, **settings
    )
    assert bool(arrays.ambiguities(params)) == confuses
