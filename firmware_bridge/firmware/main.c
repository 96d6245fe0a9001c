/* One screening after another: from a Cyton's bytes to JSON lines. The Makefile has the settings.
 */
#include "board.h"
#include "cyton.h"
#include "json_lines.h"
#include "port.h"
#include "receiver.h"

extern const EadModel EAD_MODEL;

enum { GAIN = 24, SILENT_MS = 2000, LOST_MS = 10000, RETRY_MS = 1000 };
enum { BATCH = 8, MOST_CHANNELS = 2 * EAD_CYTON_CHANNELS }; /* frames that are pushed together */

static const JsonLines out = {port_print, &EAD_MODEL};
static uint8_t memory[MEMORY_BYTES];

typedef struct {
    EadScreener *screener;
    EadCyton decoder;
    float scale;
    float frames[BATCH * MOST_CHANNELS];
    size_t n_waiting;
    int64_t n_left; /* samples until the time is up */
} Screening;

static void push_waiting(Screening *screening)
{
    const size_t n_channels = (size_t)EAD_MODEL.n_channels;
    for (size_t done = 0; done < screening->n_waiting;) {
        done += ead_push_floats(screening->screener, screening->frames + done * n_channels,
                                screening->n_waiting - done);
        EadEpoch epoch;
        if (!ead_read_epoch(screening->screener, &epoch))
            continue;
        print_epoch(&out, screening->screener);
        EadResult result;
        ead_read_result(screening->screener, &result);
        if (UNTIL_SETTLED && result.waits_for == EAD_SETTLED)
            screening->n_left = 0;
    }
    screening->n_waiting = 0;
}

static void decode(Screening *screening, EadBytes input)
{
    EadCytonSample sample;
    while (screening->n_left > 0 && ead_cyton_next(&screening->decoder, &input, &sample)) {
        if (sample.missing) {
            push_waiting(screening);
            ead_mark_gap(screening->screener, sample.missing);
        }
        float *frame = screening->frames + screening->n_waiting++ * (size_t)EAD_MODEL.n_channels;
        for (int32_t i = 0; i < EAD_MODEL.n_channels; i++)
            frame[i] = (float)sample.counts[i] * screening->scale;
        if (!--screening->n_left || screening->n_waiting == BATCH)
            push_waiting(screening);
    }
}

/* Keep what came before a break, and let no epoch span it. */
static void break_off(Screening *screening)
{
    decode(screening, (EadBytes){.final = true});
    push_waiting(screening);
    ead_cyton_start(&screening->decoder, HAS_DAISY);
    ead_mark_gap(screening->screener, EAD_UNKNOWN_GAP);
}

/* Until the time is up, or no sample has come for SILENT_MS. Returns whether any came. */
static bool follow_stream(Screening *screening)
{
    uint8_t bytes[BATCH * EAD_PACKET_SIZE];
    const int64_t n_wanted = screening->n_left;
    for (uint32_t heard = port_milliseconds();
         screening->n_left > 0 && port_milliseconds() - heard < SILENT_MS;) {
        const int64_t n_before = screening->n_left;
        bool follows_break = false;
        receiver_wait(sizeof bytes, SILENT_MS / 10);
        const size_t n_bytes = receiver_take(bytes, sizeof bytes, &follows_break);
        if (follows_break)
            break_off(screening);
        decode(screening, (EadBytes){bytes, n_bytes, false});
        if (screening->n_left != n_before)
            heard = port_milliseconds();
    }
    break_off(screening);
    return screening->n_left != n_wanted;
}

static void rest(void)
{
    for (const uint32_t began = port_milliseconds(); port_milliseconds() - began < RETRY_MS;)
        port_sleep();
}

/* A board that has never sent a sample is waited for without end. */
static void screen(Screening *screening)
{
    const char *reported = NULL;
    bool has_begun = false;
    uint32_t heard = 0;
    while (screening->n_left > 0 && (!has_begun || port_milliseconds() - heard < LOST_MS)) {
        const char *problem = board_start(HAS_DAISY);
        if (!problem && follow_stream(screening)) {
            has_begun = true;
            heard = port_milliseconds() - SILENT_MS;
            reported = NULL;
            if (screening->n_left > 0)
                print_message(&out, "note", "The board fell silent, and is being started again.");
            continue;
        }
        problem = problem ? problem : "The board answers, but sends no samples. Check its link.";
        if (problem != reported)
            print_message(&out, "error", reported = problem);
        rest();
    }
    board_stop();
    print_result(&out, screening->screener);
}

int main(void)
{
    static Screening screening;
    port_start();
    for (;; port_finish()) {
        screening = (Screening){.scale = (float)ead_cyton_scale(GAIN)};
        if (ead_start(EAD_MODEL.plan, EAD_MODEL.plan_bytes, memory, sizeof memory,
                      &screening.screener)) {
            print_message(&out, "error", "The model needs more MEMORY_BYTES, or is damaged.");
            rest();
            continue;
        }
        EadLayout layout;
        ead_read_layout(screening.screener, &layout);
        screening.n_left = (int64_t)(MOST_SECONDS * layout.sfreq);
        ead_cyton_start(&screening.decoder, HAS_DAISY);
        screen(&screening);
    }
}
