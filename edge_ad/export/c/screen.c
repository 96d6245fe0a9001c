/* Screens rows of comma-separated µV on standard input, and prints JSON lines. See README.md. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "json_lines.h"

extern const EadModel EAD_MODEL; /* which the build defines as the exported model's name */

enum { BAD_INPUT = 2, CELL_BYTES = 128 };

static const EadModel *const model = &EAD_MODEL;
static unsigned long line_number;

_Noreturn static void refuse(const char *problem)
{
    fprintf(stderr, "Error: line %lu %s. Each row needs these %d comma-separated values in µV:",
            line_number, problem, (int)model->n_channels);
    for (int32_t i = 0; i < model->n_channels; i++)
        fprintf(stderr, "%c%s", i ? ',' : ' ', model->channels[i]);
    fputc('\n', stderr);
    exit(BAD_INPUT);
}

static void put(char byte)
{
    if (putchar(byte) == EOF || (byte == '\n' && fflush(stdout))) {
        perror("Error: cannot print");
        exit(BAD_INPUT);
    }
}

/* False at the end of the input. A line ends in LF, CR LF or CR. */
static bool read_line(char *line, size_t room)
{
    static bool follows_return;
    int byte = getchar();
    if (follows_return && byte == '\n')
        byte = getchar();
    if (ferror(stdin))
        refuse("is followed by input that cannot be read");
    if (byte == EOF)
        return false;
    line_number++;
    size_t length = 0;
    for (; byte != EOF && byte != '\n' && byte != '\r'; byte = getchar()) {
        if (!byte)
            refuse("is not UTF-8 text");
        if (length + 1 == room)
            refuse("is too long");
        line[length++] = (char)byte;
    }
    follows_return = byte == '\r';
    line[length] = '\0';
    return true;
}

/* Without the blanks and quotes around it. */
static char *trimmed(char *text)
{
    text += strspn(text, " \t\"");
    for (size_t n = strlen(text); n && strchr(" \t\"", text[n - 1]); n--)
        text[n - 1] = '\0';
    return text;
}

/* Cut off the next cell. `rest` becomes NULL after the last. */
static char *next_cell(char **rest)
{
    char *cell = *rest;
    if (!cell)
        refuse("has too few values");
    *rest = strchr(cell, ',');
    if (*rest)
        *(*rest)++ = '\0';
    return trimmed(cell);
}

static bool is_label(const char *cell, const char *label)
{
    for (; *cell && tolower((unsigned char)*cell) == tolower((unsigned char)*label); cell++)
        label++;
    return !*cell && !*label;
}

/* False for a header, which must name the channels in order. */
static bool read_frame(char *row, bool may_be_header, double *frame)
{
    int32_t n_numbers = 0, n_labels = 0, n_read = 0;
    for (int32_t i = 0; i < model->n_channels; i++) {
        const char *cell = next_cell(&row);
        char *end = NULL;
        frame[i] = strtod(cell, &end);
        if (strcmp(model->channels[i], "-") != 0) {
            n_read++;
            n_numbers += *cell && !*end && !strpbrk(cell, "xX(");
            n_labels += is_label(cell, model->channels[i]);
        }
    }
    if (row)
        refuse("has too many values");
    if (may_be_header && n_labels == n_read)
        return false;
    if (n_numbers < n_read)
        refuse(may_be_header ? "is neither numbers nor a header of the exported channels"
                             : "has a value that is not a number");
    return true;
}

/* The space sets it apart from a row that begins with a spreadsheet's error, such as #N/A. */
static bool is_comment(const char *row)
{
    return row[0] == '#' && (!row[1] || row[1] == ' ');
}

/* "gap 3" says that three samples were lost, and "gap" that an unknown number were. */
static bool read_gap(char *row, EadScreener *screener)
{
    if (strcmp(row, "gap") != 0 && strncmp(row, "gap ", 4) != 0)
        return false;
    const char *count = trimmed(row + 3);
    if (count[strspn(count, "0123456789")] || strlen(count) > 15)
        refuse("does not give the gap as a number of samples");
    ead_mark_gap(screener, *count ? strtoll(count, NULL, 10) : EAD_UNKNOWN_GAP);
    return true;
}

static void screen(EadScreener *screener, char *line, size_t room, double *frame)
{
    const JsonLines out = {put, model};
    for (bool is_first = true; read_line(line, room);) {
        const bool has_mark = line_number == 1 && strncmp(line, "\xEF\xBB\xBF", 3) == 0;
        char *row = trimmed(has_mark ? line + 3 : line);
        if (!*row || is_comment(row) || read_gap(row, screener))
            continue;
        /* A push takes nothing if a bridged gap completes the epoch. */
        for (size_t left = read_frame(row, is_first, frame); left;) {
            left -= ead_push(screener, frame, 1);
            print_epoch(&out, screener);
        }
        is_first = false;
    }
    print_result(&out, screener);
}

int main(int n_arguments, char **arguments)
{
    if (n_arguments > 1) {
        fprintf(stderr, "Usage: %s < samples.csv\n", arguments[0]);
        return BAD_INPUT;
    }
    size_t n_bytes = 0;
    EadScreener *screener = NULL;
    const size_t room = CELL_BYTES * ((size_t)model->n_channels + 8);
    const EadStatus status = ead_memory_needed(model->plan, model->plan_bytes, &n_bytes);
    void *memory = status == EAD_OK ? malloc(n_bytes) : NULL;
    char *line = malloc(room);
    double *frame = calloc((size_t)model->n_channels, sizeof *frame);
    if (line && frame
        && ead_start(model->plan, model->plan_bytes, memory, n_bytes, &screener) == EAD_OK)
        screen(screener, line, room, frame);
    else
        fputs("Error: memory is short, or the model is damaged. Export it again.\n", stderr);
    free(frame);
    free(line);
    free(memory);
    return screener ? EXIT_SUCCESS : EXIT_FAILURE;
}
