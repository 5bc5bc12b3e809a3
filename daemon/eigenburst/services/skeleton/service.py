"""The life of every service: check, start, work, reload on SIGHUP, and stop on a signal."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Generic

from prometheus_client.core import Metric

from eigenburst.io.transport.keys import NoAllowedKeys, server_keys

from . import systemd
from .host import Host
from .http import Routes, serve
from .metrics import gauge, journal_metrics, make_registry
from .preflight import preflight
from .routes import service_routes, trigger_route
from .settings import S

log = logging.getLogger(__name__)


class Service(ABC, Generic[S]):
    """The work loop calls all of these but `readiness`, `metrics` and the routes.

    HTTP threads call those, so they must only read.
    """

    @abstractmethod
    def __init__(self, settings: S, host: Host) -> None:
        """Load what the settings name, and then open what is needed through the host."""

    @staticmethod
    @abstractmethod
    def check(settings: S) -> None:
        """Raise InputError if these settings would not work, without opening a socket."""

    @abstractmethod
    def work(self) -> bool:
        """Do a little work, or wait a moment for some. False once there will be no more."""

    @abstractmethod
    def reload(self, settings: S) -> None:
        """Take up new settings, or raise ValueError and change nothing."""

    @abstractmethod
    def readiness(self) -> tuple[bool, str]:
        """Whether the service is doing its job, and a sentence that says why."""

    @abstractmethod
    def metrics(self) -> Iterator[Metric]:
        """Its own metrics. Those of the process, the settings and the journal are added."""

    def routes(self) -> Routes:
        """Its own pages."""
        return {}

    def each_second(self) -> None:
        """Called just after the journal is flushed."""

    def finish(self) -> None:
        """Give out whatever is held back, before the sockets and the journal close."""


def check_service(kind: type[Service[S]], settings: S) -> None:
    preflight(settings)
    server_keys(settings.secret_key, settings.allowed_keys)
    kind.check(settings)


def run_service(kind: type[Service[S]], load: Callable[[], S]) -> None:
    """`load` reads the settings: once now, and again on each SIGHUP."""
    settings = load()
    preflight(settings)
    with ExitStack() as resources:
        host = Host(resources, server_keys(settings.secret_key, settings.allowed_keys))
        service = kind(settings, host)
        if settings.http:
            host.http_port = host.enter(serve(settings.http, _routes(service, host)))
        systemd.notify("READY=1")
        working = True
        while working and not host.signals.stop:
            if host.signals.take_reload():
                _reload(service, host, settings, load)
            if host.watchdog.feed():
                if host.journal:
                    host.journal.flush()
                service.each_second()
            working = service.work()
        systemd.notify("STOPPING=1")
        service.finish()


def _routes(service: Service[S], host: Host) -> Routes:
    def metrics() -> Iterator[Metric]:
        yield from service.metrics()
        yield gauge("config_ok", "0 if the last reload failed.", host.config_ok)
        yield from journal_metrics(host.journal) if host.journal else ()

    routes = service_routes(make_registry(metrics), host.watchdog.health, service.readiness)
    return routes | (trigger_route(host.journal) if host.journal else {}) | service.routes()


def _reload(service: Service[S], host: Host, first: S, load: Callable[[], S]) -> None:
    """`first` are the settings that the service started with."""
    systemd.reloading()
    try:
        wanted = load()
        fixed = {name: getattr(first, name) for name, about in first.table().items() if about.fixed}
        if bool(wanted.allowed_keys) != bool(first.allowed_keys):
            fixed["allowed_keys"] = first.allowed_keys  # CURVE cannot be turned on or off.
        settings = replace(wanted, **fixed)
        keys = server_keys(settings.secret_key, settings.allowed_keys)
        service.reload(settings)
    except ValueError as error:
        host.config_ok = False
        if isinstance(error, NoAllowedKeys) and host.publisher:
            host.publisher.allow(frozenset())  # Whoever deleted the last key meant to revoke it.
        log.error("the reload failed, so the old settings stay in force: %s", error)
    else:
        host.config_ok = True
        if keys and host.publisher:
            host.publisher.allow(keys.allowed)
        if ignored := [name for name, value in fixed.items() if getattr(wanted, name) != value]:
            log.warning("a change of %s needs a restart", ", ".join(ignored))
        log.info("reloaded the settings")
    systemd.notify("READY=1")
