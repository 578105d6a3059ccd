"""How much memory this process may still take."""

import os
import sys
from collections.abc import Iterator

# For cgroups v2 and v1: the controller's name in /proc/self/cgroup, where it is mounted,
# the file with the limit, and the line of memory.stat that counts what cannot be evicted.
_CGROUPS = (
    ("", "sys/fs/cgroup", "memory.max", "anon"),
    ("memory", "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
)


def available_memory(root: str = "/") -> float:
    """The least that the machine, the container and `ulimit -v` leave; infinite if unknown."""
    return min([_machine_memory(root), *_container_memory(root), _address_space(root)])


def _machine_memory(root: str) -> float:
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX is eight words: its own length first, the free memory third.
        status = (ctypes.c_uint64 * 8)(64)
        return status[2] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else float("inf")
    if kibibytes := _figure(_text(root, "proc/meminfo"), "MemAvailable:"):
        return 1024 * kibibytes
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (OSError, ValueError):
        return float("inf")


def _container_memory(root: str) -> Iterator[int]:
    """What is left under the limit of this process's cgroup and of each one above it."""
    for line in _text(root, "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        names = [name for name in path.split("/") if name]
        for controller, mount, limit_file, in_use in _CGROUPS:
            if controller not in controllers.split(","):
                continue
            for depth in range(len(names) + 1):
                folder = os.path.join(root, mount, *names[:depth])
                if (limit := _text(folder, limit_file).strip()).isdigit():
                    yield int(limit) - _figure(_text(folder, "memory.stat"), in_use)


def _address_space(root: str) -> float:
    limit = _figure(_text(root, "proc/self/limits"), "Max address space")
    in_use = 1024 * _figure(_text(root, "proc/self/status"), "VmSize:")
    return limit - in_use if limit else float("inf")


def _text(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _figure(text: str, label: str) -> int:
    """The number after `label` at the start of a line, or 0."""
    for line in text.splitlines():
        rest = line.removeprefix(label)
        if rest != line and rest[:1].isspace() and (word := rest.split()[0]).isdigit():
            return int(word)
    return 0
