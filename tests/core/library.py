"""The core's public C interface, called as a program in another language would call it."""

import ctypes as c

import numpy as np

from edge_ad import core

OK, MISALIGNED_PLAN, DAMAGED_PLAN, OTHER_VERSION, TOO_LITTLE_MEMORY = range(5)
VERDICTS = ("inconclusive", "control-like", "ad-like")


def _struct(**fields):
    return type("Struct", (c.Structure,), {"_fields_": list(fields.items())})


Layout = _struct(
    n_channels=c.c_int32,
    n_sites=c.c_int32,
    sfreq=c.c_double,
    epoch_seconds=c.c_double,
    site_names=c.c_void_p,
)
Epoch = _struct(
    index=c.c_int64,
    start=c.c_double,
    p_ad=c.c_double,
    rejected=c.c_int,
    faults=c.POINTER(c.c_int8),
    votes=c.POINTER(c.c_int32),
)
Result = _struct(
    verdict=c.c_int,
    reasons=c.c_uint32,
    waits_for=c.c_int,
    usual_rejection=c.c_int,
    p_ad=c.c_double,
    low=c.c_double,
    high=c.c_double,
    clean_seconds=c.c_double,
    epochs_used=c.c_int64,
    epochs_rejected=c.c_int64,
    unfamiliar=c.c_uint32,
    is_humming=c.c_bool,
)


def _pointer(array):
    return c.c_void_p(array.ctypes.data)


class Screener:
    """`status` says whether it started. `spare` bytes are added to the memory that it asks for."""

    def __init__(self, plan, spare=0, most_bytes=1 << 26):
        self._library = library = c.CDLL(core._core.__file__)
        library.ead_push.restype = library.ead_push_floats.restype = c.c_size_t
        library.ead_read_epoch.restype = c.c_bool
        self._plan = plan if isinstance(plan, np.ndarray) else np.frombuffer(plan, "u1").copy()
        given, needed = (_pointer(self._plan), c.c_size_t(len(plan))), c.c_size_t(0)
        self.status = library.ead_memory_needed(*given, c.byref(needed))
        if self.status != OK:
            return
        # Dirty, and at an odd address.
        self._memory = np.full(min(needed.value + spare, most_bytes) + 1, 0xA5, np.uint8)[1:]
        self._handle, self.layout = c.c_void_p(), Layout()
        memory = _pointer(self._memory), c.c_size_t(len(self._memory))
        self.status = library.ead_start(*given, *memory, c.byref(self._handle))
        if self.status == OK:
            library.ead_read_layout(self._handle, c.byref(self.layout))

    @property
    def sites(self):
        return tuple(
            c.string_at(self.layout.site_names + 8 * i).decode() for i in range(self.layout.n_sites)
        )

    def leave_out(self, spans):
        self._spans = np.array(sorted(spans), np.int64)
        self._library.ead_leave_out(self._handle, _pointer(self._spans), c.c_size_t(len(spans)))

    def push(self, samples, missing=0):
        """The epochs that these samples, shape (n_channels, n_times), complete."""
        library, frames, epochs, n = (
            self._library,
            np.ascontiguousarray(samples.T),
            [],
            self.layout.n_sites,
        )
        push = library.ead_push_floats if frames.dtype == np.float32 else library.ead_push
        library.ead_mark_gap(self._handle, c.c_int64(-1 if missing is None else missing))
        while len(frames):
            frames = frames[push(self._handle, _pointer(frames), c.c_size_t(len(frames))) :]
            if library.ead_read_epoch(self._handle, c.byref(e := Epoch())):
                p_ad = None if e.rejected else e.p_ad
                epochs.append((e.index, e.start, p_ad, e.rejected, e.faults[:n], e.votes[:n]))
        return epochs

    def result(self):
        self._library.ead_read_result(self._handle, c.byref(result := Result()))
        return result
