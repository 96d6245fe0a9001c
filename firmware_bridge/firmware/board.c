#include "board.h"

#include <string.h>

#include "port.h"
#include "receiver.h"

enum { QUIET_MS = 300, STOP_MS = 2000, REPLY_MS = 3000, REPLY_BYTES = 256 };

/* Discard what arrives, and tell whether it soon stops. */
static bool falls_quiet(void)
{
    uint8_t discarded[64];
    bool follows_break = false;
    for (const uint32_t began = port_milliseconds(); port_milliseconds() - began < STOP_MS;) {
        if (!receiver_wait(1, QUIET_MS))
            return true;
        receiver_take(discarded, sizeof discarded, &follows_break);
    }
    return false;
}

/* Read up to the "$$$" that ends a reply, or as much as comes in time. */
static void read_reply(char reply[REPLY_BYTES])
{
    size_t length = 0;
    bool follows_break = false;
    memset(reply, 0, REPLY_BYTES);
    while (length + 1 < REPLY_BYTES && !strstr(reply, "$$$") && receiver_wait(1, REPLY_MS))
        length += receiver_take((uint8_t *)reply + length, 1, &follows_break);
}

static int count_of(const char *text, const char *words)
{
    int count = 0;
    for (; (text = strstr(text, words)); text++)
        count++;
    return count;
}

void board_stop(void)
{
    receiver_watch(false);
    port_send('s');
}

const char *board_start(bool has_daisy)
{
    char banner[REPLY_BYTES];
    board_stop();
    if (!falls_quiet())
        return "The device keeps sending when told to stop. Check that it is a Cyton.";
    port_send('v');
    read_reply(banner);
    const int n_chips = count_of(banner, "ADS1299 Device ID: 0x");
    if (!n_chips || !strstr(banner, "OpenBCI") || !strstr(banner, "$$$"))
        return "No Cyton answers. Switch it on, and check its battery and its link.";
    if (count_of(banner, "ADS1299 Device ID: 0x3E") != n_chips)
        return "The board reports a wrong converter. Check its battery, and the Daisy's seating.";
    /* Firmware 1, which has no such line, can drive a Daisy without listing it. */
    if (!strstr(banner, "Firmware:"))
        return "The board has firmware 1, which may hide a Daisy. Update it.";
    if ((n_chips > 1) != has_daisy)
        return has_daisy ? "The Cyton has no Daisy. Fit it, or export for --board cyton."
                         : "The Cyton has a Daisy. Remove it, or export for --board cyton-daisy.";
    receiver_watch(true);
    port_send('b');
    return NULL;
}
