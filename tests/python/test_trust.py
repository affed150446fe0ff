"""A few of the seeded jobs with default meshes. `scripts/validation/trust.py` runs them all."""

import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts" / "validation"))

import jobs  # noqa: E402
import trust  # noqa: E402


class DefaultMeshes(unittest.TestCase):
    def test_a_job_of_each_family_is_right_or_warned_of(self):
        trials = [trust.trial(seed) for seed in range(len(jobs.FAMILIES))]
        self.assertTrue(trust.passes(trials), trust.report(trials))
        self.assertFalse([str(trial) for trial in trials if trial.has_failed])
        self.assertTrue(any(trial.is_wrong for trial in trials) and any(trial.is_good for trial in trials))

    def test_a_miss_or_many_false_alarms_fail_the_campaign(self):
        good, alarm, miss = (
            trust.Trial(0, 2, error, 0.01, warnings) for error, warnings in [(0, []), (0, ["coarse"]), (0.2, [])]
        )
        self.assertTrue(trust.passes([good] * 10 + [alarm]))
        self.assertFalse(trust.passes([good] * 8 + [alarm]))
        self.assertFalse(trust.passes([good] * 10 + [miss]))
