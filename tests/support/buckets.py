"""S3 servers on loopback, buckets on them, and the settings that keep every client there."""

import contextlib
import itertools
import json
import logging
import os
import shutil
import socket
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

from premisagent.storage.choose_storage import storage_at

KEY_ID, SECRET = "MADEUPKEYFORTESTS", "made-up-secret-for-tests"
_numbers = itertools.count()
# S3 keeps whole seconds, and other bytes within the same one would count as corrupt.
_LONG_AGO, _APART = datetime(2020, 1, 1), timedelta(seconds=7)


def confine_clients(environment, endpoint):
    """Leave none of the user's AWS settings in force, and no way to a metadata service."""
    assert endpoint.startswith("http://127.0.0.1:")
    for name in [each for each in environment if each.startswith(("AWS_", "BOTO_"))]:
        del environment[name]
    bypass = ",".join(dict.fromkeys(["127.0.0.1", *environment.get("no_proxy", "").split(",")]))
    environment.update(
        AWS_ENDPOINT_URL=endpoint,
        AWS_ACCESS_KEY_ID=KEY_ID,
        AWS_SECRET_ACCESS_KEY=SECRET,
        AWS_EC2_METADATA_DISABLED="true",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
        BOTO_CONFIG=os.devnull,
        AWS_MAX_ATTEMPTS="2",
        no_proxy=bypass.strip(","),
    )


def require_confined():
    assert os.environ["AWS_ENDPOINT_URL"].startswith("http://127.0.0.1:")
    assert os.environ["AWS_EC2_METADATA_DISABLED"] == "true"
    assert os.environ["AWS_ACCESS_KEY_ID"].startswith("MADEUP")


class Server:
    """Its client writes, and goes past the proxy."""

    def __init__(self, port):
        import boto3
        from botocore.config import Config

        require_confined()
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        config = Config(request_checksum_calculation="when_required", max_pool_connections=16)
        self.client = boto3.Session().client("s3", endpoint_url=self.url, config=config)

    def set_time(self, bucket, key, time):
        """Only moto's times can be set."""


class _Moto(Server):
    def set_time(self, bucket, key, time):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends

        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].buckets[bucket].keys[key].last_modified = time


@contextlib.contextmanager
def moto():
    from moto.moto_server import werkzeug_app
    from moto.server import ThreadedMotoServer

    class WithNewlines(werkzeug_app.RegexConverter):
        """S3 takes a key with a newline, and moto's router does not."""

        def __init__(self, url_map, pattern):
            super().__init__(url_map, f"(?s:{pattern})")

    werkzeug_app.RegexConverter = WithNewlines
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        yield _Moto(server.get_host_and_port()[1])
    finally:
        server.stop()


def weed():
    beside_python = Path(sys.prefix, "seaweedfs", "bin")
    return shutil.which("weed", path=beside_python) or shutil.which("weed")


@contextlib.contextmanager
def seaweed(folder):
    """Without -master.telemetry=false it would report to its makers."""
    with contextlib.ExitStack() as sockets:
        ports = {
            f"{part}.port{kind}": sockets.enter_context(
                socket.create_server(("127.0.0.1", 0))
            ).getsockname()[1]
            for part in ("master", "volume", "filer", "s3")
            for kind in ("", ".grpc")
        }
    keys = [{"accessKey": KEY_ID, "secretKey": SECRET}]
    user = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "List", "Write"]}
    (folder / "users.json").write_text(json.dumps({"identities": [user]}))
    told = subprocess.run([weed(), "server", "-h"], capture_output=True, text=True).stderr
    flags = {
        "dir": folder,
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "master.telemetry": "false",
        "master.peers": "none",  # or it waits a quarter of a minute for an election
        "master.volumeSizeLimitMB": 256,
        "volume.max": 2000,
        "volume.minFreeSpace": "0",
        "s3": "true",
        "s3.ip.bind": "127.0.0.1",
        "s3.config": "users.json",
        "s3.localSocket": "s3.sock",
        "filer.localSocket": "filer.sock",
        **{f"s3.port.{name}": 0 for name in ("iceberg", "lance") if f"s3.port.{name}" in told},
        **ports,
    }
    command = [weed(), "server", *(f"-{name}={value}" for name, value in flags.items())]
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 90
        while not _listens(ports["s3.port"]):
            assert process.poll() is None, (folder / "log").read_text()[-2000:]
            assert time.monotonic() < deadline, "SeaweedFS did not start"
            time.sleep(0.1)
        yield Server(ports["s3.port"])
    finally:
        process.kill()
        process.wait()
        for port in ports.values():
            for left in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                left.unlink(missing_ok=True)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Bucket:
    """A collection at `s3://NAME/archive`, and the means to change it behind the product's back."""

    def __init__(self, server, proxy, records):
        self.server, self.client, self.proxy, self.records = server, server.client, proxy, records
        self.name, self._uploads = f"bucket-{next(_numbers)}", itertools.count()
        self.client.create_bucket(Bucket=self.name)
        self.url = f"s3://{self.name}/archive"
        self.storage = storage_at(self.url.encode())

    def at(self, path):
        return {"Bucket": self.name, "Key": f"archive/{os.fsdecode(path)}"}

    def put(self, path, data, **more):
        answer = self.client.put_object(**self.at(path), Body=data, **more)
        self.server.set_time(*self.at(path).values(), _LONG_AGO + next(self._uploads) * _APART)
        return answer

    def remove(self, path):
        self.client.delete_object(**self.at(path))

    def upload(self, folder):
        """As `aws s3 sync` does: with the sidecars, and with the state."""
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                self.put(path.relative_to(folder), path.read_bytes())
