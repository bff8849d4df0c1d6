"""What pyproject.toml cannot say: the folder mapping and the optional compiled engines."""

import platform
import shutil
import sys
import sysconfig
from importlib import metadata
from os import environ
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools_rust import RustExtension

MAPPED_FOLDERS = ("schemas", "transforms", "pipelines")
INTEL_LIBRARY = ["ipp-crypto-static==2026.2.0", "ipp-crypto-include==2026.2.0"]


def can_build_ifma_engine() -> bool:
    """Intel's wheels exist for x86-64 Linux with glibc 2.28; asking elsewhere fails the install."""
    libc, version = platform.libc_ver()
    compiler = environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    return (
        sys.platform == "linux"
        and platform.machine() == "x86_64"
        and libc == "glibc"
        and tuple(map(int, version.split(".")[:2])) >= (2, 28)
        and shutil.which(compiler.split()[0]) is not None
    )


def installed_file(distribution: str, name: str) -> Path:
    files = [file for file in metadata.files(distribution) or () if file.name == name]
    return Path(str(min(files, key=lambda file: len(file.parts)).locate())).resolve()


class BuildWithIntelLibrary(build_ext):
    def build_extension(self, ext: Extension) -> None:
        try:
            headers = installed_file("ipp-crypto-include", "ippcp.h").parent
            archives = [
                installed_file("ipp-crypto-static", name)
                for name in ("libcrypto_mb.a", "libippcp.a")
            ]
        except (metadata.PackageNotFoundError, ValueError):
            self.warn("Intel Cryptography Primitives not found: the IFMA engine will not be built")
            return
        ext.include_dirs += [str(headers), str(headers / "aggregator")]
        ext.extra_objects += map(str, archives)
        super().build_extension(ext)


ifma_engine = Extension(
    "augshuffle.crypto._x25519",
    ["augshuffle/crypto/_x25519.c"],
    extra_compile_args=["-O2", "-Wall", "-Wextra", "-fstack-protector-strong"],
    extra_link_args=["-Wl,--exclude-libs,ALL", "-Wl,--gc-sections", "-Wl,-z,noexecstack"],
    py_limited_api=True,
    optional=True,
)
with_ifma = can_build_ifma_engine()

rust_engine = RustExtension(
    "augshuffle.crypto._rust",
    "rust/Cargo.toml",
    features=["python"],
    cargo_manifest_args=["--locked"],
    debug=False,  # an editable install would otherwise get a slow build
    optional=True,  # the install succeeds with no Rust, an old Rust or a failed build
)

setup(
    packages=find_packages(include=["augshuffle*"])
    + [f"augshuffle.{folder}" for folder in MAPPED_FOLDERS]
    + [f"augshuffle.{top}.{name}" for top in MAPPED_FOLDERS for name in find_packages(top)],
    package_dir={"augshuffle": "augshuffle"}
    | {f"augshuffle.{folder}": folder for folder in MAPPED_FOLDERS},
    ext_modules=[ifma_engine] if with_ifma else [],
    setup_requires=INTEL_LIBRARY if with_ifma else [],
    rust_extensions=[rust_engine],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
    cmdclass={"build_ext": BuildWithIntelLibrary},
)
