"""The scheduler: how many blocks run at once, in what order they come out, and how they stop."""

import io
import random
import signal
import subprocess
import sys
import threading
import time

import pytest

from ctxtree import CtzError, compress, decompress
from ctxtree._compression import scheduler
from ctxtree._compression.encoding import encoding_steps
from ctxtree._compression.options import checked_options
from ctxtree._compression.scheduler import Gate, Scheduler
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource
from ctxtree._native import block

TEXT = b"".join(b"line %d of a log says %d\n" % (n, n * n % 97) for n in range(400))


def job(function, number=0):
    """One that is too long to be run on the calling thread."""
    return Job(function, bytes([number]), (), size=2**20, memory=100, is_sole=False)


def run(steps, **options):
    with Scheduler(checked_options(**options)) as running:
        return list(running.results(iter(steps)))


@pytest.fixture
def four_cores(monkeypatch):
    monkeypatch.setattr(scheduler, "available_cores", lambda: 4)


class Crowd:
    """Jobs that note how many of them ran at once; each waits for `company` to run too."""

    def __init__(self, company):
        self.barrier = threading.Barrier(company, timeout=30)
        self.running = set()
        self.peak = 0

    def work(self, data, cancel):
        self.running.add(data)
        self.barrier.wait()
        time.sleep(0.002 * (data[0] % 3))
        self.peak = max(self.peak, len(self.running))
        self.running.remove(data)
        return data


@pytest.mark.parametrize(
    ("options", "free_memory", "expected"),
    [
        ({"threads": 3}, 1, 3),
        ({"threads": 4, "memlimit": 250}, 10**9, 2),
        ({}, 10**9, 4),
        ({}, None, 4),
        ({}, 300, 2),
        ({}, 1, 1),
    ],
)
def test_threads_are_bounded_by_cores_and_memory(
    options, free_memory, expected, four_cores, monkeypatch
):
    monkeypatch.setattr(scheduler, "available_memory", lambda: free_memory)
    crowd = Crowd(expected)
    assert b"".join(run((job(crowd.work, n) for n in range(12)), **options)) == bytes(range(12))
    assert crowd.peak == expected


def test_callers_on_many_threads_share_the_cores(four_cores):
    release, crowd = threading.Event(), Crowd(1)
    busy = iter([job(lambda data, _: release.wait(30) and data)] * 4)
    with Scheduler(checked_options()) as other:
        while other.advance(busy):
            pass
        assert len(run(job(crowd.work, n) for n in range(12))) == 12
        release.set()
    assert crowd.peak == 1


def test_values_keep_their_place_and_a_gate_waits_for_all_before_it():
    delivered, may_finish = [], threading.Event()

    def steps():
        yield job(lambda data, _: may_finish.wait(60) and data, 1)
        yield "between"
        yield Gate(lambda: True)
        assert delivered == []
        may_finish.set()
        yield Gate()
        assert delivered == [b"\1", "between"]
        yield "last"

    for result in Scheduler(checked_options(threads=4)).results(steps()):
        delivered.append(result)
    assert delivered == [b"\1", "between", "last"]


def test_a_job_that_failed_stays_first_and_runs_again():
    outcomes = [b"sound", CtzError("damaged")]

    def flaky(*_):
        if isinstance(outcome := outcomes.pop(), Exception):
            raise outcome
        return outcome

    running, steps = Scheduler(checked_options(threads=2)), iter([job(flaky), "after"])
    with pytest.raises(CtzError):
        running.next(steps)
    assert list(running.results(steps)) == [b"sound", "after"]


def test_a_limit_that_the_probe_missed_costs_threads_and_not_the_result(four_cores):
    room = threading.Lock()

    def hungry(data, _):
        if not room.acquire(blocking=False):
            raise MemoryError
        time.sleep(0.02)
        room.release()
        return data

    assert b"".join(run(job(hungry, n) for n in range(8))) == bytes(range(8))
    with room, pytest.raises(MemoryError):
        run(job(hungry, n) for n in range(8))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize("limit", ["RLIMIT_DATA", "RLIMIT_AS"])
def test_the_probe_sees_ulimit(limit):
    script = f"""
import resource, sysconfig
from ctxtree._native import system, tree
# Free-threaded Python maps a GiB as it starts.
most = 300 + 1024 * bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
resource.setrlimit(resource.{limit}, (most << 20, most << 20))
assert 0 < system.available_memory() < 300 << 20
assert 0 < tree.available_memory() < 300 << 20
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_work_goes_on_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    archive = compress(TEXT, block_size=4000)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert compress(TEXT, block_size=4000, threads=2) == archive


def test_a_stream_is_read_only_as_threads_fall_idle():
    source = io.BytesIO(random.Random(1).randbytes(5000))
    options = checked_options(block_size=100, threads=2)
    steps = encoding_steps(FileSource(source, False), options)
    for written, _ in enumerate(Scheduler(options).results(steps)):
        assert source.tell() <= 100 * (written + 4)


@pytest.mark.parametrize(("works_ahead", "left"), [(False, 2), (True, 1)])
def test_the_next_block_may_start_before_a_result_is_written(works_ahead, left):
    steps = iter([job(lambda data, _: data, number) for number in range(3)])
    with Scheduler(checked_options(threads=1), works_ahead=works_ahead) as running:
        assert running.next(steps) == b"\0"
        assert len(list(steps)) == left


def test_ctrl_c_stops_the_caller_and_its_threads(monkeypatch):
    """A block that ran to its end would return, where one that was stopped raises."""
    data = bytes(random.Random(2).choices(b"etaoin shrdlu", k=1 << 20)) * 8
    encode, flags, outcomes, threads = block.encode_block, [], [], []

    def watched(*arguments):
        threads.append(threading.current_thread())
        flags.append(arguments[4])
        try:
            return encode(*arguments)
        except InterruptedError:
            outcomes.append("stopped")
            raise

    def interrupt_once_running():
        while not (len(flags) == 2 and all(flag.progress > 0 for flag in flags)):
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(block, "encode_block", watched)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_running, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        compress(data, 9, block_size=2 << 20, threads=2)
    signal.signal(signal.SIGINT, previous)
    for thread in threads:
        thread.join()
    assert outcomes == ["stopped"] * 2
    assert decompress(compress(TEXT)) == TEXT


def test_a_cancelled_block_is_abandoned():
    cancel = block.Cancel()
    cancel.set()
    with pytest.raises(InterruptedError):
        block.encode_block(TEXT * 30, 5, None, False, cancel)


def test_the_core_takes_no_buffer_that_could_change_under_it():
    for buffer in memoryview(bytearray(TEXT)).toreadonly(), memoryview(TEXT)[::2]:
        with pytest.raises(TypeError, match="view of bytes"):
            block.encode_block(buffer, 5, None, False)


def test_many_small_blocks_share_a_few_threads():
    def work(data, _):
        used.add(threading.current_thread())
        return data

    used = set()
    jobs = (job(work, n)._replace(size=10, is_sole=True) for n in range(200))
    with Scheduler(checked_options(threads=2), has_many_inputs=True) as running:
        assert b"".join(running.results(jobs)) == bytes(range(200))
    assert threading.current_thread() not in used
    assert len(used) < 100


def test_ctrl_c_as_a_thread_starts_strands_no_job(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    running, steps = Scheduler(checked_options(threads=2)), iter([job(lambda data, _: data, 7)])
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", interrupted)
        with pytest.raises(KeyboardInterrupt):
            running.next(steps)
    assert list(running.results(steps)) == [b"\7"]
