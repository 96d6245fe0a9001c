/* Compares the JSON lines on standard input with those in a golden file. */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINE_BYTES = 1 << 16 };

/* Another CPU rounds otherwise, and one int8 step shows more in an epoch than in their mean. */
static const double RESULT_TOLERANCE = 0.01, EPOCH_TOLERANCE = 0.03;

static const char *value_of(const char *line, const char *key)
{
    const char *found = strstr(line, key);
    return found ? found + strlen(key) : "";
}

static bool same_word(const char *line, const char *golden, const char *key)
{
    const char *own = value_of(line, key), *wanted = value_of(golden, key);
    const size_t length = strcspn(wanted, ",}");
    return strcspn(own, ",}") == length && strncmp(own, wanted, length) == 0;
}

static bool agrees(const char *line, const char *golden)
{
    const char *const keys[] = {"\"type\": ", "\"rejected\": ", "\"verdict\": "};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (!same_word(line, golden, keys[i]))
            return false;
    const double own = strtod(value_of(line, "\"p_ad\": "), NULL);
    const double wanted = strtod(value_of(golden, "\"p_ad\": "), NULL);
    return fabs(own - wanted)
           <= (strstr(golden, "\"verdict\"") ? RESULT_TOLERANCE : EPOCH_TOLERANCE);
}

int main(int n_arguments, char **arguments)
{
    static char line[LINE_BYTES], golden[LINE_BYTES];
    FILE *file = n_arguments == 2 ? fopen(arguments[1], "r") : NULL;
    if (!file) {
        fputs("Usage: screen < NAME.csv | compare NAME.jsonl\n", stderr);
        return EXIT_FAILURE;
    }
    int n_lines = 0;
    bool is_same = true;
    for (; is_same && fgets(golden, sizeof golden, file); n_lines++) {
        line[0] = '\0';
        is_same = fgets(line, sizeof line, stdin) && agrees(line, golden);
    }
    fclose(file);
    if (!is_same || !n_lines || fgets(line, sizeof line, stdin)) {
        fprintf(stderr, "FAILED %s\nwanted: %sgot:    %s\n", arguments[1], golden, line);
        return EXIT_FAILURE;
    }
    printf("ok: %s, %d lines\n", arguments[1], n_lines);
    return EXIT_SUCCESS;
}
