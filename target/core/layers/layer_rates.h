/* Written by research/layer_rates.py. Sixteenths of a bit, for each part: by an index's
 * class; for a block, by its level; and for each unit of its size, by its level. */
static const uint16_t layer_rates[WZ_PARTS][CLASSES + LEVELS + LEVELS] = {
    {67, 46, 20, 6, 81, 14, 15, 39, 85, 38, 37, 42, 56, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
     0, 0, 0, 0},
    {68, 48, 15, 0, 90, 70, 104, 176, 93, 93, 128, 215, 54, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
     0, 0, 0, 0, 0, 0},
    {42, 25, 0, 0, 51, 1, 0, 3, 72, 11, 52, 134, 0, 87, 118, 141, 145, 179, 156, 235, 302, 366, 0,
     0, 1, 3, 5, 7, 10, 11, 11, 15},
    {38, 15, 0, 0, 48, 0, 0, 17, 62, 22, 35, 76, 0, 79, 103, 114, 100, 109, 99, 112, 121, 113, 0, 0,
     1, 3, 5, 6, 8, 8, 8, 11},
};
