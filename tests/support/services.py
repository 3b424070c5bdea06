"""PostgreSQL and Redis on loopback, started once per test process and only if a test asks."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def require(found, what):
    """Skip where `what` is missing, except in CI, which must run everything."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def execute(url, *statements):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


@contextmanager
def running_postgres():
    """Yield the URL of a new cluster, without a database name."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(require(shutil.which("initdb") or (installed and installed[-1]), "PostgreSQL")).resolve()
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    password, port = secrets.token_hex(8), free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)

        def run(*command):
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        run(
            initdb,
            "-D",
            "data",
            "-U",
            "owner",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "-N",
        )
        options = f"-p {port} -h 127.0.0.1 -k {folder} -c fsync=off"
        run(initdb.with_name("pg_ctl"), "-D", "data", "-o", options, "-l", "log", "-w", "start")
        try:
            yield f"postgresql://owner:{password}@127.0.0.1:{port}"
        finally:
            run(initdb.with_name("pg_ctl"), "-D", "data", "-m", "immediate", "stop")


@contextmanager
def running_redis():
    server, port = require(shutil.which("redis-server"), "Redis"), free_port()
    command = [server, "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            for _ in range(200):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"redis://127.0.0.1:{port}"
        finally:
            process.terminate()


def new_database(cluster):
    name = f"test_{secrets.token_hex(4)}"
    execute(f"{cluster}/postgres", f"CREATE DATABASE {name}")
    return f"{cluster}/{name}"


@pytest.fixture(scope="session")
def postgres_cluster():
    with running_postgres() as url:
        yield url


@pytest.fixture
def postgres_url(postgres_cluster, monkeypatch):
    """A new, empty database. Its password is in PGPASSWORD too, for commands that get no --db."""
    monkeypatch.setenv("PGPASSWORD", postgres_cluster.split(":")[2].partition("@")[0])
    return new_database(postgres_cluster)


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request):
    """What to pass as `db` or --db: each kind of store in turn."""
    return request.getfixturevalue("postgres_url") if request.param == "postgresql" else None


@pytest.fixture(scope="session")
def redis_url():
    with running_redis() as url:
        yield url
