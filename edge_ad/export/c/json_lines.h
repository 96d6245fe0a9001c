/* Epochs and results as lines of JSON. It needs neither stdio nor a heap. */
#ifndef EAD_JSON_LINES_H
#define EAD_JSON_LINES_H

#include "edge_ad_model.h"

/* `put` is given the text a byte at a time. */
typedef struct {
    void (*put)(char byte);
    const EadModel *model;
} JsonLines;

/* Print the epoch that the last push completed, if it did. */
void print_epoch(const JsonLines *out, const EadScreener *screener);

void print_result(const JsonLines *out, const EadScreener *screener);

/* `type` is "note" or "error". */
void print_message(const JsonLines *out, const char *type, const char *message);

/* With these, a program can print lines of its own. */
void print_raw(const JsonLines *out, const char *text);
void print_count(const JsonLines *out, uint64_t count);

#endif
