#include "receiver.h"

#include <stdatomic.h>
#include <string.h>

#include "port.h"

/* The packet counter cannot show a loss of 256 packets, which take 1024 ms. The radio also stalls
 * for up to half of that without losing any. */
#ifndef PAUSE_MS
#define PAUSE_MS 900
#endif

_Static_assert(RECEIVE_BYTES >= 512 && !(RECEIVE_BYTES & (RECEIVE_BYTES - 1)),
               "RECEIVE_BYTES must be a power of two, from 512");

/* The interrupt looks at the clock and the room left once in so many bytes. They are fewer than a
 * packet's, so no sample gets past a pause that has not been noticed. */
enum { CHECKED_BYTES = 32 };

/* `head` counts the bytes that the interrupt has put, and `tail` those that were taken. */
static volatile struct {
    uint32_t head, tail;
    uint32_t latest_break, heard;
    bool has_break, is_streaming;
} state;
static uint8_t ring[RECEIVE_BYTES];

static bool is_full(void)
{
    return state.head % CHECKED_BYTES == 0
           && state.head - state.tail > RECEIVE_BYTES - CHECKED_BYTES;
}

void receiver_watch(bool is_streaming)
{
    state.heard = port_milliseconds();
    state.is_streaming = is_streaming;
}

void receiver_overrun(void)
{
    state.latest_break = state.head;
    state.has_break = true;
}

__attribute__((noinline)) static void check(void)
{
    const uint32_t now = port_milliseconds();
    if ((state.is_streaming && now - state.heard > PAUSE_MS)
        || state.head - state.tail > RECEIVE_BYTES)
        receiver_overrun();
    state.heard = now;
    if (is_full())
        port_listen(false);
}

void receiver_put(uint8_t byte)
{
    const uint32_t head = state.head;
    ring[head % RECEIVE_BYTES] = byte;
    atomic_signal_fence(memory_order_release);
    state.head = head + 1;
    if ((head + 1) % CHECKED_BYTES == 0)
        check();
}

bool receiver_wait(size_t least, uint32_t milliseconds)
{
    const uint32_t began = port_milliseconds();
    while (state.head - state.tail < least && port_milliseconds() - began < milliseconds)
        port_sleep();
    return state.head != state.tail;
}

size_t receiver_take(uint8_t *out, size_t room, bool *follows_break)
{
    port_listen(false);
    if (is_full())
        state.heard = port_milliseconds(); /* we were not listening, so that was no pause */
    /* What lies before the break is dropped, since it may hold an earlier one. */
    *follows_break = state.has_break;
    if (state.has_break)
        state.tail = state.latest_break;
    state.has_break = false;
    const size_t first = state.tail % RECEIVE_BYTES;
    size_t n_taken = state.head - state.tail;
    port_listen(!is_full()); /* the copy takes longer than a UART can wait */

    n_taken = n_taken < room ? n_taken : room;
    n_taken = n_taken < RECEIVE_BYTES - first ? n_taken : RECEIVE_BYTES - first;
    atomic_signal_fence(memory_order_acquire);
    memcpy(out, ring + first, n_taken);
    atomic_signal_fence(memory_order_release);
    port_listen(false);
    state.tail += n_taken;
    port_listen(!is_full());
    return n_taken;
}
