"""The command line that runs the proofs, their controls, the mutation test and the soak test.

Usage: ``python -m fhtcore.verify prove [NAME...] | controls [NAME...] | mutate | soak``
"""

import argparse
import signal
import sys
from collections import Counter

from tqdm import tqdm

from fhtcore.checks import check_integer
from fhtcore.errors import BadType, BadValue, Failure, report_bug
from fhtcore.standard_output import guarded_output
from fhtcore.tools import stop_tools

from .catalogue import PROOFS
from .equivalence import is_harmless
from .mutation import MUTATED, plant_faults
from .pool import run_all_controls, run_proofs
from .soak import SOAKED, soak

LEAST_CAUGHT = 0.95
SECONDS_TO_JUDGE = 60
_VERDICTS = {True: "proven harmless", None: "unjudged", False: "MISSED"}


def run_mutation(count: int, seed: int) -> None:
    tally = Counter[str]()
    for name, spec in MUTATED.items():
        with tqdm(total=count, desc=name, leave=False, disable=None) as bar:
            netlist, faults = plant_faults(spec, count, seed, bar.update)
        survivors = [fault.command for fault in faults if not fault.caught]
        tally["caught"] += len(faults) - len(survivors)
        print(f"{name}: caught {len(faults) - len(survivors)} of {len(faults)}", flush=True)
        for command in survivors:
            verdict = is_harmless(netlist, command, spec.architecture == "burst", SECONDS_TO_JUDGE)
            tally[_VERDICTS[verdict]] += 1
            print(f"  {_VERDICTS[verdict]}: {command}", flush=True)
    outcomes = ", ".join(f"{tally[word]} {word}" for word in ("caught", *_VERDICTS.values()))
    print(f"of {tally.total()} faults: {outcomes}")
    if tally["MISSED"] or tally["caught"] < LEAST_CAUGHT * tally.total():
        raise Failure("the stream checks miss too much")


def run_soak(clocks: int, seed: int) -> None:
    each = -(-clocks // len(SOAKED))
    for name, spec in SOAKED.items():
        with tqdm(total=each, desc=name, unit_scale=True, leave=False, disable=None) as bar:
            done = soak(spec, each, seed, bar.update)
        print(f"{name}: {done.clocks:,} clocks and {done.resets:,} resets match", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fhtcore.verify")
    parser.add_argument("job", choices=("prove", "controls", "mutate", "soak"))
    parser.add_argument("names", nargs="*", help="proofs to run, such as 'direct-ecp5-*'")
    parser.add_argument("--list", action="store_true", help="only name the proofs")
    parser.add_argument("--faults", type=int, default=100, help="for each core (default 100)")
    parser.add_argument("--clocks", type=int, default=10**8, help="of the soak (default 10^8)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    # The solvers run in process groups of their own, and would outlive a plain kill.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        check_integer("--seed", arguments.seed, 0)
        with guarded_output():
            if arguments.list:
                print("\n".join(PROOFS))
            elif arguments.job == "prove":
                run_proofs(arguments.names)
            elif arguments.job == "controls":
                run_all_controls(arguments.names)
            elif arguments.job == "mutate":
                run_mutation(check_integer("--faults", arguments.faults, 1, 10000), arguments.seed)
            else:
                run_soak(check_integer("--clocks", arguments.clocks, 1), arguments.seed)
    except (Failure, BadValue, BadType, OSError) as error:
        print(f"fhtcore: {error}", file=sys.stderr)
        return 1 if isinstance(error, Failure) else 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except Exception:
        return report_bug()
    finally:
        stop_tools()
    return 0


if __name__ == "__main__":
    sys.exit(main())
