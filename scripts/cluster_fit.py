"""One rff fit over many files or many series, or one study in many parts, on a Dask cluster.

With files, the flags after -- go to `rff shard plan`. A folder of Parquet parts stands for its files.
If those flags have --series, they go to `rff fit`, and the workers share the series.
With --parts alone, the words after -- are a study's subcommand and flags.
Every worker must see the files and the output folder at the same paths.
Run the same command again to resume: whatever was finished is kept.

examples: scripts/run cluster_fit part-*.csv --out job -- --target price -s 2048
          scripts/run cluster_fit sales.csv --out job -- --series shop,product --std
          scripts/run cluster_fit --parts 8 --out job -- sweep-s --config grid.json
"""

import argparse
import hashlib
import itertools
import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.system import MEMORY_LIMIT

BAD_INPUT = 2
# How many partials one step of the merge tree adds.
FAN_IN = 16
# The exit status by which a shell reports Ctrl-C.
INTERRUPTED = 130
PARQUET_MAGIC = b"PAR1"
RESUME = "Run the same command again to resume."


class CommandError(Exception):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message, status)
        self.message, self.status = message, status


def execute(command: Sequence[str], folder: str | None) -> subprocess.CompletedProcess[str]:
    """Runs on a worker. It raises only where another try could help, since Dask retries whatever raises."""
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if done.returncode not in (0, BAD_INPUT):
        raise RuntimeError(f"{' '.join(command)} ended with status {done.returncode}: {done.stderr}")
    return done


def stamp(table: Path) -> list[int]:
    """What changes when a file does, or any file in a folder."""
    files = sorted(table.rglob("*")) if table.is_dir() else [table]
    return [number for file in files for number in (file.stat().st_size, file.stat().st_mtime_ns)]


def config_digest(flags: Sequence[str]) -> str | None:
    """That of the file which --config names, if it names one."""
    for before, flag in itertools.pairwise(flags):
        if before == "--config" and os.path.isfile(flag):
            return hashlib.sha256(Path(flag).read_bytes()).hexdigest()
    return None


def is_part(file: Path) -> bool:
    """Whether a file in a folder holds rows as Parquet. A damaged one counts, so that rff reports it."""
    if file.name.startswith((".", "_")):
        return False
    with file.open("rb") as content:
        return file.suffix in (".parquet", ".parq", ".pq", ".pqt") or content.read(len(PARQUET_MAGIC)) == PARQUET_MAGIC


def shards_of(table: Path) -> list[Path]:
    """A folder's parts. One with folders of its own stays whole, since their names may hold a column."""
    if not table.is_dir():
        return [table]
    entries = sorted(table.iterdir())
    if any(entry.is_dir() for entry in entries):
        return [table]
    return [entry for entry in entries if is_part(entry)] or [table]


@dataclass(frozen=True)
class Job:
    client: Client
    rff: str
    threads: int | None
    # How many commands at once share this machine's memory. A scheduler's workers have limits of their own.
    local_workers: int
    retries: int
    folder: Path

    @property
    def plan(self) -> Path:
        return self.folder / "plan.safetensors"

    def results(self, commands: Sequence[Sequence[str]], cwd: str | None) -> Iterator[subprocess.CompletedProcess[str]]:
        """Each command's result as it comes."""
        try:
            futures = self.client.map(execute, commands, folder=cwd, retries=self.retries, pure=False)
            for future in as_completed(futures):
                yield future.result()
        # Dask reports a lost scheduler in several ways, of which one is a bare Exception.
        except Exception as cause:
            is_lost = isinstance(cause, CancelledError) or self.client.status != "running"
            if not is_lost and not isinstance(cause, RuntimeError | OSError | KilledWorker):
                raise
            reason = "the connection to the scheduler was lost" if is_lost else cause
            raise CommandError(f"error: {reason}\n{RESUME}\n", 1) from cause

    def run(self, steps: Sequence[Sequence[str | Path]], cwd: str | None = None) -> None:
        """Runs rff once for each list of arguments, in parallel, and passes on what it prints."""
        threads = ["--threads", str(self.threads)] if self.threads else []
        at_once = min(self.local_workers, len(steps))
        memory = ["--memory", f"{MEMORY_LIMIT // at_once // 1024}KiB"] if at_once > 1 else []
        commands = [[self.rff, *threads, *memory, *map(str, step)] for step in steps]
        for done in self.results(commands, cwd):
            if done.returncode != 0:
                raise CommandError(done.stderr, done.returncode)
            sys.stdout.write(done.stdout)
            sys.stderr.write(done.stderr)

    def shard(self, steps: Sequence[Sequence[str | Path]]) -> None:
        self.run([["shard", *step] for step in steps])

    def study(self, words: Sequence[str], parts: int) -> None:
        """The parts save their cells or their series in the folder, where the whole command then finds them all."""
        whole = [*words, "--out", str(self.folder)]
        # The words may hold paths that are relative to this folder.
        cwd = os.getcwd()
        self.run([[*whole, "--part", f"{part}/{parts}"] for part in range(1, parts + 1)], cwd)
        self.run([whole], cwd)

    def make_plan(self, files: Sequence[Path], flags: Sequence[str]) -> None:
        """Keeps an earlier plan if it was made with the same flags and config, from files that are all unchanged."""
        stamps = {str(file): stamp(file) for file in files}
        settings = {"flags": list(flags), "config": config_digest(flags)}
        record = self.folder / "job.json"
        try:
            earlier = json.loads(record.read_text())
            has_same_settings = all(earlier.get(key) == value for key, value in settings.items())
            if self.plan.exists() and has_same_settings and earlier["files"].items() <= stamps.items():
                return
        except (OSError, ValueError, KeyError):
            pass
        record.unlink(missing_ok=True)
        self.shard([["plan", *files, "--out", self.folder, *flags]])
        record.write_text(json.dumps({**settings, "files": stamps}))

    def fit(self, files: Sequence[Path], flags: Sequence[str]) -> None:
        self.make_plan(files, flags)
        folder = self.folder / "partials"
        # `accumulate` itself leaves a finished partial alone, after checking it against the plan and the file.
        partials = [folder / f"{hashlib.sha256(bytes(file)).hexdigest()[:16]}.safetensors" for file in files]
        self.shard(
            [["accumulate", self.plan, file, "--output", out] for file, out in zip(files, partials, strict=True)]
        )
        while len(partials) > FAN_IN:
            groups = [partials[start : start + FAN_IN] for start in range(0, len(partials), FAN_IN)]
            partials = [folder / f"sum-{index}-of-{len(groups)}.safetensors" for index in range(len(groups))]
            self.shard([["merge", self.plan, *group, "-o", out] for group, out in zip(groups, partials, strict=True)])
        self.shard([["merge", self.plan, *partials]])


