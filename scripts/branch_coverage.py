"""Print the share of branches that the last test run took in each core part; fail under 95 %."""

import json
import subprocess
import sys

PARTS = ("_rules", "_wire", "security", "_store", "_office", "_client", "_intake", "_service")
FLOOR = 95

report = [sys.executable, "-m", "coverage", "json", "--quiet", "-o", "-"]
files = json.loads(subprocess.check_output(report))["files"]
shares = []
for part in PARTS:
    own = [file["summary"] for name, file in files.items() if name.startswith(f"xpass/{part}/")]
    taken, total = (sum(one[key] for one in own) for key in ("covered_branches", "num_branches"))
    shares.append(100 * taken / total)
    print(f"xpass/{part}: {taken} of {total} branches, {shares[-1]:.1f} %")
sys.exit(min(shares) < FLOOR)
