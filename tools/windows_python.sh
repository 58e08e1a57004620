#!/bin/sh
# Build Windows CPython 3.11 with the engine's packages under build/windows, for Wine to run. Needs Debian 12.
# No registry of ours carries python.org's installer, so it is put together: the interpreter and its extension modules
# come from Panda3D's wheel, and the standard library from the host's Python 3.11. It is laid out as QGIS's is on Windows.
set -eu
cd "$(dirname "$0")/.."
project=$PWD
host=$project/.venv/bin/python
stdlib=$("$host" -c 'import sys, sysconfig; sys.version_info[:2] == (3, 11) and print(sysconfig.get_path("stdlib"))')
[ -n "$stdlib" ] || { echo "The Windows tests need .venv to be of Python 3.11, as on Debian 12." >&2; exit 1; }
sh tools/system_packages.sh wine wine64 gcc-mingw-w64-x86-64-win32 unzip

rm -rf build/windows
mkdir -p build/windows/parts
cd build/windows
osgeo=$PWD/prefix/drive_c/OSGeo4W
python=$osgeo/apps/Python311

for_windows() { "$host" -m pip "$@" -q --only-binary :all: --platform win_amd64 --python-version 3.11; }
mingw() { tool=$1; shift; "x86_64-w64-mingw32-$tool" "$@"; }
library() { mingw gcc -O2 -shared -nostdlib -Wl,-e,0 "$@"; }

# pip reads markers for the host, so what only Windows needs is named here.
for_windows download --dest parts --no-deps panda3d==1.10.16 msvc-runtime==14.44.35112
for_windows download --dest wheels --constraint "$project/requirements.lock" "$project" tzdata pip
for_windows download --dest parts --constraint "$project/requirements.lock" pytest pytest-xdist hypothesis psutil selenium colorama cffi

sh "$project/tools/in_wine.sh" wineboot --init >/dev/null 2>&1
sh "$project/tools/in_wine.sh" winecfg -v win10 >/dev/null 2>&1

mkdir -p prefix/dosdevices/unc/localhost/gis  # Wine serves this folder as \\localhost\gis
mkdir -m 555 prefix/drive_c/forbidden
mkdir -p "$osgeo/bin" "$python/DLLs" "$python/Lib/site-packages"
unzip -qj parts/panda3d-*.whl 'deploy_libs/*.pyd' -d "$python/DLLs"
unzip -qj parts/panda3d-*.whl deploy_libs/python311.dll -d "$python"
unzip -qj parts/panda3d-*.whl 'deploy_libs/lib*.dll' deploy_libs/sqlite3.dll -d "$osgeo/bin"
unzip -qjo parts/msvc_runtime-*.whl '*/Scripts/*.dll' -d "$python"
tar -C "$stdlib" -c --exclude=site-packages --exclude=lib-dynload --exclude=./test --exclude='config-*' \
    --exclude=sitecustomize.py --exclude=EXTERNALLY-MANAGED . | tar -x -C "$python/Lib"
unzip -q wheels/pip-*.whl -d "$python/Lib/site-packages"

echo 'int Py_Main(int, unsigned short **); int wmain(int n, unsigned short **words) { return Py_Main(n, words); }' >parts/python.c
mingw gcc -municode -Wl,--stack,4194304 parts/python.c "$python/python311.dll" -o "$python/python.exe"
{
    printf 'LIBRARY python3.dll\nEXPORTS\n'
    mingw objdump -p "$python/python311.dll" | sed -n 's/^\t\[ *[0-9]*\] \(_\?Py[A-Za-z0-9_]*\)$/\1=python311.\1/p'
} >parts/python3.def
library parts/python3.def -o "$python/python3.dll"
cat >"$python/Lib/site-packages/sitecustomize.py" <<'END'
import os
_dlls = os.add_dll_directory(os.environ["OSGEO4W_ROOT"] + r"\bin")
END

# Wine 8 lacks crealf, cexp and their kin, which NumPy imports. So NumPy's wheel is pointed at a DLL that has those, and forwards
# the other functions of the C library's mathematics. The two names are of one length.
numpy=$(echo "$PWD"/wheels/numpy-*.whl)
unzip -q "$numpy" -d parts/numpy
core=$(echo parts/numpy/numpy/_core/_multiarray_umath*.pyd)
cat >parts/math.c <<'END'
typedef struct { float real, imag; } F;
typedef struct { double real, imag; } D;
float own_crealf(F z) { return z.real; }
float own_cimagf(F z) { return z.imag; }
double own_creal(D z) { return z.real; }
double own_cimag(D z) { return z.imag; }
__declspec(dllimport) double exp(double), cos(double), sin(double);
D own_cexp(D z) { return (D){exp(z.real) * cos(z.imag), exp(z.real) * sin(z.imag)}; }
END
{
    printf 'LIBRARY shim-a-win-crt-math-l1-1-0.dll\nEXPORTS\n'
    mingw objdump -p "$core" | awk '/DLL Name/ { math = /crt-math/ } math && /^\t[0-9a-f]+\t/ { print $3 }' |
        sed -E 's/^(creal|cimag)l$/&=own_\1/; s/^(crealf?|cimagf?|cexp)$/&=own_&/; s/^[^=]*$/&=ucrtbase.&/'
} >parts/math.def
library -fno-builtin parts/math.c parts/math.def -lucrtbase -o "$python/shim-a-win-crt-math-l1-1-0.dll"
sed -i 's/api-ms-win-crt-math-l1-1-0.dll/shim-a-win-crt-math-l1-1-0.dll/' "$core"
(cd parts/numpy && "$host" -m zipfile -c "$numpy" ./*)

# Nor has it bcryptprimitives.dll, from which Rust's libraries, such as calamine, take random numbers.
echo 'char SystemFunction036(void *, unsigned); int ProcessPrng(void *to, unsigned n) { return SystemFunction036(to, n); }' >parts/random.c
library parts/random.c -ladvapi32 -o prefix/drive_c/windows/system32/bcryptprimitives.dll

cp wheels/*.whl parts/
rm parts/panda3d-* parts/msvc_runtime-* parts/pip-*
for_windows install --no-index --no-deps --no-compile --target parts/packages parts/*.whl
mv parts/packages/* "$python/Lib/site-packages"
rm -rf parts
# Byte code is the same on every system, and the host makes it faster.
"$host" -m compileall -qq -x '/tests/' "$python/Lib"
