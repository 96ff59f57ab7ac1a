/* The camera's 8x8 transform in orthonormal units, and its inverse. */
#include "simd.h"

void wz_forward_blocks(const float *picture, int stride, const int32_t *origins,
                       const float *basis, const int32_t *zigzag, float *coefficients, int columns,
                       int begin, int end)
{
    float transposed[64], pixels[64], cells[64];
    transpose_8x8(basis, transposed);
    for (int block = begin; block < end; block++) {
        EACH (y, 8)
            ROW8(pixels + 8 * y) = ROW8(picture + origins[block] + y * stride);
        multiply_8x8(basis, pixels, transposed, cells);
        EACH (position, 64)
            coefficients[position * columns + block] = cells[zigzag[position]];
    }
}

void wz_inverse_blocks(const float *coefficients, int columns, const float *basis,
                       const int32_t *zigzag, float *pixels, int begin, int end)
{
    float transposed[64], cells[64];
    transpose_8x8(basis, transposed);
    for (int block = begin; block < end; block++) {
        EACH (position, 64)
            cells[zigzag[position]] = coefficients[position * columns + block];
        multiply_8x8(transposed, cells, basis, pixels + 64 * block);
    }
}
