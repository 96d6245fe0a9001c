/* Fitting drift, mains and interference lines, which are all polynomials times a carrier. */
#include <math.h>
#include <string.h>

#include "dsp.h"

/* A carrier is turned step by step through this many vectors, and then set afresh. */
enum { STRETCH_VECTORS = 32 };

int32_t ead_count_waves(const EadBasis *basis)
{
    return basis->n_plain + 2 * basis->n_carriers * basis->n_envelopes;
}

EadRows ead_take_for_basis(EadScratch *scratch, const EadBasis *basis)
{
    return ead_take_rows(scratch, ead_count_waves(basis), STRETCH_VECTORS * basis->loops->lanes);
}

static EadComplex turn(double cycles)
{
    const float angle = (float)(6.283185307179586 * (cycles - round(cycles)));
    return (EadComplex){cosf(angle), sinf(angle)};
}

/* Make the waves from sample `first` on, and return the part of `rows` that they cover. */
static EadRows make_stretch(const EadBasis *basis, ptrdiff_t first, const EadRows *rows,
                            EadRows *stretch)
{
    const ptrdiff_t left = basis->n_times - first;
    stretch->n_columns = left < stretch->stride ? left : stretch->stride;
    const float n = (float)basis->n_times;
    EadWaves waves = {.n_envelopes = basis->n_plain, .time_step = 2 / (n - 1)};
    waves.first_time = (float)first * waves.time_step - 1;
    /* These are the discrete Chebyshev polynomials, as `envelopes` of frontend/waves.py. */
    for (int k = 1; k < EAD_MOST_ENVELOPES; k++) {
        const float square = (float)(k * k);
        waves.recurrence[k] = square * (n * n - square) / ((4 * square - 1) * (n - 1) * (n - 1));
    }
    if (basis->n_plain)
        basis->loops->waves(&waves, stretch);
    waves.n_envelopes = basis->n_envelopes;
    waves.has_carrier = true;
    for (int32_t carrier = 0; carrier < basis->n_carriers; carrier++) {
        waves.first_turn = turn(basis->cycles[carrier] * (double)first);
        waves.turn_step = turn(basis->cycles[carrier]);
        const ptrdiff_t n_own = 2 * basis->n_envelopes;
        const EadRows own = ead_some_rows(stretch, basis->n_plain + carrier * n_own, n_own);
        basis->loops->waves(&waves, &own);
    }
    return (EadRows){rows->values + first, rows->n_rows, stretch->n_columns, rows->stride};
}

static void add_all_dots(const EadLoops *loops, const EadRows *rows, const EadRows *waves,
                         const EadRows *dots)
{
    for (ptrdiff_t row = 0; row < rows->n_rows; row++)
        loops->add_dots(ead_row(rows, row), waves, ead_row(dots, row));
}

void ead_project(const EadBasis *basis, const EadRows *rows, const EadRows *dots,
                 const EadRows *gram, EadRows stretch)
{
    memset(dots->values, 0, (size_t)(dots->n_rows * dots->stride) * sizeof(float));
    if (gram)
        memset(gram->values, 0, (size_t)(gram->n_rows * gram->stride) * sizeof(float));
    for (ptrdiff_t first = 0; first < basis->n_times; first += stretch.stride) {
        const EadRows part = make_stretch(basis, first, rows, &stretch);
        add_all_dots(basis->loops, &part, &stretch, dots);
        if (gram)
            add_all_dots(basis->loops, &stretch, &stretch, gram);
    }
}

void ead_add_waves(const EadBasis *basis, const EadRows *weights, const EadRows *rows,
                   EadRows stretch)
{
    for (ptrdiff_t first = 0; first < basis->n_times; first += stretch.stride) {
        const EadRows part = make_stretch(basis, first, rows, &stretch);
        for (ptrdiff_t row = 0; row < part.n_rows; row++)
            basis->loops->add_mix(ead_row(weights, row), &stretch, ead_row(&part, row));
    }
}
