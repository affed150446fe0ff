#!/bin/bash
# One run of a scaling study. scaling.py fills in the words between @ signs; add your site's account and modules.
#SBATCH --job-name=internodes-@RANKS@
#SBATCH --ntasks=@RANKS@
#SBATCH --cpus-per-task=@THREADS@
#SBATCH --time=00:30:00
#SBATCH --exclusive
#SBATCH --output="@FOLDER@/ranks-@RANKS@.log"
# Two minutes before the time limit, the solver is asked to stop, and its summary then says how far it came.
#SBATCH --signal=USR1@120
##SBATCH --account=...
##SBATCH --partition=...
set -eu

# module load openmpi hdf5

srun --kill-on-bad-exit --cpus-per-task="@THREADS@" @COMMAND@ > "@FOLDER@/ranks-@RANKS@.json"
