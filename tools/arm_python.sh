#!/bin/sh
# Usage: arm_python.sh FOLDER
#
# Makes FOLDER/python, which runs Debian's Python for 64-bit ARM under QEMU, with the dependencies
# of this package. It needs x86 Debian 12. Packages are only unpacked in FOLDER, so nothing is
# installed on the machine, and what an earlier run has fetched is kept.
set -eu

project=$(cd "$(dirname "$0")/.." && pwd)
version=3.11 # of Python in Debian 12
mkdir -p "$1"
folder=$(cd "$1" && pwd)

# apt with lists of its own, which takes this for an ARM machine on which nothing is installed.
arm_apt() {
    apt-get --quiet=2 \
        --option Dir::State::Lists="$folder/apt/lists" \
        --option Dir::State::status="$folder/apt/status" \
        --option Dir::Cache="$folder/apt" \
        --option APT::Architecture=arm64 \
        --option APT::Architectures::=arm64 \
        --option APT::Architectures::=amd64 \
        "$@"
}

unpack_python_and_qemu() {
    mkdir -p "$folder/apt/lists/partial" "$folder/apt/archives/partial"
    : >"$folder/apt/status"
    arm_apt update
    # Wheels expect the system to have the libraries of C++ and OpenMP.
    arm_apt install --download-only --no-install-recommends "python$version" libstdc++6 libgomp1
    for package in "$folder"/apt/archives/*.deb; do
        dpkg-deb --extract "$package" "$folder/system"
    done
    (cd "$folder/apt" && arm_apt download qemu-user-static:amd64)
    for package in "$folder"/apt/qemu-user-static_*.deb; do
        dpkg-deb --extract "$package" "$folder/qemu"
    done
}

unpack_wheels() {
    # pip takes only the platforms that it is given, so name each glibc up to Debian 12's 2.36.
    platforms="--platform=manylinux2014_aarch64"
    for minor in $(seq 17 36); do
        platforms="$platforms --platform=manylinux_2_${minor}_aarch64"
    done
    rm -rf "$folder/packages"
    # $platforms has no quotes, so that it splits into its options.
    "${PYTHON:-python3}" -m pip install --quiet --no-warn-conflicts --only-binary=:all: $platforms \
        --python-version "$version" --target "$folder/packages" --requirement "$folder/wanted.txt"
}

if [ ! -e "$folder/system.done" ]; then
    unpack_python_and_qemu
    touch "$folder/system.done"
fi

"${PYTHON:-python3}" - "$project/pyproject.toml" >"$folder/wanted.txt" <<'END'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    print(*tomllib.load(file)["project"]["dependencies"], sep="\n")
END
if ! cmp --silent "$folder/wanted.txt" "$folder/unpacked.txt"; then
    rm -f "$folder/unpacked.txt"
    unpack_wheels
    cp "$folder/wanted.txt" "$folder/unpacked.txt"
fi

cat >"$folder/python" <<'END'
#!/bin/sh
folder=$(cd "$(dirname "$0")" && pwd)
export PYTHONHOME="$folder/system/usr"
export PYTHONPATH="$folder/packages"
export NUMBA_CACHE_DIR="$folder/kernels"
exec "$folder/qemu/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -L "$folder/system" \
    "$folder"/system/usr/bin/python3.11 "$@"
END
chmod +x "$folder/python"
