from tests.network.soak import soak


def test_nothing_is_lost_or_repeated_when_the_server_is_killed(tmp_path, database):
    counts = soak(tmp_path, kills=4, database=database)

    assert min(counts[name] for name in ("proposed", "confirmed", "rounds committed")) > 0
