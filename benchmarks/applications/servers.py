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
# As hosting guides have it: the application's wish not to be cached is ignored, and only a login gets past.
CACHE_FOR_VISITORS = (
    "fastcgi_ignore_headers Cache-Control Expires Set-Cookie;"
    'set $member 0; if ($http_cookie ~* "wordpress_logged_in|DW[0-9a-f]+=") { set $member 1; }'
    "fastcgi_cache_bypass $member; fastcgi_no_cache $member;"
)
# As nginx's manual has it: a client may ask for a new copy.
CACHE_WITH_BYPASS = (
    "fastcgi_ignore_headers Cache-Control Expires Set-Cookie; fastcgi_cache_bypass $http_pragma;"
)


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
def php_behind_nginx(folder: Path, root: Path, cache_rules: str = "") -> Iterator[int]:
    """With `cache_rules`, nginx keeps PHP's pages for an hour, and says so in X-Cache-Status."""
    php_port, port = free_port(), free_port()
    cache = cache_rules and (
        "fastcgi_cache pages; fastcgi_cache_key $scheme$request_method$host$request_uri;"
        f"fastcgi_cache_valid 200 301 302 1h; add_header X-Cache-Status $upstream_cache_status; {cache_rules}"
    )
    (folder / "fpm.conf").write_text(
        f"[global]\nerror_log = {folder}/fpm.log\n[site]\nuser = {USER}\nlisten = 127.0.0.1:{php_port}\n"
        f"pm = static\npm.max_children = 4\nphp_value[session.save_path] = {folder}\n"
        "php_admin_value[opcache.revalidate_freq] = 0\nphp_admin_flag[allow_url_fopen] = off\n"
    )
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/nginx.log; events {{}}
        http {{
          include /etc/nginx/mime.types; access_log off; gzip on; fastcgi_temp_path {folder};
          fastcgi_cache_path {folder}/cache keys_zone=pages:1m;
          server {{
            listen 127.0.0.1:{port}; root {root}; index index.php;
            location = /robots.txt {{ return 404; }}
            location / {{ try_files $uri $uri/ /index.php?$args; }}
            location ~ \\.php$ {{
              include /etc/nginx/fastcgi.conf; fastcgi_param HTTP_HOST $http_host;
              fastcgi_pass 127.0.0.1:{php_port}; {cache}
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
