from pathlib import Path

import pytest

from tests.support.imports import imported, scans


def write(header, *rows):
    timed = "".join(f"2026-03-20 12:{15 * n:02},{row}\n" for n, row in enumerate(rows))
    Path("f.csv").write_text(f"time,{header}\n{timed}")


@pytest.mark.parametrize(
    ("header", "value", "options", "expected"),
    [
        ("Temp Air (°F)", 68, [], {"temp_air": 20}),
        ("temp_air [K]", 293.15, [], {"temp_air": 20}),
        ("Wind speed km/h", 36, [], {"wind_speed": 10}),
        ("test_current_mA", 1500, [], {"test_current": 1.5}),
        ("SlrkW_Avg", 0.5, [], {"ghi": 500}),
        ("POA irradiance (W m-2)", 500, [], {"poa_global": 500}),  # which the rig lacks
        ("Q (l/min)", 2, ["--map=q=flow"], {"flow": 120}),
        ("m", 0.01, ["--map=2=flow[kg/s]"], {"flow": 36 / 0.99821}),
        ("H (MJ/m²)", 0.45, ["--map=H=ghi"], {"ghi": 500}),
        ("P (kW)", 0.1, ["--map=P=test_power"], {"test_power": 100}),
        ("Panel_mA", 1500, ["--map=2=test_current"], {"test_current": 1.5}),
        ("tempF", 68, ["--map=tempF=temp_air"], {"temp_air": 20}),
        ("T_f", 40, ["--map=T_f=water_in"], {"water_in": 40}),
        ("P(kW) avg", 0.1, ["--map=2=test_power"], {"test_power": 100}),
        ("temp_air..F.", 68, [], {"temp_air": 20}),  # as R writes "temp_air (F)"
        ('"Temp, °F (LGR S/N: 7, SEN S/N: 8)"', 68, ["--map=Temp=temp_air"], {"temp_air": 20}),
        ("Global (mV)", 7, [], {"Global": 7}),
        ("WS_ms_Avg,Wspd", "1,2", [], {"WS_ms_Avg": 1, "Wspd": 2}),
        ("ghi,SlrW_Avg", "100,200", [], {"ghi": 100, "SlrW_Avg": 200}),
        ("flow,q", "1,2", ["--map=q=flow"], {"flow_2": 1, "flow": 2}),
        ("a,a", "1,2", [], {"a": 1, "a_2": 2}),
        ("_source,x_flag", "3,4", [], {"source_value": 3, "x_flag_value": 4}),
        ("ghi_mV", 7, [], {"ghi_mV": 7}),
        ("temp_air (¡ÆC),a (V),b", "(2.5),3 V,4-", [], {"temp_air": -2.5, "a": 3, "b": -4}),
        ("a,b", "1,2", ["--map=a="], {"b": 2}),
        ("flow", 30, ["--constant=flow=20"], {"flow": 30}),
        ("test_current", 2, ["--constant=test_voltage=18"],
         {"test_current": 2, "test_voltage": 18, "test_power": 36}),
    ],
)  # fmt: skip
def test_columns_become_channels_in_their_units(sunrig, header, value, options, expected):
    write(header, value, value)
    imported(sunrig, "f.csv", *options)
    assert scans()[0].values == pytest.approx(expected, rel=1e-4)


def test_a_standard_name_brings_its_checks_to_a_rig_that_lacks_it(sunrig):
    write("poa_global", 500, 5000, "", "oops")
    imported(sunrig, "f.csv")
    flags = [scan.flags.get("poa_global") for scan in scans()]
    assert flags == [None, "range", "absent", "garbled"]
    assert scans()[0].segment.setup.units == {"poa_global": "W/m²"}


def test_a_column_that_is_mostly_out_of_range_points_at_its_unit(sunrig):
    write("temp_air", 293.15, 294.15)
    (warning,) = imported(sunrig, "f.csv", "--dry-run")["warnings"]
    assert "--map '2=temp_air[UNIT]'" in warning["text"]
    assert "cannot be taken back" in sunrig("import", "f.csv", "--map=2=temp_air[K]").stdout
    assert scans()[0].values == {"temp_air": 20}


def test_a_file_of_unknown_names_gets_advice_on_mapping(sunrig):
    write("IM1,VM1", "2,17", "2,17")
    assert "--map COLUMN=test_current" in sunrig("import", "f.csv").stdout
    mapped = sunrig("import", "f.csv", "--map=IM1=test_current", "--map=VM1=test_voltage")
    assert "--map COLUMN" not in mapped.stdout
    assert 34 in [scan.values.get("test_power") for scan in scans()]


def test_what_follows_from_means_is_a_mean(sunrig):
    write("test_voltage_Avg,test_current_Avg,ref_voltage_Avg,ref_current", "18,2,18,2", "17,2,17,2")
    imported(sunrig, "f.csv")
    means = {"test_voltage", "test_current", "test_power", "ref_voltage"}
    assert scans()[0].segment.setup.means == means


@pytest.mark.parametrize(
    ("header", "row", "options", "words"),
    [
        ("ghi (mV)", 7, [], "ghi (mV) is in mV, which cannot be converted to ghi's W/m²"),
        ("ghi,GHI", "1,2", [], "columns 2 and 3 are both ghi"),
        ("ghi,a", "bright,1", [], "ghi holds text, such as 'bright'"),
        (
            "a,b",
            "1,2",
            ["--map=c=ghi"],
            "there is no column 'c' to map. Give its number, or one of",
        ),
        ("a (V),a (A)", "1,2", ["--map=a=ghi"], "'a' names columns 2 and 3"),
        ("a,b", "1,2", ["--map=a=ghi", "--map=b=ghi"], "columns 2 and 3 are both ghi"),
        ("a", 1, ["--map=a"], "Write COLUMN=CHANNEL"),
        ("a", 1, ["--map=a=_b"], "a channel cannot have this name"),
        ("a", 1, ["--constant=flow=lots"], "write CHANNEL=NUMBER"),
        ("a", 1, ["--constant=flow=-1"], "give 0 to 10000 l/h"),
        ("a", 1, ["--timezone=Mars"], "unknown time zone"),
        ("a", 1, ["--date=soon"], "--date soon: write it as"),
        ("a", 1, ["--from=2026-01-01"], "go with --from-influxdb"),
    ],
)
def test_a_mapping_that_cannot_be_met_is_refused(sunrig, header, row, options, words):
    write(header, row, row)
    assert words in sunrig("import", "f.csv", *options, status=2).stderr
    assert not Path("sunrig-data").exists()
