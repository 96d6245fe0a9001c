/* All that the firmware needs of the hardware. A port defines these functions. */
#ifndef PORT_H
#define PORT_H

#include <stdbool.h>
#include <stdint.h>

/* Start the clock and both UARTs, the board's at 115200 baud, 8N1. From then on, the interrupt of
 * the board's UART gives each byte to `receiver_put`, and reports lost ones to `receiver_overrun`.
 * Both are in receiver.h. */
void port_start(void);

/* Mask or unmask that interrupt. It is masked while the firmware has no room for another byte. */
void port_listen(bool listens);

/* Send a byte to the board. It may wait until the UART is free. */
void port_send(char byte);

/* The same for the console, which gets the JSON lines. */
void port_print(char byte);

/* A count that wraps round, and moves at least every 50 ms. Interrupts call this too. */
uint32_t port_milliseconds(void);

/* Sleep, at most until `port_milliseconds` moves. It may also return at once. */
void port_sleep(void);

/* The result has been printed. Return to screen the next person, for example after a button. */
void port_finish(void);

#endif
