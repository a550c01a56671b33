/* Piecewise polynomials in up to four coordinates. piecewise.py describes their layout. */

#include "kernels.h"

enum { LANES = 8, MOST_AXES = 4, MOST_ROWS = 512, DEEPEST = 40 };

/* The coefficients' row for a point, which becomes its place in that cell; or -1. */
INLINE size cell_of(size axes, const size *cells, size table, size entries, const size *directory,
                    double *point)
{
    size at = table;
    for (size axis = axes - 1; axis >= 0; axis--) {
        if (!(point[axis] >= 0 && point[axis] < cells[axis]))
            return -1;
        size cell = (size)point[axis];
        point[axis] -= cell;
        at = at * cells[axis] + cell;
    }
    for (int depth = 0; depth < DEEPEST && at >= 0 && at < entries; depth++) {
        size entry = directory[at];
        if (entry >= 0)
            return entry;
        at = -entry;
        for (size axis = 0; axis < axes; axis++) {
            size half = point[axis] >= 0.5;
            point[axis] = 2 * point[axis] - half;
            at += half << axis;
        }
    }
    return -1;
}

/* Horner's rule along the last axis, on all the first coordinate's coefficients at once. */
INLINE void along(size terms, double place, const double *restrict rows, double *restrict c)
{
    double sums[LANES];
    memcpy(sums, rows + (terms - 1) * LANES, sizeof sums);
    for (size term = terms - 2; term >= 0; term--)
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; lane++)
            sums[lane] = fma(sums[lane], place, rows[term * LANES + lane]);
    memcpy(c, sums, sizeof sums);
}

/* The other axes are taken away one by one, from the last, to leave a polynomial in the first. */
INLINE double polynomial(size axes, const size *terms, size rows, const double *point,
                         const double *c, double (*scratch)[MOST_ROWS * LANES])
{
    for (size axis = axes - 1; axis > 0; axis--) {
        double *fewer = scratch[axis % 2];
        size left = 0;
        for (size row = 0; row < rows; row += terms[axis])
            along(terms[axis], point[axis] - 0.5, c + row * LANES, fewer + left++ * LANES);
        c = fewer, rows = left;
    }
    double x = point[0] - 0.5, square = x * x;
    double low = fma(square, fma(x, c[3], c[2]), fma(x, c[1], c[0]));
    double high = fma(square, fma(x, c[7], c[6]), fma(x, c[5], c[4]));
    return fma(square * square, high, low);
}

INLINE void evaluate(size axes, size count, size paths, size entries, size built, size rows,
                     const size *terms, const size *cells, const size *directory,
                     const double *coefficients, const size *tables, const double *points,
                     double *restrict values)
{
    double scratch[2][MOST_ROWS * LANES], point[MOST_AXES];
    for (size row = 0; row < count; row++)
        for (size at = row * paths; at < (row + 1) * paths; at++) {
            for (size axis = 0; axis < axes; axis++)
                point[axis] = points[axis * count * paths + at];
            size cell = cell_of(axes, cells, tables[row], entries, directory, point);
            values[at] = NAN;
            if (cell >= 0 && cell < built)
                values[at] = polynomial(axes, terms, rows, point,
                                        coefficients + cell * rows * LANES, scratch);
        }
}

/* It returns false, having done nothing, if the terms are not those of the coefficients. */
KERNEL bool piecewise_values(size axes, size count, size paths, size entries, size built, size rows,
                             const size terms[axes], const size cells[axes],
                             const size directory[entries],
                             const double coefficients[built][rows][8], const size tables[count],
                             const double points[axes][count][paths], double values[count][paths])
{
    size expected = 1;
    for (size axis = 1; axis < axes && expected <= MOST_ROWS; axis++)
        expected *= terms[axis] > 0 && terms[axis] <= MOST_ROWS ? terms[axis] : 0;
    if (axes < 1 || axes > MOST_AXES || rows < 1 || rows > MOST_ROWS || rows != expected)
        return false;

#define EVALUATE(AXES)                                                                             \
    evaluate(AXES, count, paths, entries, built, rows, terms, cells, directory,                    \
             (const double *)coefficients, tables, (const double *)points, (double *)values)
    /* With the number of axes a constant, the compiler unrolls the loops over them. */
    if (axes == 1)
        EVALUATE(1);
    else if (axes == 2)
        EVALUATE(2);
    else
        EVALUATE(axes);
    return true;
}
