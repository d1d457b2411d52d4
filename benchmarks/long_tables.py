"""The whole ``fit`` command on a logger's table of a million rows, for each model, beside ``import lmfit``."""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.measuring import COMMAND, measure
from tests.long_tables import SERIES, TRUTH, sample_of, write_long_table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(SERIES))
    parser.add_argument("--rows", type=int, default=1_000_000)
    options = parser.parse_args()
    unit = measure("import lmfit")[0]
    with tempfile.TemporaryDirectory() as folder:
        for model in options.models:
            table = write_long_table(Path(folder, "long.csv"), model, options.rows)
            seconds, peak, out = measure(COMMAND, "fit", sample_of(model), "--data", table, "--json")
            estimates = json.loads(out)["estimates"]
            error = max(abs(estimates[key]["value"] / truth - 1) for key, truth in TRUTH[model].items())
            print(
                f"{model}, {options.rows:,} rows: {seconds / unit:.1f} times import lmfit, {peak:.0f} MB, "
                f"within {100 * error:.2f} % of the truth"
            )


if __name__ == "__main__":
    main()
