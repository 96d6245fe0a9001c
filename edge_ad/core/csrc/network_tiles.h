/* What the vector forms of the steps share.
 *
 * They work in tiles: the part of a step's output whose sums are in registers together. A function
 * for any tile is inlined where its sizes are constants, so that its loops unroll and its arrays
 * become registers.
 */
#ifndef EAD_NETWORK_TILES_H
#define EAD_NETWORK_TILES_H

enum { USUAL_TAPS = 3 * 3 }; /* of a depthwise convolution */

#define SPECIALISED static inline __attribute__((always_inline))

/* clang-format off */
#ifdef __clang__
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 12")
#endif
/* clang-format on */

/* An unrolled loop of `index` from 0 to below `count`. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `index` is being declared */
#define foreach(index, count) UNROLL for (int index = 0; (index) < (count); (index)++)

#endif
