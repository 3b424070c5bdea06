"""Debian's web servers and database on loopback, each with all its files in a folder of ours."""

import os
import pwd
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.services import free_port

USER = pwd.getpwuid(os.getuid()).pw_name
_START_SECONDS = 60


@contextmanager
def listening(port: int, *command: object) -> Iterator[int]:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), **quiet) as process:
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _accepts(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command[0]} did not start")
                time.sleep(0.1)
            yield port
        finally:
            process.terminate()


def _accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def php_behind_nginx(folder: Path, root: Path) -> Iterator[int]:
    php_port, port = free_port(), free_port()
    (folder / "fpm.conf").write_text(
        f"[global]\nerror_log = {folder}/fpm.log\n[site]\nuser = {USER}\nlisten = 127.0.0.1:{php_port}\n"
        f"pm = static\npm.max_children = 4\nphp_value[session.save_path] = {folder}\n"
        "php_admin_value[opcache.revalidate_freq] = 0\nphp_admin_flag[allow_url_fopen] = off\n"
    )
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/nginx.log; events {{}}
        http {{
          include /etc/nginx/mime.types; access_log off; gzip on; fastcgi_temp_path {folder};
          server {{
            listen 127.0.0.1:{port}; root {root}; index index.php;
            location = /robots.txt {{ return 404; }}
            location / {{ try_files $uri $uri/ /index.php?$args; }}
            location ~ \\.php$ {{
              include /etc/nginx/fastcgi.conf; fastcgi_param HTTP_HOST $http_host;
              fastcgi_pass 127.0.0.1:{php_port};
            }}
          }}
        }}"""
    )
    fpm = max(Path("/usr/sbin").glob("php-fpm*"))
    with (
        listening(php_port, fpm, "--nodaemonize", "--allow-to-run-as-root", "-y", folder / "fpm.conf"),
        listening(port, "/usr/sbin/nginx", "-c", folder / "nginx.conf"),
    ):
        yield port


@contextmanager
def varnish(folder: Path, backend_port: int) -> Iterator[int]:
    """With its built-in rules, which keep a page for two minutes whatever a client asks."""
    port = free_port()
    addresses = ("-a", f"127.0.0.1:{port}", "-b", f"127.0.0.1:{backend_port}", "-T", "none")
    with listening(port, "/usr/sbin/varnishd", "-F", "-j", "none", "-n", folder / "varnish", *addresses):
        yield port


@contextmanager
def mariadb(folder: Path) -> Iterator[int]:
    port, common = free_port(), ("--no-defaults", f"--datadir={folder}/database", f"--user={USER}")
    subprocess.run(["mariadb-install-db", *common], check=True, capture_output=True)
    addresses = ("--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/database.sock")
    with listening(port, "/usr/sbin/mariadbd", *common, *addresses, "--skip-grant-tables"):
        yield port
