import pytest

from planner.network.reading import read_network


@pytest.fixture
def read(tmp_path, study_of):
    def of(name, text=None):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_network(study_of({"network.source": name}))

    return of
