"""A real Flink session cluster: a job manager and task managers, each its own process."""

import http.client
import json
import os
import signal
import sys
import zipfile
from contextlib import closing, suppress
from pathlib import Path

from support.java import JVM_OPTIONS, Daemon, free_ports, jars, java

SLOTS = 2
WORKER = Path(sys.executable).with_name("augshuffle-worker")
_JOB_MANAGER = "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint"
_TASK_MANAGER = "org.apache.flink.runtime.taskexecutor.TaskManagerRunner"
_JOB_SERVER = "org.apache.beam.runners.flink.FlinkJobServerDriver"
_NOT_ON_GOOGLE_CLOUD = {"NO_GCE_CHECK": "true", "GCE_METADATA_HOST": "127.0.0.1:9"}
"""Beam's job server brings Google's clients, which must not go looking for a metadata service."""
_SETTINGS = """
jobmanager.rpc.address: 127.0.0.1
jobmanager.bind-host: 127.0.0.1
jobmanager.rpc.port: {rpc}
rest.address: 127.0.0.1
rest.bind-address: 127.0.0.1
rest.port: {rest}
taskmanager.host: 127.0.0.1
taskmanager.bind-host: 127.0.0.1
taskmanager.numberOfTaskSlots: {slots}
taskmanager.cpu.cores: {slots}
taskmanager.memory.task.heap.size: 768m
taskmanager.memory.task.off-heap.size: 256m
taskmanager.memory.framework.heap.size: 128m
taskmanager.memory.framework.off-heap.size: 128m
taskmanager.memory.network.min: 128m
taskmanager.memory.network.max: 128m
taskmanager.memory.managed.size: 256m
taskmanager.memory.jvm-metaspace.size: 512m
taskmanager.memory.jvm-overhead.min: 192m
taskmanager.memory.jvm-overhead.max: 192m
classloader.resolve-order: parent-first
taskmanager.load-balance.mode: SLOTS
heartbeat.interval: 2000
heartbeat.timeout: 300000
restart-strategy.type: fixed-delay
restart-strategy.fixed-delay.attempts: 20
restart-strategy.fixed-delay.delay: 2s
pekko.ask.timeout: 120s
state.checkpoints.dir: file://{folder}/checkpoints
"""


class Flink:
    """Each process has a working and a temporary folder of its own, and also `environment`."""

    def __init__(self, folder: Path, task_managers=1, environment=None):
        os.environ.update(_NOT_ON_GOOGLE_CLOUD)
        self._folder, self._jars, self._environment = folder, jars("flink"), environment or {}
        self._port, rpc_port = free_ports(2)
        settings = _SETTINGS.format(rpc=rpc_port, rest=self._port, slots=SLOTS, folder=folder)
        (folder / "flink-conf.yaml").write_text(settings)
        self._write_job_server_jar()
        self._job_manager = self._start(_JOB_MANAGER, "jobmanager", "512m")
        self.task_managers = [
            self._start(_TASK_MANAGER, f"taskmanager-{number}", "1g")
            for number in range(task_managers)
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for daemon in (*self.task_managers, self._job_manager):
            daemon.kill()

    def await_slots(self):
        slots = SLOTS * len(self.task_managers)
        self._job_manager.wait_for(lambda: self.get("overview").get("slots-available") == slots)

    def beam_args(self, worker=WORKER):
        return [
            "--runner=FlinkRunner",
            f"--flink_master=127.0.0.1:{self._port}",
            f"--flink_job_server_jar={self._folder / 'job-server.jar'}",
            *(f"--job_server_jvm_property={option}" for option in JVM_OPTIONS),
            f"--parallelism={SLOTS}",
            "--environment_type=PROCESS",
            f"--environment_option=process_command={worker}",
            "--sdk_location=container",
        ]

    def get(self, path, method="GET"):
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, timeout=60)) as connection:
            connection.request(method, f"/{path}")
            return json.load(connection.getresponse())

    def jobs(self):
        """The oldest first."""
        return sorted(self.get("jobs/overview")["jobs"], key=lambda job: job["start-time"])

    def cancel_jobs(self):
        for job in self.jobs():
            if job["end-time"] < 0:
                self.get(f"jobs/{job['jid']}", "PATCH")

    def workers(self):
        """The process ids of the task managers' Python workers."""
        found, groups = [], {daemon.process.pid for daemon in self.task_managers}
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                is_ours = os.getpgid(int(process.name)) in groups
                if is_ours and b"augshuffle-worker" in (process / "cmdline").read_bytes():
                    found.append(int(process.name))
        return found

    def kill_a_worker(self):
        os.kill(self.workers()[0], signal.SIGKILL)

    def _start(self, main_class, name, heap):
        home = self._folder / name
        home.mkdir()
        settings = "--configDir", self._folder, f"-Dio.tmp.dirs={home}"
        command = java(self._jars, main_class, *settings, heap=heap)
        environment = os.environ | self._environment | {"TMPDIR": str(home)}
        return Daemon(command, self._folder / f"{name}.log", cwd=home, env=environment)

    def _write_job_server_jar(self):
        """It only points at the others. A manifest's lines are short, and go on after a space."""
        paths = " \n ".join(
            "\n ".join(uri[at : at + 70] for at in range(0, len(uri), 70))
            for uri in map(Path.as_uri, sorted(self._jars.glob("*.jar")))
        )
        manifest = f"Manifest-Version: 1.0\nMain-Class: {_JOB_SERVER}\nClass-Path: \n {paths}\n"
        with zipfile.ZipFile(self._folder / "job-server.jar", "w") as jar:
            jar.writestr("META-INF/MANIFEST.MF", manifest)
