from tests.api.interface import from_text, interface
from tests.real_runs import STUDY


def test_all_that_the_release_of_format_1_offers_is_still_offered(tmp_path):
    """Names and arguments, attributes and columns, flags, study keys, JSON keys and saved files."""
    released = from_text((STUDY / "interface.tsv").read_text(encoding="utf-8"))
    assert len(released) > 3000
    assert sorted(released - interface(tmp_path)) == []
