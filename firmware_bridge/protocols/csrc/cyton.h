/* Decoding an OpenBCI Cyton's bytes, with or without the Daisy module.
 *
 *     EadCyton decoder;
 *     ead_cyton_start(&decoder, daisy);
 *
 *     // whenever bytes arrive
 *     EadBytes input = {bytes, n_bytes, false};
 *     EadCytonSample sample;
 *     while (ead_cyton_next(&decoder, &input, &sample))
 *         use(&sample);
 *
 * Any bytes are safe, and the way they are divided among calls never changes the samples.
 * cyton.py is the reference.
 */
#ifndef EAD_CYTON_H
#define EAD_CYTON_H

#include "framer.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    EAD_CYTON_CHANNELS = 8, /* at 250 Hz; with a Daisy, twice as many at 125 Hz */
    EAD_CYTON_BREAK = -1,
};

typedef struct {
    int32_t counts[2 * EAD_CYTON_CHANNELS]; /* the second half is set only with a Daisy */
    int64_t missing; /* samples lost just before this one, or EAD_CYTON_BREAK if that is unknown */
} EadCytonSample;

/* The fields are private. It holds no pointer, so it may be copied or moved. */
typedef struct {
    EadFramer framer;
    uint8_t previous[EAD_PACKET_SIZE];
    /* Packets are numbered by their counter, unwrapped. These two are negative until known. */
    int64_t next_packet, next_sample;
    int32_t first_valid;
    bool daisy, started;
} EadCyton;

void ead_cyton_start(EadCyton *decoder, bool daisy);

/* Give the next sample that is certain, or return false once all of `input` is taken. The last
 * packet waits for the next, unless `input` is final. */
bool ead_cyton_next(EadCyton *decoder, EadBytes *input, EadCytonSample *sample);

/* Microvolts in one count. Packets do not carry the gain, which is 24 unless it was changed. */
double ead_cyton_scale(int gain);

#ifdef __cplusplus
}
#endif

#endif
