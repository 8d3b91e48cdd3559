import pytest

from planner.study.paths import relative_name


def link(path, target):
    target.mkdir(parents=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.symlink_to(target, target_is_directory=True)
    except OSError:
        pytest.skip("this user may not make links")


def test_a_linked_network_is_named_by_its_link(tmp_path):
    link(tmp_path / "project/net", tmp_path / "disk/2030/net")
    assert relative_name(tmp_path / "project/net", tmp_path / "project/results/fitted") == "../../net"


def test_the_way_out_of_a_linked_folder_is_the_one_that_the_system_takes(tmp_path):
    link(tmp_path / "project/results", tmp_path / "disk/2030/results")
    assert relative_name(tmp_path / "project/net", tmp_path / "project/results") == "../../../project/net"
