/* Normals in bulk. */

#include "kernels.h"
#include "ziggurat.h"

KERNEL void normals(size count, uint64_t words[4], const double layers[3][256], double drawn[count])
{
    Ziggurat ziggurat;
    build(&ziggurat, layers);
    draw_normals(&ziggurat, words, count, drawn);
}
