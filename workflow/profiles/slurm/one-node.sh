#!/usr/bin/env bash
# Start a one-node SLURM, run a command against it, and stop it. For trying the profile.
#
#     apt-get install slurm-wlm munge iproute2
#     sudo workflow/profiles/slurm/one-node.sh .venv/bin/gridfold run config/config.yaml --slurm
#
# All of it runs in a network namespace that has loopback alone, so nothing outside can reach it,
# and keeps its state in a temporary folder, so the machine's own SLURM settings stay as they are.
set -euo pipefail

[ $# -gt 0 ] || { echo "usage: $0 COMMAND [ARGUMENT ...]" >&2; exit 2; }
[ -n "${ONE_NODE_INSIDE:-}" ] || ONE_NODE_INSIDE=1 exec unshare --net --uts --mount bash "$0" "$@"

hostname localhost
ip link set lo up
# Without a second address, the resolver takes IPv4 to be absent.
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d)
chmod 755 "$state"
daemons=()

stop() {
    timeout 10 scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap stop EXIT

# The executor plugin hides SLURM_CONF from srun. Only this namespace sees the mount.
mount -t tmpfs -o mode=755 one-node /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=one-node
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc --all) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF

mungekey --create --keyfile "$state/munge.key"
munged --foreground --socket "$state/munge.socket" --key-file "$state/munge.key" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" &>"$state/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D &>"$state/slurmctld.log" &
daemons+=($!)
slurmd -D &>"$state/slurmd.log" &
daemons+=($!)

for _ in $(seq 30); do
    if [ "$(timeout 5 sinfo --noheader --format %t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "SLURM did not start:" >&2
tail "$state"/*.log >&2
exit 1
