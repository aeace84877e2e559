#!/usr/bin/env bash
# Run a command on the host 10.0.0.1, which a cable joins to the host 10.0.0.2 and to nothing else.
# Both are network namespaces, which end with the command. `two-hosts.sh -x HOST COMMAND` stands
# in for ssh between them.
set -euo pipefail

if [ "$1" = -x ]; then
    exec ip netns exec "$2" unshare --uts --ipc bash -c "hostname $2; ${*:3}"
fi
[ -n "${TWO_HOSTS_INSIDE:-}" ] || TWO_HOSTS_INSIDE=1 exec unshare --net --uts --mount bash "$0" "$@"

mkdir -p /run/netns
mount -t tmpfs two-hosts /run/netns
ip link add cable1 type veth peer name cable2
for number in 1 2; do
    host=10.0.0.$number
    ip netns add "$host"
    ip link set "cable$number" netns "$host"
    ip -n "$host" address add "$host/24" dev "cable$number"
    ip -n "$host" link set "cable$number" up
    ip -n "$host" link set lo up
done
hostname 10.0.0.1
ip netns exec 10.0.0.1 "$@"
echo "Bytes received by the second host: $(ip netns exec 10.0.0.2 cat /sys/class/net/cable2/statistics/rx_bytes)"
