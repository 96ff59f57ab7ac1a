/* Written by research/training/layer_rates.py. Sixteenths of a bit, for each part: by an index's
 * class; for a block, by its level; and for each unit of its size, by its level. */
static const uint16_t layer_rates[WZ_PARTS][CLASSES + LEVELS + LEVELS] = {
    {56, 31, 17, 9, 71, 10, 22, 23, 76, 23, 34, 52, 53, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
     0, 0, 0, 0},
    {77, 42, 17, 0, 96, 91, 133, 222, 95, 99, 149, 186, 55, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
     0, 0, 0, 0, 0, 0},
    {45, 18, 0, 0, 55, 0, 0, 0, 56, 33, 27, 33, 0, 83, 121, 145, 168, 174, 189, 235, 272, 322, 0, 0,
     1, 2, 5, 9, 12, 14, 14, 18},
    {41, 9, 0, 0, 54, 12, 0, 0, 58, 24, 40, 151, 0, 71, 104, 122, 130, 113, 115, 101, 111, 77, 0, 0,
     0, 2, 4, 7, 8, 10, 9, 11},
};
