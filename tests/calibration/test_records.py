import dataclasses
from datetime import date, datetime

import numpy as np
import pytest

import calibration as cal

CERTIFICATE = """\
format_version = 1
channel = "p_in"
date = 2025-01-10
operator = "Łukasz Жуков"
x_unit = "V"
y_unit = "bar"
valid_range = [0, 10]

[fit]
coefficients = [0.1, 2]
uncertainty = 0.03

[reference]
name = "dead weight"
uncertainty = 0.04
"""


def bath(offset=0.0, **fields):
    x = np.array([10.0, 20, 30, 40, 50])
    y = x + offset + [0.01, -0.02, 0, 0.02, -0.01]
    defaults = {"channel": "T_1", "date": date(2025, 1, 10), "x_unit": "degC", "y_unit": "degC"}
    return cal.Record(fit=cal.fit_polynomial(x, y, 1), x=x, y=y, **defaults | fields)


def test_a_saved_record_comes_back_whole(tmp_path):
    record = bath(
        sensor="K", serial_number="007", operator='Zoë "Z"', procedure="bath", notes="a\n[fit]\\",
        reference="Pt25", reference_uncertainty=0.01, due=date(2026, 1, 10),
        conditions={"water flow": "2 g/s", "hysteresis": np.float64(0.2), "up": np.array([1, 2])},
    )  # fmt: skip
    loaded = cal.load_record(cal.save_record(record, tmp_path / "new folder"))
    for field in dataclasses.fields(record):
        if field.name not in ("fit", "conditions"):
            assert np.array_equal(getattr(loaded, field.name), getattr(record, field.name))
    assert loaded.conditions == {"water flow": "2 g/s", "hysteresis": 0.2, "up": [1, 2]}
    assert loaded.apply(33.3) == record.apply(33.3)
    assert loaded.uncertainty(33.3) == record.uncertainty(33.3)
    assert loaded.fit.residuals == pytest.approx([0.01, -0.02, 0, 0.02, -0.01])
    assert loaded.to_toml() == record.to_toml()


def test_range_and_due_date():
    record = bath(due=date(2026, 1, 10))
    assert record.in_range([9.9, 10, 50, 50.1, np.nan]).tolist() == [False, True, True, False, False]
    assert not record.overdue(datetime(2026, 1, 10, 23))
    assert record.overdue(date(2026, 1, 11))
    assert not bath().overdue(date(2999, 1, 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_certificate_typed_in_notepad(tmp_path, encoding):
    path = tmp_path / "świadectwo 1.toml"
    path.write_text(CERTIFICATE, encoding=encoding, newline="\r\n")
    record = cal.load_record(path)
    assert record.operator == "Łukasz Жуков"
    assert [record.apply(2), record.uncertainty(2)] == pytest.approx([4.1, 0.05])


def test_a_degree_sign_in_a_windows_code_page(tmp_path):
    path = tmp_path / "r.toml"
    path.write_text(CERTIFICATE.replace("bar", "°C").replace("Łukasz Жуков", ""), encoding="cp1250")
    assert cal.load_record(path).y_unit == "°C"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Update rig-control"),
        ("format_version = 1", "", "not a calibration record"),
        ("2025-01-10", '"10.01.2025"', "without quotes"),
        ("[0.1, 2]", '["0,1", 2]', "list of numbers"),
        ("[0.1, 2]", "[nan, 2]", "list of numbers"),
        ("[0.1, 2]", "[]", "from 1 to"),
        ("[0, 10]", "[10, 0]", "lowest"),
        ("[0, 10]", "[0, 5, 10]", "two numbers"),
        ("uncertainty = 0.03", "covariance = [[1, 0]]", "row and a column"),
        ("uncertainty = 0.03", "covariance = [[1, 0], [1]]", "equally long"),
        ("0.04", "-1", "positive"),
        ("0.04", "0,04", "not valid TOML"),
        ("x_unit", "xunit", "(?s)'xunit' is not known.*'x_unit' is missing"),
    ],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(cal.CalibrationError, match=message) as error:
        cal.parse_record(CERTIFICATE.replace(old, new), "p.toml")
    assert "p.toml" in str(error.value)


def test_history_keeps_every_record_in_order(tmp_path):
    (tmp_path / "rig.toml").write_text("[channels.T_1]\n", encoding="utf-8")
    cal.save_record(bath(99, date=date(2025, 3, 1)), tmp_path)
    for offset in range(11):
        cal.save_record(bath(offset), tmp_path)
    assert cal.save_record(bath(channel="../other"), tmp_path).parent == tmp_path
    offsets = [record.apply(30) - 30 for record in cal.load_history(tmp_path, "T_1").values()]
    assert offsets == pytest.approx([*range(11), 99])
    assert len(cal.load_history(tmp_path)) == 13


def test_drift_is_judged_without_a_shared_reference():
    old = bath(reference="A", reference_uncertainty=0.5)
    same = cal.drift(old, bath(0.3, reference="A", reference_uncertainty=0.5, date=date(2026, 1, 10)))
    other = cal.drift(old, bath(0.3, reference="B", reference_uncertainty=0.5))
    assert [same.shift, same.per_year] == pytest.approx([0.3, 0.3], rel=1e-3)
    assert same.uncertainty == pytest.approx((2 * 0.001 / 3 / 5) ** 0.5)
    assert same.significant
    assert not other.significant
    for unlike in (bath(y_unit="K"), bath(valid_range=(60, 90))):
        with pytest.raises(cal.CalibrationError, match="cannot be compared"):
            cal.drift(old, unlike)


def test_a_record_that_was_pasted_from_a_web_page():
    lines = ["format_version = 1", 'channel = "p"', "date = 2025-01-10", 'x_unit = "V"', 'y_unit = "bar"']
    lines += ['reference.name = "tester 2"', "fit.coefficients = [1, 2]"]
    record = cal.parse_record("\r".join(lines).replace(" ", "\xa0"))
    assert (record.apply(3.0), record.reference) == (7, "tester 2")
