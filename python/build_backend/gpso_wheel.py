"""Builds the wheel for pip (PEP 517).

setuptools would have to be downloaded, and writes into the source folder. This needs no network, and works in a folder
that cannot be written to, as that of a global npm package often is.
"""

from __future__ import annotations

import base64
import hashlib
import json
import zipfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent

METADATA = """\
Metadata-Version: 2.1
Name: gpso
Version: {version}
Summary: {description}
License: {license}
Requires-Python: >=3.9
"""

WHEEL = """\
Wheel-Version: 1.0
Generator: gpso
Root-Is-Purelib: true
Tag: py3-none-any
"""


class UnsupportedOperation(Exception):
    """Tells a build tool to make the wheel from this folder, with no source archive in between."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the source of gpso is its repository or its npm package; build a wheel")


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    paths = [*sorted(SOURCE.glob("gpso/*.py")), SOURCE / "gpso/py.typed"]
    return _write_wheel(wheel_directory, {path.relative_to(SOURCE).as_posix(): path.read_bytes() for path in paths})


def build_editable(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    return _write_wheel(wheel_directory, {"gpso.pth": f"{SOURCE}\n".encode()})


def _write_wheel(folder: str, files: dict[str, bytes]) -> str:
    package = json.loads((SOURCE.parent / "package.json").read_bytes())
    stem = f"gpso-{package['version']}"
    files[f"{stem}.dist-info/METADATA"] = METADATA.format(**package).encode()
    files[f"{stem}.dist-info/WHEEL"] = WHEEL.encode()
    files[f"{stem}.dist-info/LICENSE"] = (SOURCE.parent / "LICENSE").read_bytes()
    record = "".join(f"{path},sha256={_digest(content)},{len(content)}\n" for path, content in files.items())
    files[f"{stem}.dist-info/RECORD"] = f"{record}{stem}.dist-info/RECORD,,\n".encode()
    name = f"{stem}-py3-none-any.whl"
    with zipfile.ZipFile(Path(folder, name), "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, content in files.items():
            wheel.writestr(path, content)
    return name


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
