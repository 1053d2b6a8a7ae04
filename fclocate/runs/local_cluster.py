"""Starts Dask's workers on this machine, by Dask's own command.

Workers that `multiprocessing` starts would each run the user's script again, unless it has a guard.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

import psutil

from fclocate import progress
from fclocate.errors import UnavailableError

# Dask's watch on itself takes processor time from the solves, and has no dashboard to show it on.
_LEAN = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "10s",
}
_WORKER_FLAGS = (
    "--nthreads 1 --memory-limit 0 --death-timeout 30 --host 127.0.0.1 --no-dashboard "
    "--dashboard-address 127.0.0.1:0"
)


@contextmanager
def local_cluster(jobs: int) -> Iterator[str]:
    """The address of a scheduler whose workers have all joined."""
    config, distributed = import_module("dask.config"), import_module("distributed")
    progress.step(f"Starting {jobs} workers")
    with (
        config.set(_LEAN),
        tempfile.TemporaryDirectory(prefix="fclocate-") as scratch,
        tempfile.TemporaryFile("w+") as said,
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        command = [sys.executable, "-P", "-m", "dask", "worker", cluster.scheduler_address]
        command += ["--nworkers", str(jobs), "--local-directory", scratch, *_WORKER_FLAGS.split()]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "DASK_INTERNAL_INHERIT_CONFIG": config.serialize(config.config),
        }
        # In a session of their own, so that Ctrl-C reaches only this process.
        with subprocess.Popen(
            command, env=environment, stdout=said, stderr=said, start_new_session=True
        ) as workers:
            try:
                while len(cluster.scheduler.workers) < jobs:
                    if workers.poll() is not None:
                        said.seek(0)
                        last = said.read().strip().rpartition("\n")[2]
                        raise UnavailableError(f"Dask's workers did not start: {last}")
                    time.sleep(0.05)
                yield cluster.scheduler_address
            finally:
                _kill_with_children(workers.pid)


def _kill_with_children(pid: int) -> None:
    """The parent goes first, or it would start its workers again."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
