#!/bin/sh
# Run a Windows program under Wine, among what tools/windows_python.sh has built: in_wine.sh python -m pytest
set -eu
project=$(cd "$(dirname "$0")/.." && pwd)
export WINEPREFIX="$project/build/windows/prefix" WINEDEBUG=-all WINEDLLOVERRIDES='winedbg.exe,mscoree,mshtml=d'
export OSGEO4W_ROOT='C:\OSGeo4W' WINEPATH='C:\OSGeo4W\apps\Python311' PYTHONPATH="Z:$project/engine" LC_ALL=C.UTF-8
unset DISPLAY LEAKMAP_PYTHON PYTHONDONTWRITEBYTECODE
[ -z "${LEAKMAP_PUBLIC_DATA:-}" ] || LEAKMAP_PUBLIC_DATA=Z:$(realpath "$LEAKMAP_PUBLIC_DATA")
# Root may write anywhere, and the tests need a folder that refuses them.
[ "$(id -u)" != 0 ] || set -- setpriv --bounding-set -dac_override,-dac_read_search wine "$@"
[ "$1" = setpriv ] || set -- wine "$@"
# Python cannot start in Wine with a file or a terminal for its streams, so it gets pipes.
status=$(mktemp)
trap 'rm -f "$status"' EXIT
: | { "$@" 2>&1 || echo $? >"$status"; } | cat
[ ! -s "$status" ] || exit "$(cat "$status")"
