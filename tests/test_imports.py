"""No file imports itself by way of others, not even from inside a function or for its types."""

from graphlib import TopologicalSorter

import grimp


def test_no_imports_go_in_a_circle():
    graph = grimp.build_graph(
        "analysis", "atmvideo", "codec", "netsim", "scenarios", cache_dir=None
    )
    imports = {m: graph.find_modules_directly_imported_by(m) - {m} for m in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # or CycleError, which names the files
    assert order.index("codec.subband.loop") < order.index("scenarios.pipeline.run")
