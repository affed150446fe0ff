#!/usr/bin/env bash
# Tests the program on a cluster made of this one Debian machine: three hosts, Slurm and Open MPI. It needs root and
# two cores.
#     scripts/test-cluster.sh [srun | sbatch | hosts | shell | binding | scaling | failure | time_limit]...
# INTERNODES_MPI names a program to test in place of this checkout's release build.
#
# The cluster lives in namespaces of its own for network, mounts, host names and process ids. It has no route to the
# outside, and when its first process ends, however it ends, the kernel takes all of it down.
script=$(realpath "$0")
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"
PATH=$PATH:/usr/sbin:/sbin
checkout=$PWD
hosts=(node1 node2 node3)
all_tests=(srun sbatch hosts shell binding scaling failure time_limit)

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Waits for a command to succeed.
await() {
    local deadline=$((SECONDS + 240))
    until "$@" > /dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"
        sleep 0.2
    done
}

# ---- The cluster ----

# Hosts share the work folder, as nodes share a file system, but each has these to itself.
own_folders='mount -t tmpfs tmpfs /run && mount -t tmpfs tmpfs /dev/shm && mkdir -m 755 /run/munge /run/tmp'

# The host `head` runs the tests and Slurm's controller, and has the switch that joins the others.
make_hosts() {
    sh -c "$own_folders"
    hostname head
    ip link set lo up
    ip link add switch type bridge
    ip address add 10.0.0.100/24 dev switch
    ip link set switch up
    printf '127.0.0.1 localhost\n10.0.0.100 head\n' > hosts.txt
    printf '%s: files\n' passwd group hosts > nsswitch.txt
    mount --bind hosts.txt /etc/hosts
    mount --bind nsswitch.txt /etc/nsswitch.conf
    # Stands in for ssh. A host is the namespaces of a process that sleeps.
    cat > bin/on-host << END
#!/bin/sh
pid=\$(cat "$work/\$1.pid")
shift
exec nsenter --target "\$pid" --net --uts --mount --ipc --wd sh -c "\$*"
END
    chmod +x bin/on-host
    local host address
    for host in "${hosts[@]}"; do
        address=10.0.0.${host#node}
        echo "$address $host" >> hosts.txt
        unshare --net --uts --mount --ipc \
            sh -c "$own_folders && hostname $host && echo \$\$ > $host.pid && exec sleep infinity" &
        await test -s "$host.pid"
        ip link add "$host" type veth peer name eth0 netns "$(< "$host.pid")"
        ip link set "$host" master switch up
        on-host "$host" "ip link set lo up && ip address add $address/24 dev eth0 && ip link set eth0 up"
    done
}

all_nodes_are_idle() { [[ $(sinfo --noheader --states=idle --format=%D) == "${#hosts[@]}" ]]; }

start_slurm() {
    mungekey --create --keyfile=munge.key
    local host munged="exec munged --foreground --key-file='$work/munge.key' --seed-file=/run/munge/seed"
    sh -c "$munged" 2> munged.log &
    await munge --no-input
    export SLURM_CONF=$PWD/slurm.conf
    cat > "$SLURM_CONF" << END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool-%n
TmpFS=$TMPDIR
MailProg=/bin/true
MpiDefault=pmix
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=node[1-3] $(slurmd -C | grep -o 'CPUs=.*ThreadsPerCore=[0-9]*')
PartitionName=all Nodes=ALL Default=YES DefaultTime=5
END
    slurmctld -D 2> slurmctld.log &
    for host in "${hosts[@]}"; do
        on-host "$host" "$munged" 2> "munged-$host.log" &
        await on-host "$host" munge --no-input
        on-host "$host" exec slurmd -D 2> "slurmd-$host.log" &
    done
    await all_nodes_are_idle
}

# ---- What the tests share ----

# Runs a command that must end with the given code.
expect_code() {
    local expected=$1 code=0
    shift
    timeout --signal=KILL 300 "$@" || code=$?
    ((code == expected)) || fail "code $code, and not $expected, from: $*"
}

expect_text() { grep -q -e "$1" "$2" || fail "$2 lacks: $1"; }

expect_json() { jq --exit-status "$1" "$2" > /dev/null || fail "$2 does not have $1"; }

# NAME.json and NAME.hdf come from so many ranks, and hold the solution that one process finds.
expect_ring() {
    local name=$1 ranks=$2 difference
    expect_json ".converged and .ranks == $ranks" "$name.json"
    difference=$(paste -d , <(probe_ring "$work/alone.hdf") <(probe_ring "$name.hdf") | awk -F , '
        $7 == "true" && $14 == "true" { points++; gap = $3 - $10; if (gap * gap > worst * worst) worst = gap }
        END { printf "%.0e", worst < 0 ? -worst : worst; exit !(points == 101 && worst * worst < 1e-16) }') ||
        fail "$name.hdf differs from the serial solution by $difference"
    echo "$name: on $ranks rank(s), within $difference of the serial solution"
}

probe_ring() { internodes-mpi probe "$1" --from 0.1,1.9 --to 1.9,0.1; }

# Submits NAME.sh, a job of one command, with the given options. Prints its number.
submit() {
    local name=$1 command=$2
    shift 2
    printf '#!/bin/bash\n%s\n' "$command" > "$name.sh"
    sbatch --parsable --output="$name.log" "$@" "$name.sh"
}

queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

expect_job_code() {
    local expected=$1 job=$2
    await queue_is_empty
    scontrol show job "$job" > "job-$job.log"
    expect_text "ExitCode=$expected:0" "job-$job.log"
}

# ---- The tests ----

test_srun() {
    expect_code 0 srun --nodes=3 --ntasks=9 --overcommit internodes-mpi "$ring" --json --output srun.hdf > srun.json
    expect_ring srun 9
    expect_code 0 srun --ntasks=4 --mpi=none internodes-mpi --version > version.log
    [[ $(grep -c '^internodes-mpi' version.log) == 1 ]] || fail "four tasks must print one version"
    expect_code 2 srun --ntasks=4 --mpi=none internodes-mpi --no-such-flag 2> usage.log
    expect_text 'unexpected argument' usage.log
    # Without PMIx the tasks cannot find each other, and must not become four serial runs.
    expect_code 1 srun --ntasks=4 --mpi=none internodes-mpi "$ring" --output apart.hdf 2> apart.log
    [[ ! -e apart.hdf ]] || fail "tasks that MPI did not join wrote a result"
    echo "without PMIx: --version works, and a solve is refused"
}

test_sbatch() {
    local launcher job
    for launcher in srun mpirun; do
        job=$(submit "$launcher" "$launcher internodes-mpi '$ring' --json --output $launcher.hdf > $launcher.json" \
            --nodes=3 --ntasks-per-node=2)
        expect_job_code 0 "$job"
        expect_ring "$launcher" 6
    done
}

test_hosts() {
    local launch=(mpirun --mca plm_rsh_agent on-host --host 'node1:3,node2:3,node3:3' --bind-to none)
    expect_code 0 "${launch[@]}" hostname > names.log
    [[ $(sort -u names.log | xargs) == "${hosts[*]}" ]] || fail "the ranks are not on three hosts"
    expect_code 0 "${launch[@]}" internodes-mpi "$ring" --json --output three-hosts.hdf > three-hosts.json
    expect_ring three-hosts 9
}

# Types commands into the shell of `srun --pty bash`, whose variables speak of four tasks.
test_shell() {
    local mpi
    for mpi in none pmix; do
        cat > typed.sh << END
internodes-mpi --version > version-$mpi.log
internodes-mpi '$ring' --json --output plain-$mpi.hdf > plain-$mpi.json
srun --overlap --mpi=pmix internodes-mpi '$ring' --json --output srun-$mpi.hdf > srun-$mpi.json < /dev/null
sbatch --ntasks=1 --output=job-$mpi.log --wrap "exec internodes-mpi '$ring' --json --output job-$mpi.hdf > job-$mpi.json"
touch done-$mpi
END
        {
            await grep -q 'ready>' "terminal-$mpi.log"
            echo 'source typed.sh; exit'
            await test -e "done-$mpi"
        } | expect_code 0 script --quiet --flush --return "terminal-$mpi.log" \
            --command "srun --mpi=$mpi --ntasks=4 --pty env 'PS1=ready>' bash --norc" > /dev/null
        expect_text '^MPI: ' "version-$mpi.log"
        expect_ring "plain-$mpi" 1
        expect_ring "srun-$mpi" 4
        await queue_is_empty
        expect_ring "job-$mpi" 1
    done
    # A terminal alone does not make a shell: these four tasks belong together.
    printf '#!/bin/sh\ninternodes-mpi "$@" >> wrapped.json\n' > wrapper.sh
    await test -s wrapped.json | expect_code 0 script --quiet --return terminal.log \
        --command "srun --ntasks=4 --pty sh wrapper.sh '$ring' --json --output wrapped.hdf" > /dev/null
    expect_ring wrapped 4
}

test_binding() {
    local threaded=(internodes-mpi "$ring" --json --no-output --threads 2)
    expect_code 0 srun --ntasks=1 --cpus-per-task=1 --hint=nomultithread "${threaded[@]}" > one.json 2> one.log
    expect_json '.warnings | any(contains("2 threads"))' one.json
    expect_code 0 srun --ntasks=2 --cpus-per-task=2 "${threaded[@]}" > two.json
    expect_json '.threads == 2 and .warnings == []' two.json
    echo "two threads get a warning on one core, and none on two"
}

test_scaling() {
    local scaling=("$checkout/scripts/scaling.py" weak "$checkout/configs/weak-scaling.toml")
    scaling+=(--ranks '1,2,3' --threads 2 --set n=8 --folder .)
    expect_code 0 "${scaling[@]}" --slurm > submitted.log
    await queue_is_empty
    expect_code 0 "${scaling[@]}" --report
    local ranks
    for ranks in 1 2 3; do
        expect_json ".ranks == $ranks and .threads == 2 and .warnings == []" "ranks-$ranks.json"
    done
    [[ -s efficiency.svg && -z $(find . -name '*.hdf') ]] || fail "a study must leave a plot, and no result files"
}

test_failure() {
    cat > fault.toml << 'END'
problem.source = 1
patch = [
    { box = { min = [0, 0], max = [2, 1] }, split = [2, 1] },
    { name = "last", box = { min = [2, 0], max = [3, 1] }, diffusion = "3.9 - x - y" },
]
END
    expect_code 2 srun --nodes=3 internodes-mpi fault.toml 2> fault.log
    [[ $(grep -c '^error.*last' fault.log) == 1 ]] || fail "a fault on one host must give one message"
    echo "a fault on one host ends all three, with one message and code 2"
}

# Each way to start a job, with the signal that docs/clusters.md gives for it. They run side by side, as far as they fit.
test_time_limit() {
    # Without a preconditioner, this chain of patches would take far longer than the limit.
    cat > chain.toml << 'END'
parameters.length = 10000
problem.exact = "sin(x/100)"
solver = { preconditioner = "none", max_iterations = 1000000 }
boundary = [{ sides = ["1:v0", "1:v1"], neumann = 0 }]
output.samples = 0
[[patch]]
box = { min = [0, 0], max = ["length", 1] }
split = ["length", 1]
degree = 2
elements = [1, "2 + mod(k, 2)"]
END
    local solve='internodes-mpi chain.toml --output' study='internodes-mpi study chain.toml --csv rows.csv --vary'
    local step=(--time=2 --signal=USR1@90) batch=(--time=2 --signal=B:USR1@90) jobs=() job name
    jobs+=("$(submit srun "srun $solve srun.hdf" "${step[@]}" --nodelist=node1,node2 --nodes=2)")
    jobs+=("$(submit plain "exec $solve plain.hdf" "${batch[@]}" --nodelist=node1)")
    jobs+=("$(submit study "exec $study length=10,10000,20" "${batch[@]}" --nodelist=node2)")
    jobs+=("$(submit mpirun "exec mpirun $solve mpirun.hdf" "${batch[@]}" --nodelist=node3 --ntasks=2)")
    jobs+=("$(submit mpirun-apart "mpirun $solve mpirun-apart.hdf" "${step[@]}" --nodes=2)")
    for job in "${jobs[@]}"; do expect_job_code 4 "$job"; done
    [[ $(awk -F , '{ print $NF }' rows.csv | xargs) == 'status ok stopped' ]] || fail "the study lost its rows"
    echo "study: code 4, with its rows kept"
    for name in srun plain mpirun mpirun-apart; do
        expect_text 'stopped by a signal' "$name.log"
        job=$(submit "restart-$name" \
            "srun $solve $name.hdf --restart $name.partial.hdf --set solver.preconditioner=two-level --json > $name.json" \
            --nodes=3)
        expect_job_code 0 "$job"
        expect_json '.converged and .error.h1 < 1e-3' "$name.json"
        echo "$name: code 4, and the restart on three hosts converges"
    done
}

# ---- From outside to inside ----

show_logs() {
    local log
    for log in "$work"/*.log ./*.log; do
        if [[ -s $log ]]; then printf '\n--- %s\n%s\n' "${log#"$work"/}" "$(tail -n 15 "$log")" >&2; fi
    done
}

inside() {
    work=$1
    shift
    (($$ == 1)) || fail "--inside is for the script's own use"
    cd "$work"
    trap '(($? == 0)) || show_logs' EXIT
    mkdir bin
    ln -s "$INTERNODES_MPI" bin/internodes-mpi
    # A job of the site's own Slurm must not be taken for one of ours.
    unset "${!SLURM_@}" "${!PMIX_@}"
    export PATH=$work/bin:$PATH TMPDIR=/run/tmp OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    # The hosts share this machine's cores, which Open MPI cannot know.
    export OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader,tcp
    # With its default barrier, Slurm 22.05 now and then crashes any program in MPI_Init. See docs/clusters.md.
    export SLURM_PMIX_FENCE=ring
    make_hosts
    start_slurm
    ring=$checkout/configs/nine-patches.toml
    internodes-mpi "$ring" --output alone.hdf > /dev/null 2>&1
    local name
    for name in "$@"; do
        echo "== $name"
        mkdir -p "$work/$name"
        cd "$work/$name"
        "test_$name" < /dev/null
    done
    echo "All passed, in $SECONDS seconds."
}

outside() {
    (($# > 0)) || set -- "${all_tests[@]}"
    local name missing=()
    for name in "$@"; do
        [[ " ${all_tests[*]} " == *" $name "* ]] || { echo "unknown test $name" >&2 && exit 2; }
    done
    ((EUID == 0)) || fail "only root can make the hosts"
    need_build_tools
    have slurmctld || missing+=(slurmctld)
    have slurmd || missing+=(slurmd)
    have srun || missing+=(slurm-client)
    have munged || missing+=(munge)
    have ip || missing+=(iproute2)
    have pkill || missing+=(procps)
    have jq || missing+=(jq)
    install_packages "${missing[@]}"
    need_python scripts/requirements.txt
    if [[ -z ${INTERNODES_MPI:-} ]]; then
        choose_hdf5
        cargo build --release --locked "${features[@]}"
        INTERNODES_MPI=$target/release/internodes-mpi
    fi
    INTERNODES_MPI=$(realpath "$INTERNODES_MPI")
    export INTERNODES_MPI
    work=$(mktemp --directory)
    # As the first process of its namespace, the inner script is deaf to most signals. So it is killed from here.
    trap 'if [[ -n $(jobs -pr) ]]; then pkill -KILL --parent $! && wait; fi; rm -rf "$work"' EXIT
    unshare --net --mount --uts --ipc --pid --mount-proc --kill-child "$script" --inside "$work" "$@" &
    wait $!
}

if [[ ${1:-} == --inside ]]; then inside "${@:2}"; else outside "$@"; fi
