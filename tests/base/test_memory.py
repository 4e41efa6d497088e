import pytest

from spectralgossip import InputError
from spectralgossip._base import resources as cgroups
from spectralgossip._base.resources import available_memory, format_bytes, require_memory

VERSION_2 = {
    "membership": "0::/job/step\n",
    "job/step/memory.max": "max\n",
    "job/step/cpu.max": "max 100000\n",
    "job/memory.max": "1000\n",
    "job/memory.current": "700\n",
    "job/memory.stat": "anon 550\nfile 150\nshmem 50\ninactive_file 30\nactive_file 70\n",
    "job/cpu.max": "150000 100000\n",
}
VERSION_1 = {
    "membership": "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n",
    "memory/memory.limit_in_bytes": "1000\n",
    "memory/memory.usage_in_bytes": "700\n",
    "memory/memory.stat": "total_cache 150\ntotal_inactive_file 30\ntotal_active_file 70\n",
    "cpu/cpu.cfs_quota_us": "150000\n",
    "cpu/cpu.cfs_period_us": "100000\n",
}
THROTTLED = VERSION_2 | {"job/memory.max": "5000\n", "job/memory.high": "1000\n"}


@pytest.fixture(params=[VERSION_1, VERSION_2, THROTTLED], ids=["version 1", "version 2", "high"])
def container(request, tmp_path, monkeypatch):
    for name, text in request.param.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    for cached in ("_memory_limits", "core_quotas"):
        monkeypatch.setattr(cgroups, cached, getattr(cgroups, cached).__wrapped__)


def test_a_container_limits_memory_and_cores(container):
    assert available_memory() == 400
    assert cgroups.core_quotas() == (2,)


def test_a_refusal_gives_both_sizes_and_the_remedy(container):
    require_memory(400, "the job", "use less")
    with pytest.raises(InputError, match=r"the job needs 401 bytes .* 400 bytes .*: use less\.$"):
        require_memory(401, "the job", "use less")


def test_astronomical_sizes():
    with pytest.raises(InputError, match="1e9000 bytes"):
        require_memory(10**9000, "the job", "use less")


def test_sizes_round_up_to_the_next_unit():
    assert [format_bytes(n) for n in (0, 999, 999_999)] == ["0 bytes", "999 bytes", "1 MB"]
