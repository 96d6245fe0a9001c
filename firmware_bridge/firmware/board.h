/* Starting and stopping a Cyton. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>

/* Reset the board and start its stream. Returns NULL, or else what is wrong and what to do. */
const char *board_start(bool has_daisy);

void board_stop(void);

#endif
