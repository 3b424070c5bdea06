"""Bring the packages that the server shares with the verifier into its wheel and its source archive."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

HERE = Path(__file__).parent
PACKAGES = ("authcrawl_common", "authcrawl_protocol")
# A source archive holds its own copy of them.
SOURCE = HERE if (HERE / PACKAGES[0]).exists() else HERE.parent / "verifier"
# The server opens no key, asks no other server and reads no page.
LEFT_OUT = ("asset_addresses.py", "links.py", "proxies.py", "secret_files.py", "tls.py", "transport.py")


class SharedPackages(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for package in PACKAGES:
            for path in (SOURCE / package).rglob("*.py"):
                if path.name not in LEFT_OUT:
                    build_data["force_include"][str(path)] = path.relative_to(SOURCE).as_posix()


class SharedVersion(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        metadata["version"] = runpy.run_path(str(SOURCE / "authcrawl_common" / "version.py"))["VERSION"]
