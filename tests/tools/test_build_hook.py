from pathlib import Path

import pytest
from packaging import tags


@pytest.mark.parametrize(("platform", "compiles"), [("manylinux_2_28_x86_64", True), ("musllinux_1_2_x86_64", False)])
def test_llvmlite_is_required_only_where_it_has_a_wheel(platform, compiles, monkeypatch):
    core, plugins = map(pytest.importorskip, ["hatchling.metadata.core", "hatchling.plugin.manager"])
    monkeypatch.setattr(tags, "platform_tags", lambda: iter([platform]))
    required = core.ProjectMetadata(str(Path(__file__).parents[2]), plugins.PluginManager()).core.dependencies
    assert any(one.startswith("numpy") for one in required)
    assert any(one.startswith("llvmlite") for one in required) == compiles
