import pandas as pd

from analysis.report.charts import choose_charts
from tests.analysis.report.made_up import read, write_folder


def test_each_point_has_a_panel_of_its_flows_and_their_sum(tmp_path):
    write_folder(tmp_path, {"codec.leak": [0.5, 0.9]}, lambda *_: {"psnr": 33}, replications=1)
    rates = [
        {"run": run, "flow": flow, "time_s": second, "received_kbps": kbps * (run + 1)}
        | {"sent_kbps": 900, "allowed_kbps": 900}
        for run in (0, 1)
        for flow, start, kbps in (("video", 0, 100), ("late", 2, 30))
        for second in range(start, 5)
    ]
    hop = {"run": [0, 1], "hop": 0}
    tables = {
        "rates": rates,
        "queue": hop | {"time_s": 1, "cells_mean": 2, "cells_max": 5},
        "hops": hop | {"load": 0.9, "buffer": 20, "threshold": None, "rate_bps": 8e5},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
    panels = choose_charts(read(tmp_path))["feedback"][1].panels
    labels = [series.label for series in panels[0].series]
    assert labels == ["Link capacity", "video", "late", "All flows"]
    totals = [panel.series[-1].y.tolist() for panel in panels]
    assert totals == [[100, 100, 130, 130], [200, 200, 260, 260]]
