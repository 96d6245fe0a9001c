/* Finding a Cyton's packets in a stream of bytes. framing.py is the reference, and gives the
 * format. Programs include cyton.h, and not this file. */
#ifndef EAD_FRAMER_H
#define EAD_FRAMER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { EAD_PACKET_SIZE = 33, EAD_FRAMER_BYTES = 16 * EAD_PACKET_SIZE };

/* Bytes yet to be decoded. The decoder advances `bytes` and lowers `n_bytes` as it takes them. */
typedef struct {
    const uint8_t *bytes;
    size_t n_bytes;
    bool final; /* no more follow, so none are waited for */
} EadBytes;

/* It starts as all zeros. */
typedef struct {
    uint8_t window[EAD_FRAMER_BYTES];
    size_t start, end; /* of the bytes in `window` that are not yet judged */
    uint8_t previous[EAD_PACKET_SIZE];
    bool has_previous;
    bool in_step; /* `previous` ended at `start` */
} EadFramer;

/* The next packet that is certain, valid until the next call. NULL once `input` is used up. */
const uint8_t *ead_next_packet(EadFramer *framer, EadBytes *input);

#ifdef __cplusplus
}
#endif

#endif
