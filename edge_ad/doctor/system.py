"""Checks of what the operating system does with a serial port."""

import grp
import os
import pwd
import shlex
import stat
from pathlib import Path

from edge_ad.doctor.finding import Finding, Status

_GROUP = "dialout"
_USB_SERIAL = Path("/sys/bus/usb-serial/devices")
_RULE = Path(__file__).parents[1] / "deploy" / "70-edge-ad.rules"
_INSTALL_RULE = (
    f"Run `sudo cp {shlex.quote(str(_RULE))} /etc/udev/rules.d/`, then plug the dongle in again."
)


def check_dialout(path: str | None) -> Finding:
    """Whether this user may open the port; without one, whether they could open a dongle's."""
    if path is not None:
        if os.access(path, os.R_OK | os.W_OK):
            return Finding("dialout", "ok", f"You may read and write {path}.")
        port = Path(path).stat()
        groups = [group for group in grp.getgrall() if group.gr_gid == port.st_gid != 0]
        if not groups or not port.st_mode & stat.S_IWGRP:
            return Finding("dialout", "failed", f"No group may use {path}.", _INSTALL_RULE)
        return _join(groups[0], "failed", path)
    if os.geteuid() == 0:
        return Finding("dialout", "ok", "As root you may open any port.")
    try:
        group = grp.getgrnam(_GROUP)
    except KeyError:
        return Finding("dialout", "skipped", f"This system has no {_GROUP} group.")
    if group.gr_gid in (os.getegid(), *os.getgroups()):
        return Finding("dialout", "ok", f"You are in the {_GROUP} group.")
    return _join(group, "warning", "serial ports")


def _join(group: grp.struct_group, status: Status, ports: str) -> Finding:
    name = group.gr_name
    if any(user.pw_uid == os.geteuid() and user.pw_name in group.gr_mem for user in pwd.getpwall()):
        message = f"You joined the {name} group after this login began."
        return Finding("dialout", status, message, "Log out and in again.")
    return Finding(
        "dialout",
        status,
        f"You are not in the {name} group, which may use {ports}.",
        f"Run `sudo usermod -aG {name} $USER`, then log in again.",
    )


def check_latency(path: str | None) -> Finding:
    """How long an FTDI chip holds bytes back."""
    if path is None:
        return Finding("latency", "skipped", "There is no port to check.")
    timer = _USB_SERIAL / Path(path).resolve().name / "latency_timer"
    try:
        milliseconds = int(timer.read_text())
    except (OSError, ValueError):
        return Finding("latency", "skipped", f"{path} has no FTDI latency timer.")
    if milliseconds <= 1:
        return Finding("latency", "ok", f"The FTDI latency timer is {milliseconds} ms.")
    return Finding(
        "latency",
        "warning",
        f"The FTDI latency timer is {milliseconds} ms, not 1, so samples arrive in bursts.",
        f"{_INSTALL_RULE} For another FTDI device, or just for now: `echo 1 | sudo tee {timer}`",
    )
