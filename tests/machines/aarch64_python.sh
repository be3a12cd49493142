#!/usr/bin/env bash
# Make FOLDER/python, which runs Debian's Python for arm64 under qemu-user with yure's dependencies.
# All of it lies in FOLDER, and the system's own packages are left alone.
set -euo pipefail
folder=$(realpath --canonicalize-missing "$1")
root=$folder/root
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT

# With a state of its own, in which nothing is installed, apt fetches every dependency and needs no privilege.
mkdir -p "$root" "$state/lists/partial" "$state/archives/partial"
touch "$state/status"
apt=(
  apt-get -qq -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state"
  -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
)
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3-minimal libpython3-dev libstdc++6
for package in "$state"/archives/*.deb; do
  dpkg-deb --extract "$package" "$root"
done

# ObsPy has no wheel for Linux on aarch64, and the kernels do not need it.
echo obspy > "$state/excluded.txt"
version=$(readlink "$root/usr/bin/python3")
uv pip install --quiet --target "$root/usr/lib/python3/dist-packages" --only-binary :all: \
  --python-platform aarch64-manylinux_2_28 --python-version "${version#python}" --excludes "$state/excluded.txt" \
  -r pyproject.toml 'cmeel-eigen<4' hypothesis pytest

# Like a Mac's processor, this one has NEON and no SVE. The default has both, and is far slower to emulate.
cat > "$folder/python" <<END
#!/bin/sh
exec qemu-aarch64 -cpu neoverse-n1 -L "$root" "$root/usr/bin/python3" "\$@"
END
chmod +x "$folder/python"
