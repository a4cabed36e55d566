"""The dashboard's queries, expanded as Grafana does it, against a real InfluxDB with two rigs."""

import json
import re
from contextlib import closing
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from daq.core.reading import Now
from daq.store.events import Event, add_events
from tests.support.rigs import CLEAR, CSPVT, Run
from tests.support.servers import fetch

ROOT = Path(__file__).parents[2]
DASHBOARD = json.loads((ROOT / "deploy/grafana/sunrig.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"]}
VARIABLES = {variable["name"]: variable for variable in DASHBOARD["templating"]["list"]}
ODD_RIG, ODD_COLLECTOR, ODD_CHANNEL = "Dach/Süd (2)", 'my "cell"', "Rücklauf (1/2)"
SWEEPS = "devices.load.driver=scpi-load devices.load.port=/dev/ttyUSB1 iv.device=load"
SWEEPS += " iv.collector=ref iv.relay_pin=22 iv.interval=5min iv.points=20"


class Grafana:
    def __init__(self, server, database, run):
        self._server, self._database = server, database
        first_ms, last_ms = (round(run.utc(clock) * 1000) for clock in ("11:55", "12:15"))
        self._range = f"time >= {first_ms}ms and time <= {last_ms}ms"
        self.chosen = {}
        for name, variable in VARIABLES.items():
            is_query = variable["type"] == "query"
            self.chosen[name] = self._options(variable) if is_query else [variable["query"]]

    def ask(self, query, **chosen):
        """InfluxDB's series."""

        def fill(match):
            values = (self.chosen | chosen)[match[1]]
            if match[2] == "regex":
                escaped = [re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", each) for each in values]
                return escaped[0] if len(values) == 1 else f"({'|'.join(escaped)})"
            (value,) = values
            return {"raw": value, "doublequote": '"' + value.replace('"', r"\"") + '"'}[match[2]]

        query = re.sub(r"\$\{(\w+):(\w+)\}", fill, query)
        query = query.replace("$timeFilter", self._range).replace("$__interval", "1m")
        form = {"q": query, "db": self._database, "epoch": "ms"}
        (result,) = json.loads(fetch(f"{self._server.url}/query", form))["results"]
        assert "error" not in result, result
        return result.get("series", [])

    def lines(self, title, **chosen):
        """Each line that has points, by its name in the legend."""
        panel, lines = PANELS[title], {}
        (target,) = panel["targets"]
        for series in self.ask(target["query"], **chosen):
            for number, column in enumerate(series["columns"][1:], start=1):
                words = {"col": column} | {f"tag_{k}": tag for k, tag in series["tags"].items()}
                name = re.sub(r"\$(\w+)", lambda match, w=words: w[match[1]], target["alias"])
                for rename in (each["options"] for each in panel.get("transformations", ())):
                    name = re.sub(rename["regex"], rename["renamePattern"].replace("$", "\\"), name)
                points = {row[0]: row[number] for row in series["values"]}
                lines[name] = {time: value for time, value in points.items() if value is not None}
        return {name: points for name, points in lines.items() if points}

    def rows(self, query, **chosen):
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in self.ask(query, **chosen)
            for row in series["values"]
        ]

    def _options(self, variable):
        column = 0 if "FIELD KEYS" in variable["query"] else 1
        texts = [row[column] for each in self.ask(variable["query"]) for row in each["values"]]
        pattern = variable.get("regex", "/(.*)/")[1:-1]
        return sorted(match[1] for text in texts if (match := re.search(pattern, text)))


