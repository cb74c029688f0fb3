"""What `--workers` and `--scheduler` do before and after a command."""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from netsim.errors import ModelError

_CONNECT_SECONDS = 5


def start_workers(ctx: click.Context, param: click.Parameter, workers: Any) -> Any:
    """As soon as the option is read, so that their start overlaps this process's own."""
    if isinstance(workers, int) and workers > 1 and not ctx.resilient_parsing:
        from netsim.run import processes

        processes.start_early(workers)
        ctx.find_root().call_on_close(processes.stop_resting)
    return workers


def scheduler_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--scheduler`. The command gets a connected client, or None, as `executor`."""

    @click.option(
        "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, as in tcp://10.0.0.5:8786."
    )
    @functools.wraps(command)
    def with_executor(*arguments: Any, scheduler: str | None, **keywords: Any) -> Any:
        if scheduler is not None and keywords["workers"] is not None:
            raise ModelError("give --workers or --scheduler, not both: a cluster has its own")
        with nullcontext() if scheduler is None else _connected(scheduler) as executor:
            return command(*arguments, executor=executor, **keywords)

    return with_executor


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    if not address.strip():  # Dask would start a cluster here, or take one from its settings.
        raise ModelError("--scheduler is empty; give the address that `dask scheduler` printed")
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask: pip install "netsim-regen[dask]"') from None
    # Dask logs a traceback for each failure that it also raises.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
    _check_answers(address)
    with Client(address, set_as_default=False) as client:
        if not client.nthreads():
            click.echo(f"Waiting for a worker to join {address}.", err=True)
        yield client


def _check_answers(address: str) -> None:
    """A Client that fails to connect is slow to go, and prints a traceback when it does."""
    import asyncio

    from distributed import Security, rpc

    async def kind_of_server() -> str:
        secured = Security().get_connection_args("client")
        async with rpc(address, connection_args=secured, timeout=_CONNECT_SECONDS) as server:
            return (await server.identity())["type"]

    try:
        kind = asyncio.run(asyncio.wait_for(kind_of_server(), _CONNECT_SECONDS))
        cause = None if kind == "Scheduler" else f"that is a {kind}"
    except Exception as error:  # Whatever listens there may answer with anything.
        cause = str(error) or f"no answer in {_CONNECT_SECONDS} s"
    if cause:
        raise ModelError(
            f"cannot reach a Dask scheduler at {address} ({cause}); "
            "give the address that `dask scheduler` printed, and check that it is running"
        )
