"""Nothing public vanishes or moves unnoticed, and nothing becomes public by accident."""

from tests.release import surface


def test_the_public_surface_is_the_listed_one(tmp_path):
    listed, current = set(surface.LIST.read_text().splitlines()), surface.current(tmp_path)
    assert not sorted(listed - current), "users depend on these: put them back"
    assert not sorted(current - listed), "to make these public for good, run  python -m tests.release.surface"