@pytest.fixture(scope="module")
def site(influxdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grafana")
    database, streaming = influxdb.new_database()
    settings = [*CLEAR, *streaming]
    faults = ["reset-value:water_out@12:02+2m", "unplug:test_temp_back@12:08"]
    run = Run(folder / "a", "12:00", settings=[*settings, *SWEEPS.split()], faults=faults)

    def write_note():
        note = Event(Now(run.utc("12:03"), 0, True), "operator", "info", "note", "Wiped <b>it</b>")
        with closing(run.store.connect()) as db:
            add_events(db, [note], "")

    truth_wh = run.watch(lambda: run.plant.collectors["test"].totals.electric_wh, "12:10")
    run.at("12:03", write_note).at("12:10", lambda: run.computer.kill("acquire")).go("12:11")
    text = CSPVT.read_text().replace("[channels.water_out]", f"[channels.'{ODD_CHANNEL}']")
    text = text.replace("collectors.ref", f"collectors.'{ODD_COLLECTOR}'")
    (folder / "rig.toml").write_text(text.replace('"ref"', f"'{ODD_COLLECTOR}'"))
    other = Run(
        folder / "b", "12:00", rig=folder / "rig.toml", settings=[*settings, f"name={ODD_RIG}"]
    )
    other.at("12:03", lambda: other.computer.kill("acquire")).go("12:04")
    grafana = Grafana(influxdb, database, run)
    return SimpleNamespace(grafana=grafana, run=run, other=other, truth_wh=truth_wh[0])


def by_minute(run, channel, statistic=fmean):
    """From the stored scans, stamped as records are: at the minute's end."""
    minutes = {}
    for scan in run.scans:
        if (value := scan.good(channel)) is not None:
            minutes.setdefault((scan.time_ms // 60_000 + 1) * 60_000, []).append(value)
    done = {record.time_ms for record in run.records}
    figures = {time: statistic(values) for time, values in minutes.items() if time in done}
    return pytest.approx(figures, rel=1e-6, abs=1e-6)


def test_the_variables_offer_what_the_rigs_have(site):
    chosen = site.grafana.chosen
    assert (chosen["source"], chosen["rig"]) == (["simulator"], [ODD_RIG, "cspvt"])
    assert chosen["channel"] == sorted({*site.run.scans[0].values, *site.other.scans[0].values})
    assert chosen["power"] == [f"{ODD_COLLECTOR}_power", "ref_power", "test_heat", "test_power"]


MEANS = {
    "Electric power": "test_power ref_power",
    "Heat": "test_heat",
    "Irradiance": "ghi dhi",
    "Pump and dump valve": "pump",
    "Temperatures": "temp_air tank_temp water_in water_out test_temp_back test_temp_glass"
    " test_temp_cell ref_temp_back ref_temp_glass ref_temp_cell",
}


@pytest.mark.parametrize("title", MEANS)
def test_a_panel_of_means_shows_its_channels_with_their_gaps(site, title):
    expected = {f"cspvt: {name}": by_minute(site.run, name) for name in MEANS[title].split()}
    assert site.grafana.lines(title, rig=["cspvt"]) == expected


def test_one_rig_or_many_and_never_another_source(site):
    mine = {f"{ODD_RIG}: {name}_power" for name in ("test", ODD_COLLECTOR)}
    assert site.grafana.lines("Electric power", rig=[ODD_RIG]).keys() == mine
    both = site.grafana.lines("Electric power")
    assert both.keys() == {*mine, "cspvt: test_power", "cspvt: ref_power"}
    assert both[f"{ODD_RIG}: test_power"] == by_minute(site.other, "test_power")
    for panel in PANELS.values():
        query = panel["targets"][0]["query"]
        assert site.grafana.ask(query, source=["hardware"], power=["test_power"]) == []


def test_users_own_channels(site):
    assert site.grafana.lines("$channel", channel=[ODD_CHANNEL]) == {
        f"{ODD_RIG}: {name}": by_minute(site.other, ODD_CHANNEL, statistic)
        for name, statistic in (("mean", fmean), ("min", min), ("max", max))
    }
    lines = site.grafana.lines("Temperatures", temperatures=["lauf"])
    assert lines.keys() == {f"{ODD_RIG}: {ODD_CHANNEL}"}


def test_energy_is_that_of_the_scans_and_a_gap_adds_none(site):
    for rig, run, name in (
        ("cspvt", site.run, "test_power"),
        ("cspvt", site.run, "test_heat"),
        (ODD_RIG, site.other, f"{ODD_COLLECTOR}_power"),
    ):
        (energy_wh,) = site.grafana.lines("Energy of $power", power=[name])[rig].values()
        minutes = {}
        for scan in (scan for scan in run.scans if scan.good(name) is not None):
            minutes.setdefault(scan.time_ms // 60_000, []).append(scan.good(name))
        assert energy_wh == pytest.approx(sum(map(fmean, minutes.values())) / 60)
    (energy_wh,) = site.grafana.lines("Energy of $power", power=["test_power"])["cspvt"].values()
    assert energy_wh == pytest.approx(site.truth_wh, rel=0.02)


def test_the_tracker_flags_and_sweeps(site):
    grafana, run = site.grafana, site.run
    azimuths = {r.time_ms: r.statistics["tracker_azimuth"].mean for r in run.records}
    assert grafana.lines("Tracker", rig=["cspvt"]) == {"cspvt: azimuth": azimuths}
    flagged = grafana.lines("Flagged readings")["cspvt: water_out"]
    assert flagged == {run.utc("12:02") * 1000: 6, run.utc("12:03") * 1000: 6}
    (sweeps,) = grafana.lines("I-V sweeps: maximum power").items()
    with run.store.reading() as db:
        stored = [json.loads(data)["pmp_w"] for (data,) in db.execute("SELECT data FROM curves")]
    assert (sweeps[0], list(sweeps[1].values())) == ("cspvt: ref", stored)


def test_the_tables_and_annotations(site):
    grafana, run = site.grafana, site.run
    last = {row["rig"]: row for row in grafana.rows(PANELS["Last scan"]["targets"][0]["query"])}
    for rig, scan in (("cspvt", run.scans[-1]), (ODD_RIG, site.other.scans[-1])):
        assert (last[rig]["time"], last[rig]["ghi"]) == (scan.time_ms, scan.values["ghi"])
    assert (last["cspvt"]["test_temp_back"], last["cspvt"]["test_temp_back_flag"]) == (None, "open")
    events = grafana.rows(PANELS["Events"]["targets"][0]["query"], rig=["cspvt"])
    until_ms = run.utc("12:10:30") * 1000  # what came later was never streamed
    assert [(row["kind"], row["text"]) for row in events if row["time"] < until_ms] == [
        (event.kind, event.text) for event in reversed(run.events) if event.time_ms < until_ms
    ]
    alarms, notes = (
        [row["text"] for row in grafana.rows(each["target"]["query"], rig=["cspvt"])]
        for each in DASHBOARD["annotations"]["list"]
    )
    assert (alarms[0], notes) == (run.texts("safety-input")[0], ["Wiped <b>it</b>"])


def test_no_panel_goes_unchecked():
    source = Path(__file__).read_text()
    assert [title for title in PANELS if f'"{title}"' not in source] == []


def test_the_provisioning_files_agree_with_the_dashboard_and_the_manual():
    folder, manual = ROOT / "deploy/grafana/provisioning", (ROOT / "docs/influxdb.md").read_text()
    datasource = (folder / "datasources/sunrig.yaml").read_text()
    assert f"uid: {VARIABLES['datasource']['current']['value']}\n" in datasource
    assert [name for name in re.findall(r"\$(\w+)", datasource) if name not in manual] == []
    (path,) = re.findall(r"path: (.*)", (folder / "dashboards/sunrig.yaml").read_text())
    assert f"deploy/grafana/sunrig.json {path}/" in manual
