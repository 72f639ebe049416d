from unweave.runtime.work_cache import WorkCache

MEGABYTE = 2**20


def kept(cache, keys):
    return [key for key in keys if cache.get(key)]


def test_the_value_that_was_used_longest_ago_goes_first():
    cache = WorkCache(megabytes=100)
    for key in "abc":
        cache.put(key, True, 30 * MEGABYTE)
    cache.get("a")
    cache.put("d", True, 30 * MEGABYTE)
    assert kept(cache, "abcd") == ["a", "c", "d"]


def test_small_values_outlast_a_flood_of_large_ones_up_to_their_share():
    cache = WorkCache(megabytes=100)
    for number in range(60):
        cache.put(number, True, MEGABYTE // 2)
    for key in "abcdef":
        cache.put(key, True, 30 * MEGABYTE)
    assert kept(cache, range(60)) == list(range(10, 60))
    assert kept(cache, "abcdef") == ["e", "f"]


def test_a_value_larger_than_the_budget_is_not_kept():
    cache = WorkCache(megabytes=1)
    cache.put("a", True, 2 * MEGABYTE)
    assert cache.get("a") is None
