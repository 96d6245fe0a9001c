#include "cyton.h"

#include <string.h>

enum {
    UNKNOWN = -1,
    COUNTER_AT = 1,
    VALUES_AT = 2,
    VALUE_BYTES = 3 * EAD_CYTON_CHANNELS,
    FULL_SCALE = (1 << 23) - 1,
    /* Up to here a jump to counter 0 is more likely a loss than a restart. */
    SHORT_LOSS = 6,
};

void ead_cyton_start(EadCyton *decoder, bool daisy)
{
    *decoder = (EadCyton){.next_packet = UNKNOWN, .next_sample = UNKNOWN, .daisy = daisy};
}

double ead_cyton_scale(int gain)
{
    return 4.5e6 / gain / FULL_SCALE;
}

static bool is_blank(const uint8_t *packet)
{
    static const uint8_t ZEROS[VALUE_BYTES] = {0};
    return memcmp(packet + VALUES_AT, ZEROS, VALUE_BYTES) == 0;
}

/* Each value is read as one word with the byte after it, which the sign-keeping shift drops. */
static void read_counts(const uint8_t *packet, int32_t *counts)
{
    for (size_t i = 0; i < EAD_CYTON_CHANNELS; i++) {
        const uint8_t *at = packet + VALUES_AT + 3 * i;
        counts[i] = (int32_t)((uint32_t)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3]) >> 8;
    }
}

/* The packet's number. Counting starts over if the board's did. */
static int64_t number_packet(EadCyton *decoder, const uint8_t *packet)
{
    const uint8_t counter = packet[COUNTER_AT];
    const bool blank = counter == 0 && is_blank(packet);
    if (decoder->next_packet != UNKNOWN) {
        const uint8_t lost = (uint8_t)(counter - decoder->next_packet);
        const bool restarted =
            (counter == 0 && lost > SHORT_LOSS) || (blank && !is_blank(decoder->previous));
        const bool repeated = lost == UINT8_MAX;
        if (!restarted && !repeated)
            return decoder->next_packet + lost;
    }
    decoder->next_packet = decoder->next_sample = UNKNOWN;
    /* The first conversion can be all zeros, and with a Daisy it is averaged into packet 1. */
    decoder->first_valid = decoder->daisy ? 2 : blank;
    return counter;
}

/* The number of the sample that `packet` completes, with its counts, or else UNKNOWN. */
static int64_t take_packet(EadCyton *decoder, const uint8_t *packet, int32_t *counts)
{
    const int64_t number = number_packet(decoder, packet);
    int64_t sample = UNKNOWN;
    if (!decoder->daisy && number >= decoder->first_valid) {
        read_counts(packet, counts);
        sample = number;
    }
    /* A Daisy sample is an odd packet (channels 1-8) and the even one after it (9-16). */
    if (decoder->daisy && number % 2 == 0 && number == decoder->next_packet
        && number > decoder->first_valid) {
        read_counts(decoder->previous, counts);
        read_counts(packet, counts + EAD_CYTON_CHANNELS);
        sample = number / 2;
    }
    decoder->next_packet = number + 1;
    memcpy(decoder->previous, packet, EAD_PACKET_SIZE);
    return sample;
}

bool ead_cyton_next(EadCyton *decoder, EadBytes *input, EadCytonSample *sample)
{
    int64_t number = UNKNOWN;
    while (number == UNKNOWN) {
        const uint8_t *packet = ead_next_packet(&decoder->framer, input);
        if (!packet)
            return false;
        number = take_packet(decoder, packet, sample->counts);
    }
    if (decoder->next_sample != UNKNOWN)
        sample->missing = number - decoder->next_sample;
    else
        sample->missing = decoder->started ? EAD_CYTON_BREAK : 0;
    decoder->next_sample = number + 1;
    decoder->started = true;
    return true;
}
