#include "json_lines.h"

#include <math.h>

static const char *const FAULTS[EAD_N_FAULTS] = {
    [EAD_NON_FINITE] = "non-finite",
    [EAD_RAILED] = "railed",
    [EAD_FLAT] = "flat",
    [EAD_HUMMING] = "humming",
    [EAD_ARTEFACT] = "artefact",
    [EAD_MARKED_BAD] = "marked bad",
    [EAD_MISSING] = "missing",
    [EAD_PACKET_LOSS] = "packet loss",
};
static const char *const VERDICTS[] = {
    [EAD_INCONCLUSIVE] = "inconclusive",
    [EAD_CONTROL_LIKE] = "control-like",
    [EAD_AD_LIKE] = "ad-like",
};
static const struct {
    EadReason bit;
    const char *words;
} REASONS[] = {
    {EAD_NO_EPOCH, "no unbroken epoch: record for longer"},
    {EAD_TOO_LITTLE_SIGNAL, "too little clean signal: record for longer"},
    {EAD_MANY_REJECTED, "epochs were rejected: check the electrodes, and keep still"},
    {EAD_UNLIKE_EEG, "the signal is unlike EEG: check the wiring, the rate and the unit"},
    {EAD_ONLY_FRONTAL, "only frontal electrodes work: add or mend one at the back"},
    {EAD_NEAR_THRESHOLD, "the evidence is near the threshold: record for longer, or another day"},
};

void print_raw(const JsonLines *out, const char *text)
{
    while (*text)
        out->put(*text++);
}

void print_count(const JsonLines *out, uint64_t count)
{
    char digits[21] = {0};
    char *first = digits + sizeof digits - 1;
    do {
        *--first = (char)('0' + count % 10);
        count /= 10;
    } while (count);
    print_raw(out, first);
}

/* To six decimals. No value here is negative. */
static void print_number(const JsonLines *out, double value)
{
    enum { MILLION = 1000000 };
    if (!(value >= 0 && value < 1e12)) {
        print_raw(out, "null");
        return;
    }
    const uint64_t millionths = (uint64_t)round(value * MILLION);
    print_count(out, millionths / MILLION);
    out->put('.');
    uint32_t rest = (uint32_t)(millionths % MILLION), place = MILLION;
    do {
        place /= 10;
        out->put((char)('0' + rest / place));
        rest %= place;
    } while (rest);
}

static void print_string(const JsonLines *out, const char *text)
{
    if (!text) {
        print_raw(out, "null");
        return;
    }
    out->put('"');
    for (; *text; text++) {
        if ((unsigned char)*text < ' ' || *text == '"' || *text == '\\') {
            print_raw(out, "\\u00");
            out->put((char)('0' + *text / 16));
            out->put("0123456789abcdef"[*text % 16]);
        } else {
            out->put(*text);
        }
    }
    out->put('"');
}

static void print_key(const JsonLines *out, const char *key)
{
    print_raw(out, ", ");
    print_string(out, key);
    print_raw(out, ": ");
}

static void print_flag(const JsonLines *out, const char *key, bool value)
{
    print_key(out, key);
    print_raw(out, value ? "true" : "false");
}

static void print_pair(const JsonLines *out, const char *key, double low, double high)
{
    print_key(out, key);
    if (isnan(low)) {
        print_raw(out, "null");
        return;
    }
    out->put('[');
    print_number(out, low);
    print_raw(out, ", ");
    print_number(out, high);
    out->put(']');
}

static void begin(const JsonLines *out, const char *type)
{
    print_raw(out, "{\"type\": ");
    print_string(out, type);
}

/* Each site's vote, or else its fault, for the sites that have one. */
static void print_sites(const JsonLines *out, const EadLayout *layout, const EadEpoch *epoch,
                        bool votes)
{
    const char *separator = "";
    print_key(out, votes ? "votes" : "channels_left_out");
    out->put('{');
    for (int32_t site = 0; site < layout->n_sites; site++) {
        if (votes ? epoch->votes[site] == EAD_NO_VOTE : !epoch->faults[site])
            continue;
        print_raw(out, separator);
        print_string(out, layout->site_names + site * EAD_SITE_NAME_BYTES);
        print_raw(out, ": ");
        print_string(out,
                     votes ? out->model->classes[epoch->votes[site]] : FAULTS[epoch->faults[site]]);
        separator = ", ";
    }
    out->put('}');
}

void print_epoch(const JsonLines *out, const EadScreener *screener)
{
    EadEpoch epoch;
    EadLayout layout;
    if (!ead_read_epoch(screener, &epoch))
        return;
    ead_read_layout(screener, &layout);
    begin(out, "epoch");
    print_key(out, "index");
    print_count(out, (uint64_t)epoch.index);
    print_key(out, "start");
    print_number(out, epoch.start);
    print_key(out, "p_ad");
    print_number(out, epoch.p_ad);
    print_key(out, "rejected");
    print_string(out, FAULTS[epoch.rejected]);
    print_sites(out, &layout, &epoch, true);
    print_sites(out, &layout, &epoch, false);
    print_raw(out, "}\n");
}

static void print_reasons(const JsonLines *out, uint32_t reasons)
{
    const char *separator = "";
    print_key(out, "reasons");
    out->put('[');
    for (size_t i = 0; i < sizeof REASONS / sizeof *REASONS; i++) {
        if (reasons & REASONS[i].bit) {
            print_raw(out, separator);
            print_string(out, REASONS[i].words);
            separator = ", ";
        }
    }
    out->put(']');
}

static int zone_of(const EadModel *model, double p_ad)
{
    return (p_ad > model->control_like) + (p_ad >= model->ad_like);
}

void print_result(const JsonLines *out, const EadScreener *screener)
{
    const EadModel *model = out->model;
    EadResult result;
    ead_read_result(screener, &result);
    begin(out, "result");
    print_key(out, "verdict");
    print_string(out, VERDICTS[result.verdict]);
    print_key(out, "p_ad");
    print_number(out, result.p_ad);
    print_pair(out, "interval", result.low, result.high);
    print_pair(out, "thresholds", model->control_like, model->ad_like);
    print_flag(out, "uncertain", zone_of(model, result.low) != zone_of(model, result.high));
    print_flag(out, "signal_ok", !(result.reasons & ~(uint32_t)EAD_NEAR_THRESHOLD));
    print_flag(out, "humming", result.is_humming);
    print_flag(out, "calibrated", model->is_calibrated);
    print_reasons(out, result.reasons);
    print_key(out, "epochs_used");
    print_count(out, (uint64_t)result.epochs_used);
    print_key(out, "epochs_rejected");
    print_count(out, (uint64_t)result.epochs_rejected);
    print_key(out, "clean_seconds");
    print_number(out, result.clean_seconds);
    print_key(out, "model");
    print_string(out, model->name);
    print_key(out, "fingerprint");
    print_string(out, model->fingerprint);
    print_raw(out, "}\n");
}

void print_message(const JsonLines *out, const char *type, const char *message)
{
    begin(out, type);
    print_key(out, "message");
    print_string(out, message);
    print_raw(out, "}\n");
}
