#!/usr/bin/env bash
# ./run_local.sh                     the whole protocol on a generated example
# ./run_local.sh FILE [options]      the same on your own values (--help lists the options)
# ./run_local.sh test [pytest args]  the tests
# ./run_local.sh setup               only the developer's environment, in .venv
set -euo pipefail
root=$(cd "$(dirname "$0")" && pwd)
venv=$root/.venv

find_python() {
  for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "error: augshuffle needs Python 3.11 or later. Set PYTHON to one." >&2
  exit 2
}

# Installs the given extra, unless nothing that an install depends on has changed since it did.
install() {
  local stamp=$venv/installed-$1 wanted python
  local sources=("$root"/{pyproject.toml,setup.py,augshuffle/crypto/_x25519.c,rust/Cargo.*,rust/src/*})
  wanted="$root $(cat "${sources[@]}" | cksum) $(rustc --version 2>/dev/null || true)"
  [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
  echo "Installing into $venv ..." >&2
  if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    "$python" -m venv --clear "$venv"
  fi
  rm -f "$root"/augshuffle/crypto/_rust.*.so # a failed build must not leave the old engine in use
  touch "$root/rust/src/lib.rs" # cargo goes by times, and .ci/install shares its folder
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root[$1]" >&2
  echo "$wanted" >"$stamp"
}

export PATH=$venv/bin:$PATH CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/.cache/cargo}
case ${1:-} in
  setup)
    install dev
    ;;
  test)
    install dev
    cd "$root"
    exec "$venv/bin/python" -m pytest -n auto --maxprocesses 4 --dist loadgroup "${@:2}"
    ;;
  *)
    install files
    exec "$venv/bin/python" "$root/examples/demo.py" "$@"
    ;;
esac
