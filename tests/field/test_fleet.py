from tests.support.rigs import SLIM, Run


def test_rigs_that_share_a_database_and_their_times_stay_apart(tmp_path, influxdb):
    database, streaming = influxdb.new_database()
    stored = set()
    for seed, name in enumerate(("east", "west", "roof-2")):
        settings = [f"name={name}", *streaming]
        run = Run(tmp_path / name, "12:00", rig=SLIM, settings=settings, seed=seed).go("12:02")
        stored |= {(name, s.time_ms, s.values["ghi"]) for s in run.between("12:00", "12:01")}
    points = influxdb.query(
        f"SELECT rig, ghi FROM scan WHERE time < {run.utc('12:01'):.0f}s", database
    )
    assert {(point["rig"], point["time"], point["ghi"]) for point in points} == stored
    assert len(stored) == 18
