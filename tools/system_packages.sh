#!/bin/sh
# Install whichever of the named Debian packages are missing. Fails where that cannot be done.
set -eu
command -v dpkg-query >/dev/null || { echo "This is not Debian. Install these yourself: $*" >&2; exit 1; }
missing=""
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0
as_root=""
[ "$(id -u)" = 0 ] || as_root="sudo"
echo "Installing$missing"
# make may run two of these at once, and apt would refuse the second.
exec 9<"$0"
flock 9
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null 9<&-
