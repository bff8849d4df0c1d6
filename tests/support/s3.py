"""A real S3 server on loopback: SeaweedFS, from conda-forge.

with S3Server(folder) as server:
    bucket = server.new_bucket()  # s3://…, for any process that has `server.environment`
"""

import json
import secrets
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from support.java import CACHE, Daemon, free_ports

VERSION = "4.18"
_KEYS = {"accessKey": "dummy", "secretKey": "dummy"}
_SERVICES = ("master", "volume", "filer", "s3")


def weed():
    """The path of SeaweedFS's program. It is installed under .cache at the first call."""
    folder = CACHE / f"seaweedfs-{VERSION}"
    if not (folder / "bin" / "weed").exists():
        assert shutil.which("micromamba"), (
            "the S3 tests need micromamba, to install SeaweedFS from conda-forge"
        )
        package = ["--channel", "conda-forge", f"seaweedfs={VERSION}"]
        subprocess.run(["micromamba", "create", "-qy", "--prefix", folder, *package], check=True)
    return folder / "bin" / "weed"


class S3Server:
    """It takes writes once made. After `kill`, `start` brings it back with the same objects."""

    def __init__(self, folder: Path):
        self._folder = folder
        flags = [f"-{name}.port{kind}" for name in _SERVICES for kind in ("", ".grpc")]
        self._ports = dict(zip(flags, free_ports(len(flags)), strict=True))
        self.endpoint = f"http://127.0.0.1:{self._ports['-s3.port']}"
        self.environment = {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": _KEYS["accessKey"],
            "AWS_SECRET_ACCESS_KEY": _KEYS["secretKey"],
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        self.client = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=self.endpoint,
            aws_access_key_id=_KEYS["accessKey"],
            aws_secret_access_key=_KEYS["secretKey"],
            config=Config(retries={"total_max_attempts": 1}),
        )
        user = {"name": "tests", "credentials": [_KEYS], "actions": ["Admin"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [user]}))
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [
            *(weed(), "-logtostderr", "server", f"-dir={self._folder}"),
            *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
            *("-s3", f"-s3.config={self._folder / 's3.json'}", "-s3.port.iceberg=0"),
            *("-master.peers=none", "-master.volumeSizeLimitMB=256", "-volume.max=200"),
            "-volume.minFreeSpace=0",
            *(f"{flag}={port}" for flag, port in self._ports.items()),
        ]
        self._daemon = Daemon(command, self._folder / "weed.log", cwd=self._folder)
        try:
            self._daemon.wait_for(self._takes_writes)
        except BaseException:
            self.kill()
            raise

    def kill(self):
        self._daemon.kill()

    def new_bucket(self):
        name = f"test-{secrets.token_hex(4)}"
        self.client.create_bucket(Bucket=name)
        return f"s3://{name}"

    def _takes_writes(self):
        with suppress(BotoCoreError, ClientError):
            if "probe" not in {bucket["Name"] for bucket in self.client.list_buckets()["Buckets"]}:
                self.client.create_bucket(Bucket="probe")
            return self.client.put_object(Bucket="probe", Key="probe", Body=bytes(1 << 16))