def without_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one for each of its own tasks that a lost connection cuts short, often with no message."""
    record.exc_info = None
    return bool(record.getMessage())


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    for name in ("distributed", "distributed.client"):
        for handler in logging.getLogger(name).handlers:
            handler.addFilter(without_traceback)
    if scheduler:
        with Client(scheduler) as client:
            yield client
        return
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def absolute_config(flags: Sequence[str]) -> list[str]:
    """A remote worker has another working folder, so a config file needs its whole path."""
    split = [part for flag in flags for part in (flag.split("=", 1) if flag.startswith("--config=") else [flag])]
    return [
        os.path.abspath(flag) if before == "--config" and os.path.isfile(flag) else flag
        for before, flag in zip(["", *split], split, strict=False)
    ]


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, help="the tables, one shard each, or folders of Parquet parts")
    parser.add_argument(
        "--parts", type=positive, metavar="N", help="the parts of a study, or of many series [default: one a worker]"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for the results; shards merge in DIR/merged"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler [default: a local cluster]")
    parser.add_argument(
        "--workers",
        type=positive,
        default=min(2, CPU_COUNT),
        help="workers of the local cluster [default: %(default)s]",
    )
    parser.add_argument("--threads", type=positive, help="threads for each command [default: a worker's share]")
    parser.add_argument("--retries", type=int, default=2, help="further tries of a failed command [default: 2]")
    parser.add_argument("--rff", default="rff", metavar="PATH", help="the binary, as the workers find it")
    split = argv.index("--") if "--" in argv else len(argv)
    arguments = parser.parse_args(argv[:split])
    flags = absolute_config(argv[split + 1 :])
    has_series = bool(arguments.files) and any(flag.partition("=")[0] == "--series" for flag in flags)
    if not has_series and bool(arguments.files) == bool(arguments.parts):
        parser.error("give either the files of a fit, or --parts for a study")
    if arguments.parts and not flags:
        parser.error("--parts needs a study after --, as in: -- sweep-s --config grid.json")
    for file in arguments.files:
        if not file.is_file() and not file.is_dir():
            parser.error(f"{file} is neither a file nor a folder")
    # Dask's count heeds `taskset` and a container's quota.
    threads = arguments.threads or (None if arguments.scheduler else max(1, CPU_COUNT // arguments.workers))
    local_workers = 0 if arguments.scheduler else arguments.workers
    rff = os.path.abspath(arguments.rff) if os.sep in arguments.rff else arguments.rff
    try:
        with connect(arguments.scheduler, arguments.workers) as client:
            job = Job(client, rff, threads, local_workers, arguments.retries, arguments.out.absolute())
            if has_series:
                files = [str(file.absolute()) for file in arguments.files]
                job.study(["fit", *files, *flags], arguments.parts or max(1, len(client.nthreads())))
            elif arguments.parts:
                job.study(flags, arguments.parts)
            else:
                job.fit([shard for file in arguments.files for shard in shards_of(file.absolute())], flags)
    except CommandError as failure:
        sys.stderr.write(failure.message)
        return failure.status
    except OSError as cause:
        print(f"error: {cause}. Check --scheduler and --out.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"interrupted. {RESUME}", file=sys.stderr)
        return INTERRUPTED
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
