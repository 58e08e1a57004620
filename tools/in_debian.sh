#!/bin/sh
# Run a command on a copy of the project in a Debian release: in_debian.sh bookworm|trixie|trixie-backports COMMAND...
# The host's own release runs it in place. Another is built once under build/debian, which takes root.
set -eu
cd "$(dirname "$0")/.."
release=$1
shift
if grep -qx "VERSION_CODENAME=$release" /etc/os-release; then exec "$@"; fi
[ "$(id -u)" = 0 ] || exec sudo -E sh tools/in_debian.sh "$release" "$@"

root=$PWD/build/debian/$release
if [ ! -e "$root/ready" ]; then
    sh tools/system_packages.sh debootstrap
    rm -rf "$root"
    mkdir -p "$root"
    debootstrap --variant=minbase --include=make,ca-certificates "${release%-backports}" "$root" >/dev/null
    if [ "$release" != "${release%-backports}" ]; then
        sed "s/ ${release%-backports} / $release /" "$root/etc/apt/sources.list" >"$root/etc/apt/sources.list.d/backports.list"
        printf 'Package: *\nPin: release n=%s\nPin-Priority: 500\n' "$release" >"$root/etc/apt/preferences.d/backports"
    fi
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/scratch"
    touch "$root/ready"
fi
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
mkdir -p "$root/leakmap" "$root/public-data"
find "$root/leakmap" -mindepth 1 -maxdepth 1 ! -name .venv ! -name build -exec rm -rf {} +
git ls-files -zco --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$root/leakmap"

# The mounts are private to the command, and go with it.
exec unshare --mount sh -ec '
    root=$1
    shift
    mount --rbind /dev "$root/dev"
    mount --rbind /proc "$root/proc"
    if [ -n "${LEAKMAP_PUBLIC_DATA:-}" ]; then
        mount --bind -o ro "$LEAKMAP_PUBLIC_DATA" "$root/public-data"
        export LEAKMAP_PUBLIC_DATA=/public-data
    fi
    exec chroot "$root" env -C /leakmap PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 "$@"
' sh "$root" "$@"
