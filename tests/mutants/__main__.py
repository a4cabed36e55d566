"""Change the decision modules one detail at a time, and see whether their tables of cases notice.

The modules and their tests are listed in pyproject.toml. Arguments narrow the run to some modules.
"""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from mutmut.mutation.data import SourceFileMutationData
from mutmut.mutation.diff_apply import get_diff_for_mutant
from mutmut.stats import status_by_exit_code

LEAST_KILLED_PCT = 95
HARMLESS = Path("tests/mutants/harmless.toml")


def run_mutmut(modules):
    shutil.rmtree("mutants", ignore_errors=True)  # or it would reuse old verdicts
    names = [module.removesuffix(".py").replace("/", ".") + ".*" for module in modules]
    command = [sys.executable, "-m", "mutmut", "run", *names]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stdout[-4000:]}{done.stderr[-4000:]}\nmutmut has failed.")


def change_of(name, module):
    """The lines before and after, which stay the same when the code around them moves."""
    lines = get_diff_for_mutant(name, path=module).splitlines()[2:]
    return tuple(
        " ".join(line[1:].strip() for line in lines if line.startswith(sign)) for sign in "-+"
    )


def survivors_of(module):
    """How many mutants it has, and the changes that no test noticed."""
    results = SourceFileMutationData(path=Path(module))
    results.load()
    codes = results.exit_code_by_key
    alive = [
        name for name in codes if status_by_exit_code[codes[name]] not in ("killed", "timeout")
    ]
    return len(codes), [change_of(name, module) for name in alive]


def main(chosen):
    listed = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["mutmut"]["only_mutate"]
    if unknown := set(chosen) - set(listed):
        sys.exit(f"{', '.join(unknown)}: not in only_mutate. Add it in pyproject.toml.")
    modules = chosen or listed
    run_mutmut(modules)
    harmless = tomllib.loads(HARMLESS.read_text())
    total, killed, problems = 0, 0, []
    for module in modules:
        count, survivors = survivors_of(module)
        total, killed = total + count, killed + count - len(survivors)
        print(f"{module}: {count - len(survivors)} of {count} killed")
        known = {(each["was"], each["now"]) for each in harmless.get(module, []) if each["why"]}
        for was, now in sorted(set(survivors) ^ known):
            fix = "Remove it from" if (was, now) in known else "Add a case, or explain it in"
            entry = f"[['{module}']]\nwas = '''{was}'''\nnow = '''{now}'''"
            problems.append(f"\n# {fix} {HARMLESS}:\n{entry}")
    score_pct = 100 * killed / total
    print(*problems, f"\nKilled {killed} of {total} mutants: {score_pct:.1f} %", sep="\n")
    if score_pct < LEAST_KILLED_PCT:
        sys.exit(f"That is under {LEAST_KILLED_PCT} %.")
    if problems:
        sys.exit(f"The survivors are not those in {HARMLESS}.")


if __name__ == "__main__":
    main(sys.argv[1:])
