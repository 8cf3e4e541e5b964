import pytest

from lodcore.support import memory

JOBS = {
    "Slurm, the limit on the job above its step": (
        "0::/system.slice/slurmstepd.scope/job_7/step_0",
        {"system.slice/slurmstepd.scope/job_7/memory.max": "123000000"}
        | {"system.slice/slurmstepd.scope/job_7/step_0/memory.max": "max"},
    ),
    "systemd, a tighter limit below a looser one": (
        "0::/user.slice/run-u1:2.scope",
        {"user.slice/memory.max": "999000000", "user.slice/run-u1:2.scope/memory.max": "123000000"},
    ),
    "cgroup v1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/uid_1/job_7\n0::/",
        {"memory/slurm/uid_1/job_7/memory.limit_in_bytes": "123000000"},
    ),
    "a container that sees its own group as the top": (
        "4:memory:/docker/abc/job",
        {"memory/job/memory.limit_in_bytes": "123000000"},
    ),
    "a container": ("0::/", {"memory.max": "123000000"}),
}


@pytest.mark.parametrize("job", JOBS)
def test_the_limit_of_a_job_is_found(tmp_path, monkeypatch, job):
    group, limits = JOBS[job]
    files = {"proc/self/cgroup": group} | {f"sys/fs/cgroup/{k}": v for k, v in limits.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert memory.memory_limit() == 123e6
