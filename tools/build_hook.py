"""Gives the package its dependencies when it is built, leaving out llvmlite where the C library is musl, as on Alpine.

llvmlite has no wheel for musl, and no environment marker can tell musl from glibc. Many runs are then made on NumPy.
"""

from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging import tags


class Dependencies(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        on_musl = any(tag.platform.startswith("musllinux") for tag in tags.sys_tags())
        wanted = self.config["dependencies"]
        metadata["dependencies"] = [one for one in wanted if not (on_musl and one.startswith("llvmlite"))]
