/* What startup.c shares with the linker script and the port. */
#ifndef STARTUP_H
#define STARTUP_H

#include <stdint.h>

extern uint32_t stack_bottom[], stack_top[];

/* What the stack holds where it has never been used. */
enum { UNUSED_STACK = 0x57AC57AC };

void reset(void);
void on_tick(void);
void on_board_byte(void);
void on_fault(void);

/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
#define REGISTER(address) (*(volatile uint32_t *)(address))

#endif
