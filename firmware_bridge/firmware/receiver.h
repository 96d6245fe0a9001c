/* The board's bytes, on their way from an interrupt to the main loop. */
#ifndef RECEIVER_H
#define RECEIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For the UART's interrupt. */
void receiver_put(uint8_t byte);
void receiver_overrun(void);

/* While the board is streaming, a long pause counts as a loss. */
void receiver_watch(bool is_streaming);

/* Sleep until `least` bytes are waiting, or for `milliseconds`. Returns whether any are. */
bool receiver_wait(size_t least, uint32_t milliseconds);

/* Move up to `room` bytes to `out`, and return their number. `follows_break` is set if an unknown
 * number were lost just before them. */
size_t receiver_take(uint8_t *out, size_t room, bool *follows_break);

#endif
