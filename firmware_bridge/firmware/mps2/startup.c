/* From reset to `main`, on any Cortex-M4F. */
#include "startup.h"

#include <string.h>

#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)

enum { HARD_FAULT = 3, SYSTICK = 15, FIRST_INTERRUPT = 16, UART1_RECEIVE = 2 };

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
int main(void);

__attribute__((section(".vectors"), used)) static const union {
    uint32_t *stack;
    void (*handler)(void);
} vectors[] = {
    {.stack = stack_top},
    {.handler = reset},
    [HARD_FAULT] = {.handler = on_fault},
    [SYSTICK] = {.handler = on_tick},
    [FIRST_INTERRUPT + UART1_RECEIVE] = {.handler = on_board_byte},
};

/* Apart from `reset`, which must not touch the FPU before it is switched on. */
__attribute__((noinline)) static void run(void)
{
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    main();
}

void reset(void)
{
    COPROCESSOR_ACCESS |= 0xFU << 20;
    __asm__ volatile("dsb\n isb" ::: "memory");
    uintptr_t in_use = 0;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_bottom; (uintptr_t)word < in_use; word++)
        *word = UNUSED_STACK;
    run();
}
