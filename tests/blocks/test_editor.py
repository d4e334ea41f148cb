"""What GNU Radio Companion's own model of a flowgraph accepts and refuses."""

import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from srgps import shipped
from srgps.blocks import editor, program


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(shipped.BLOCKS))
        patch.setattr(
            "gnuradio.grc.core.platform.Constants.CACHE_FILE", str(tmp_path_factory.mktemp("grc") / "cache")
        )
        patch.setattr(program, "report_faults", lambda: None)
        found = Platform(version=gr.version(), prefs=gr.prefs())
        found.build_library()
        yield found


def edited(platform, block, **parameters):
    data = yaml.safe_load((shipped.EXAMPLES / "fault_injection.grc").read_text())
    data["blocks"].append(
        {"name": "twice", "id": "variable", "parameters": {"value": "2 * val_cm"}, "states": {}}
    )
    next(each for each in data["blocks"] if each["name"] == block)["parameters"] |= parameters
    graph = platform.make_flow_graph()
    graph.import_data(data)
    graph.rewrite()
    graph.validate()
    return graph


@pytest.mark.parametrize(
    ("block", "parameters", "complaint"),
    [
        ("srgps_settings_0", {"mask_deg": "val_cm"}, "Mask (deg) cannot change while the flowgraph runs"),
        ("srgps_settings_0", {"cn0_mask_dbhz": "twice + 1"}, "but it follows val_cm"),
        ("simulator", {"speed": "val_cm"}, "Speed cannot change"),
        ("residual", {"fields": "vpl hpl_m"}, "Did you mean 'vpl_m'"),
        ("levels", {"truth": "display"}, "must be the ID of a Simulator Source"),
    ],
)
def test_the_editor_refuses(platform, block, parameters, complaint):
    [(culprit, message)] = edited(platform, block, **parameters).iter_error_messages()
    assert culprit.name == block and complaint in message


def test_a_slider_on_a_limit_reaches_the_blocks(platform, tmp_path):
    graph = edited(platform, "srgps_settings_0", hal_m="twice", mask_deg="speed")
    assert not list(graph.iter_error_messages())
    graph.grc_file_path = str(tmp_path / "edited.grc")
    platform.Generator(graph, str(tmp_path)).write()
    code = (tmp_path / "fault_injection.py").read_text()
    assert "changed(**{'val_m': (self.val_cm / 100), 'hal_m': self.twice})" in code
    assert "self.protection.set_limits(self.srgps_settings_0)" in code


def test_a_limit_is_shown_as_it_is_written(platform):
    limit = edited(platform, "srgps_settings_0", val_m="0.2").get_block("srgps_settings_0").params["val_m"]
    limit.truncate = str
    assert editor._plain_text(limit) == "0.2"
