/* There is no checksum, and header and footer bytes also occur in the data, so a packet is judged
 * by its neighbours. Each decision waits for the bytes it depends on: chunking cannot change it. */
#include "framer.h"

#include <string.h>

enum {
    HEADER = 0xA0,
    FOOTER = 0xC0, /* its low four bits vary */
    SIZE = EAD_PACKET_SIZE,
    LOOKAHEAD = 6 * SIZE,
    /* The last place where a neighbour's header and counter count as evidence. */
    HORIZON = LOOKAHEAD - SIZE - 2,
};

/* The bytes from the packet being judged onwards. */
typedef struct {
    const uint8_t *bytes;
    size_t n_bytes;
} Ahead;

static bool well_formed(Ahead ahead, size_t at)
{
    return at + SIZE <= ahead.n_bytes && ahead.bytes[at] == HEADER
           && (ahead.bytes[at + SIZE - 1] & 0xF0) == FOOTER;
}

static bool has_counter(Ahead ahead, size_t at, uint8_t counter)
{
    return well_formed(ahead, at) && ahead.bytes[at + 1] == counter;
}

static bool has_direct_successor(Ahead ahead, size_t at)
{
    return well_formed(ahead, at) && has_counter(ahead, at + SIZE, ahead.bytes[at + 1] + 1);
}

static bool has_later_successor(Ahead ahead)
{
    for (size_t at = SIZE; at <= HORIZON; at++)
        if (has_counter(ahead, at, ahead.bytes[1] + 1))
            return true;
    return false;
}

static bool is_expected(const EadFramer *framer, const uint8_t *packet)
{
    return framer->has_previous && packet[1] == (uint8_t)(framer->previous[1] + 1);
}

/* Bytes shared with the previous packet. Real ones share high bytes; junk does not. */
static int likeness(const EadFramer *framer, const uint8_t *packet)
{
    int n_shared = 0;
    for (size_t i = 0; i < SIZE; i++)
        n_shared += packet[i] == framer->previous[i];
    return framer->has_previous ? n_shared : 0;
}

/* Whether a well-formed packet with no direct successor is real. */
static bool stands_alone(const EadFramer *framer, Ahead ahead)
{
    if (framer->in_step && well_formed(ahead, SIZE))
        return !is_expected(framer, ahead.bytes + SIZE);
    if (!is_expected(framer, ahead.bytes) && !has_later_successor(ahead))
        return false;
    /* A packet cut short borrows its footer from the next, which then starts inside it. */
    for (size_t inner = 1; inner < SIZE; inner++)
        if (has_direct_successor(ahead, inner))
            return false;
    const int own_likeness = likeness(framer, ahead.bytes);
    for (size_t twin = 1; twin <= HORIZON; twin++)
        if (has_counter(ahead, twin, ahead.bytes[1])
            && likeness(framer, ahead.bytes + twin) > own_likeness)
            return false;
    return true;
}

static void refill(EadFramer *framer, EadBytes *input)
{
    const size_t n_kept = framer->end - framer->start;
    const size_t room = sizeof framer->window - n_kept;
    const size_t n_taken = input->n_bytes < room ? input->n_bytes : room;
    if (framer->start > 0)
        memmove(framer->window, framer->window + framer->start, n_kept);
    memcpy(framer->window + n_kept, input->bytes, n_taken);
    framer->start = 0;
    framer->end = n_kept + n_taken;
    input->bytes += n_taken;
    input->n_bytes -= n_taken;
}

static Ahead look_ahead(const EadFramer *framer)
{
    return (Ahead){framer->window + framer->start, framer->end - framer->start};
}

/* Skip to a packet that is certain, or return false once `input` is used up. */
static bool seek(EadFramer *framer, EadBytes *input)
{
    for (;; framer->start++, framer->in_step = false) {
        /* After this, the window is short of the lookahead only if the input is used up. */
        if (framer->end - framer->start < LOOKAHEAD && input->n_bytes > 0)
            refill(framer, input);
        const Ahead ahead = look_ahead(framer);
        if (has_direct_successor(ahead, 0))
            return true;
        const bool candidate = well_formed(ahead, 0);
        if (ahead.n_bytes < (candidate && !input->final ? LOOKAHEAD : SIZE))
            return false;
        if (candidate && stands_alone(framer, ahead))
            return true;
    }
}

const uint8_t *ead_next_packet(EadFramer *framer, EadBytes *input)
{
    if (!has_direct_successor(look_ahead(framer), 0) && !seek(framer, input)) {
        if (input->final)
            framer->start = framer->end;
        return NULL;
    }
    const uint8_t *packet = framer->window + framer->start;
    memcpy(framer->previous, packet, SIZE);
    framer->has_previous = framer->in_step = true;
    framer->start += SIZE;
    return packet;
}
