"""The environment in which Flow starts as a program of its own, whatever started us."""

import os
import re
from pathlib import Path

from simulators.flow.options import FlowOptions

# By these an MPI program takes itself for a rank of the launcher's job, and aborts or hangs when
# it cannot join. What describes the allocation stays, since a wrapper may call srun or mpirun.
_OF_A_RANK = re.compile(
    r"SLURM_(STEP_?ID|STEP_\w+|PROCID|LOCALID|GTIDS|TASK_PID|SRUN_COMM_\w+|PMIXP?_\w+)"
    r"|PMI2?_\w+|PMIX_(?!MCA_|INSTALL_PREFIX|PREFIX)\w+"
    r"|OMPI_(COMM_WORLD_\w+|UNIVERSE_SIZE|APP_CTX_NUM_PROCS|NUM_APP_CTX|FIRST_RANKS|FILE_LOCATION)"
    r"|OMPI_MCA_(ess|ess_base_\w+|pmix|orte_(?!default_|rsh_)\w+|initial_wdir|num_procs)"
    r"|PRTE_LAUNCHED|I_MPI_PMI_LIBRARY|MPI_LOCAL(NRANKS|RANKID)|HYDI_CONTROL_FD"  # other MPIs
    r"|FLUX_(JOB_ID|PMI_\w+)|JSM_\w+|ALPS_APP_\w+|PALS_\w+"  # Flux, jsrun and Cray's launchers
)


def without_launcher() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not _OF_A_RANK.fullmatch(name)}


def flow_environment(folder: Path, options: FlowOptions) -> dict[str, str]:
    # Open MPI otherwise starts a daemon and probes for networks, at each start.
    quick_start = {"OMPI_MCA_ess_singleton_isolated": "1"}
    if options.program == FlowOptions.program:  # a wrapper may start a true parallel run
        quick_start["OMPI_MCA_pml"] = "ob1"
    flags = dict(argument.partition("=")[::2] for argument in options.arguments)
    threads = flags.get("--threads-per-process", "1")  # the variable overrides the flag
    # MPI programs that share a temporary folder clash over it.
    return quick_start | without_launcher() | {"OMP_NUM_THREADS": threads, "TMPDIR": str(folder)}
