#!/bin/bash
# A one-node SLURM cluster in the folder $1, until stdin closes. Run it as root under `unshare --net`,
# so that its daemons see nothing but a loopback interface of their own.
set -eu
folder=$1
ip link set lo up
ip addr add 127.0.0.2/8 dev lo  # getaddrinfo() fails where 127.0.0.1 is the only address
mkdir -p "$folder/state" "$folder/spool"
export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
FirstJobId=$$
AuthInfo=socket=$folder/munge.sock
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=debug Nodes=ALL Default=YES
END
mungekey --create --keyfile="$folder/munge.key"
munged --force --key-file="$folder/munge.key" --socket="$folder/munge.sock" --pid-file="$folder/munged.pid" \
    --log-file="$folder/munged.log" --seed-file="$folder/munge.seed"
stop() {
    scancel --user=root
    sleep 1
    for daemon in slurmd slurmctld munged; do
        kill "$(cat "$folder/$daemon.pid")"
        for _ in {1..50}; do test -e "$folder/$daemon.pid" && sleep 0.1; done
    done
    true
}
trap stop EXIT
slurmctld
slurmd -N localhost
until sinfo --noheader | grep --quiet idle; do sleep 0.2; done
echo ready
read -r || true
