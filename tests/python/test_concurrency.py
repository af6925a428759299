import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

import cutloop

OPTIONS = {"separators": "pair,local:rounds=3", "samples": 200, "progress": False}


def essence(result):
    return result.summary["bounds"], result.summary["policies"]


def test_two_runs_at_once_give_what_they_give_alone():
    both_running = threading.Barrier(2, timeout=120)

    def meet(point):
        both_running.wait()

    def run(seed, separators):
        return essence(cutloop.run("small", seed=seed, **OPTIONS | {"separators": separators}))

    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(lambda seed: run(seed, {"meet": meet, "local": "local"}), [1, 2]))
    assert together == [run(seed, {"meet": lambda point: None, "local": "local"}) for seed in [1, 2]]


def test_instances_and_results_cross_to_other_processes():
    instances = [cutloop.Instance.from_preset("small", seed=seed) for seed in (1, 2, 3)]
    results = joblib.Parallel(2)(joblib.delayed(cutloop.run)(instance, **OPTIONS) for instance in instances)
    for instance, result in zip(instances, results, strict=True):
        assert essence(result) == essence(cutloop.run(instance, **OPTIONS))
        assert result.instance == instance and result.verify() == result.summary["upper_bound"]
    with pytest.raises(cutloop.CutError) as raised:
        cutloop.run("small", separators=[lambda point: cutloop.Cut(rhs=-1)], progress=False)
    assert pickle.loads(pickle.dumps(raised.value)).result.rounds == raised.value.result.rounds


def test_a_forked_pool_works_after_the_parent_has_used_threads(python):
    code = """
import multiprocessing, cutloop
def job(seed):
    return cutloop.run("small", seed=seed, progress=False).verify(), cutloop.facets(2, 2, 3)["facets"]
alone = job(1)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(job, [1, 1]) == [alone, alone])
"""
    assert python(code) == "True"


# Only another thread sends the signal, so the first and the last case also need the lock to be released.
INTERRUPTED = """
import os, signal, threading, time, cutloop
signal.signal(signal.SIGINT, signal.default_int_handler)
def soon(point=None):
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
def sleeps(point):
    time.sleep(10_000)
def run(**options):
    cutloop.run("sparse", progress=False, **options)
try:
    {}
except KeyboardInterrupt as interrupt:
    print({})
"""
STATUS = "interrupt.result.summary['status'], interrupt.result.verify() < 75"


@pytest.mark.parametrize(
    ("work", "report", "expected"),
    [
        ("run(separators=[soon, 'subset'], effort=20)", STATUS, "interrupted True"),
        ("run(separators=[soon, sleeps])", STATUS, "interrupted True"),
        ("run(separators=[soon], policies=[sleeps])", STATUS, "interrupted True"),
        ("soon(); cutloop.facets(4, 4, 4, time_limit=1e4)", "interrupt.result['complete']", "False"),
    ],
)
def test_ctrl_c_raises_with_what_was_found(python, work, report, expected):
    assert python(INTERRUPTED.format(work, report)) == expected


def test_no_handler_logger_or_optional_package_is_brought_in(python):
    code = """
import logging, sys, numpy, threading
threading.Thread().start()
def caught():
    return [line for line in open("/proc/self/status") if line.startswith(("SigCgt", "SigIgn"))]
before = caught()
import cutloop
cutloop.run(cutloop.Instance.from_matrix([[1, 2], [2, 0]]), separators="biclique-exact,local", progress=False)
print(caught() == before, logging.root.handlers, {"scipy", "pandas", "networkx"} & set(sys.modules))
"""
    assert python(code) == "True [] set()"


def test_one_thread_means_one_pool_of_one(python):
    code = """
import os
os.environ["RAYON_NUM_THREADS"] = "48"
import cutloop
counts, before = [], len(os.listdir("/proc/self/task"))
count = lambda point: counts.append(len(os.listdir("/proc/self/task")))
cutloop.run("small", separators=[count], threads=1, samples=0, progress=False)
cutloop.compare("small", [count], threads=1, progress=False)
print(max(counts) - before)
"""
    # The pool, the thread that waits for it, and any of those that are still ending.
    assert int(python(code)) <= 6
