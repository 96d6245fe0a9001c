/* The port for QEMU's mps2-an386: the console on UART 0, and the board on UART 1.
 *
 * With REPORT_USAGE it ends with a line that `edge-ad bench` reads. QEMU's `-icount shift=0` makes
 * each instruction last a nanosecond, so a timer counts them.
 */
#include "port.h"

#include "json_lines.h"
#include "receiver.h"
#include "startup.h"

#ifndef REPORT_USAGE
#define REPORT_USAGE 0
#endif

enum { CLOCK_HZ = 25000000, BAUD = 115200, TICK_MS = 10, NANOSECONDS_A_COUNT = 40 };
enum { CONSOLE = 0x40004000, BOARD = 0x40005000, BOARD_INTERRUPT = 1 << 2 };
/* A UART's registers, and the bits of STATE, CONTROL and INTERRUPTS. */
enum { DATA = 0, STATE = 4, CONTROL = 8, INTERRUPTS = 12, DIVIDER = 16 };
enum { SENDING = 1, RECEIVING = 2, OVERRUN = 8, INTERRUPT_ON_RECEIPT = 8 };

#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define HUNDREDTHS_OF_A_SECOND REGISTER(0x40028014)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define UNMASK_INTERRUPTS REGISTER(0xE000E100)
#define MASK_INTERRUPTS REGISTER(0xE000E180)
#define RESET_CONTROL REGISTER(0xE000ED0C)

static volatile uint32_t ticks;
static uint32_t woke_at;
static uint64_t counts_awake;

void on_tick(void)
{
    ticks++;
}

void on_board_byte(void)
{
    REGISTER(BOARD + INTERRUPTS) = RECEIVING;
    const uint32_t state = REGISTER(BOARD + STATE);
    if (state & RECEIVING)
        receiver_put((uint8_t)REGISTER(BOARD + DATA));
    if (state & OVERRUN) {
        REGISTER(BOARD + STATE) = OVERRUN;
        receiver_overrun();
    }
}

/* Under QEMU's -no-reboot, a reset ends the emulation. */
static void restart(void)
{
    RESET_CONTROL = 0x05FA0004;
    for (;;)
        __asm__ volatile("wfi");
}

void on_fault(void)
{
    print_message(&(JsonLines){.put = port_print}, "error", "The processor met a fault.");
    restart();
}

void port_start(void)
{
    REGISTER(CONSOLE + DIVIDER) = REGISTER(BOARD + DIVIDER) = CLOCK_HZ / BAUD;
    REGISTER(CONSOLE + CONTROL) = SENDING;
    REGISTER(BOARD + CONTROL) = SENDING | RECEIVING | INTERRUPT_ON_RECEIPT;
    (void)REGISTER(BOARD + DATA); /* QEMU delivers nothing before the first read */
    SYSTICK_RELOAD = CLOCK_HZ / 1000 * TICK_MS - 1;
    SYSTICK_CONTROL = 7; /* run on the processor's clock, and interrupt */
    TIMER_VALUE = TIMER_RELOAD = woke_at = UINT32_MAX;
    TIMER_CONTROL = REPORT_USAGE;
    port_listen(true);
}

void port_listen(bool listens)
{
    if (listens)
        UNMASK_INTERRUPTS = BOARD_INTERRUPT;
    else
        MASK_INTERRUPTS = BOARD_INTERRUPT;
    __asm__ volatile("dsb\n isb" ::: "memory");
}

static void send(uintptr_t uart, char byte)
{
    while (REGISTER(uart + STATE) & SENDING) {
    }
    REGISTER(uart + DATA) = (uint8_t)byte;
}

void port_send(char byte)
{
    send(BOARD, byte);
    if (REPORT_USAGE && byte == 'b') { /* the stream starts, and what came before happens once */
        counts_awake = 0;
        woke_at = TIMER_VALUE;
    }
}

void port_print(char byte)
{
    send(CONSOLE, byte);
}

/* Not from `ticks`: QEMU merges them on a busy host, and a slow clock hides a loss of packets. */
uint32_t port_milliseconds(void)
{
    return HUNDREDTHS_OF_A_SECOND * 10;
}

/* The interrupts that wake it wait until the timer is read, so that their work counts. */
static void sleep_uncounted(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
    counts_awake += woke_at - TIMER_VALUE;
    for (const uint32_t began = ticks; ticks == began;) {
        uint32_t before = 0, after = 0;
        __asm__ volatile("wfi\n ldr %0, [%2]\n cpsie i\n isb\n cpsid i\n ldr %1, [%2]"
                         : "=&r"(before), "=&r"(after)
                         : "r"(&TIMER_VALUE)
                         : "memory");
        counts_awake += before - after;
    }
    woke_at = TIMER_VALUE;
    __asm__ volatile("cpsie i" ::: "memory");
}

void port_sleep(void)
{
    if (REPORT_USAGE)
        sleep_uncounted();
    else
        for (const uint32_t began = ticks; ticks == began;)
            __asm__ volatile("wfi" ::: "memory");
}

static void report_usage(void)
{
    const JsonLines out = {.put = port_print};
    const uint32_t *deepest = stack_bottom;
    while (*deepest == UNUSED_STACK)
        deepest++;
    port_sleep();
    print_raw(&out, "{\"type\": \"usage\", \"instructions\": ");
    print_count(&out, counts_awake * NANOSECONDS_A_COUNT);
    print_raw(&out, ", \"stack_bytes\": ");
    print_count(&out, (uintptr_t)stack_top - (uintptr_t)deepest);
    print_raw(&out, "}\n");
}

void port_finish(void)
{
    if (REPORT_USAGE)
        report_usage();
    restart();
}
