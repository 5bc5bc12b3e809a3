"""A program that confines itself as systemd would confine a unit, and then becomes its command.

Its one argument is the JSON that `support.units` writes. The file system is left as it is, since
mounts need rights that a container may lack. The service's user can write little of it anyway.
"""

import ctypes
import errno
import json
import mmap
import os
import resource
import socket
import sys
from pathlib import Path

_ALLOW, _ERRNO, _KILL = 0x7FFF0000, 0x50000, 0x80000000
_EQUAL, _MASKED_EQUAL = 4, 7
_PR_SET_DUMPABLE, _CLONE_NEWUSER, _SHM_EXEC = 4, 0x10000000, 0o100000
_SCHED_DEADLINE = 6


class Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


def load_filter(default, action, rules):
    """Each rule is the name of a system call, and a comparison of one argument or None."""
    library = ctypes.CDLL("libseccomp.so.2")
    library.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.seccomp_init(ctypes.c_uint32(default)))
    for name, test in rules:
        # Other architectures' calls have negative numbers.
        if (number := library.seccomp_syscall_resolve_name(name.encode())) >= 0:
            tests = (1, ctypes.byref(Comparison(*test))) if test else (0, None)
            assert not library.seccomp_rule_add_array(
                context, ctypes.c_uint32(action), number, *tests
            ), name
    assert not library.seccomp_load(context)


def has_bits(argument, bits):
    return argument, _MASKED_EQUAL, bits, bits


def restrict(plan):
    if families := {getattr(socket, name) for name in plan["families"]}:
        others = [("socket", (0, _EQUAL, each)) for each in range(64) if each not in families]
        load_filter(_ALLOW, _ERRNO | errno.EAFNOSUPPORT, others)
    if plan["deny_write_execute"]:
        rules = [
            ("mmap", has_bits(2, mmap.PROT_EXEC | mmap.PROT_WRITE)),
            ("mprotect", has_bits(2, mmap.PROT_EXEC)),
            ("pkey_mprotect", has_bits(2, mmap.PROT_EXEC)),
            ("shmat", has_bits(2, _SHM_EXEC)),
        ]
        load_filter(_ALLOW, _ERRNO | errno.EPERM, rules)
    if plan["restrict_realtime"]:
        policies = os.SCHED_FIFO, os.SCHED_RR, _SCHED_DEADLINE
        rules = [("sched_setscheduler", (1, _EQUAL, policy)) for policy in policies]
        load_filter(_ALLOW, _ERRNO | errno.EPERM, rules)
    refusal = _ERRNO | getattr(errno, plan["error"]) if plan["error"] else _KILL
    load_filter(refusal, _ALLOW, [(name, None) for name in plan["calls"]])


def hide_other_users():
    """As PrivateUsers does, where the kernel lets a user do so."""
    libc, user, group = ctypes.CDLL(None), os.getuid(), os.getgid()
    libc.prctl(_PR_SET_DUMPABLE, 1, 0, 0, 0)
    if libc.unshare(_CLONE_NEWUSER) == 0:
        try:
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
            Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
        except PermissionError:
            pass  # Unmapped, the user has the same rights.


def handed_down(path):
    """A name for a file or folder that works even where the folders above it are private.

    Python and the checkout may lie in root's home, which is not ours to open up.
    """
    descriptor = os.open(path, os.O_PATH)
    os.set_inheritable(descriptor, True)
    return f"/proc/self/fd/{descriptor}"


def main(plan):
    command, environment = plan["command"], plan["environment"]
    if command[0] == "python":
        home = handed_down(sys.base_prefix)
        command = [handed_down(sys.executable), "-S", *command[1:]]
        environment |= {
            "PYTHONHOME": home,
            "LD_LIBRARY_PATH": f"{home}/lib",
            "PYTHONPATH": ":".join(map(handed_down, plan["python_path"])),
        }
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.chdir("/")
    os.umask(plan["umask"])
    if os.getuid() == 0:
        os.setgroups(plan["groups"])
        os.setgid(plan["user"])
        os.setuid(plan["user"])
    if plan["private_users"]:
        hide_other_users()
    restrict(plan)
    os.execve(command[0], command, environment)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
