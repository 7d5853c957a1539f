#!/bin/sh
# Makes sure that `tam` finds a Redis 7+ or Valkey server. Usage: get-redis.sh VENV
set -u
venv=$(cd "$1" && pwd) || exit

has() { command -v "$1" >/dev/null; }

found() {
    "$venv/bin/python" -c \
        'from tam_pipeline.local.redis_server import find_server; find_server()' 2>/dev/null
}

announced() {
    echo "Found no Redis server of version 7 or later. Running: $*" >&2
    "$@"
}

as_root() {
    if [ "$(id -u)" = 0 ]; then announced "$@"; else has sudo && announced sudo "$@"; fi
}

from_apt() {
    has apt-get && as_root apt-get update -qq || return
    # Before Debian 12 and Ubuntu 24.04, the package is too old to be of use.
    version=$(LC_ALL=C apt-cache policy redis-server | sed -n 's/ *Candidate: [0-9]*://p')
    dpkg --compare-versions "$version" ge 7 && as_root apt-get install -qq redis-server
}

from_dnf() { has dnf && as_root dnf install -y valkey; }

from_brew() { has brew && announced brew install redis; }

from_conda_forge() {
    for conda in micromamba mamba conda; do
        has $conda || continue
        announced $conda create -qy -p "$venv/redis" --override-channels -c conda-forge \
            'redis-server>=7' || return
        ln -sf "$venv/redis/bin/redis-server" "$venv/redis/bin/redis-cli" "$venv/bin/"
        return
    done
    return 1
}

found && exit
for install in from_brew from_apt from_dnf from_conda_forge; do
    $install >&2 && found && exit
done
cat >&2 <<'END'
Could not get a Redis server of version 7 or later. Install one, and run make again:
  sudo apt-get install redis-server            Debian 12, Ubuntu 24.04 or later
  sudo dnf install valkey                      Fedora
  brew install redis                           macOS
  conda install -c conda-forge redis-server    anywhere
END
exit 1
