// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The instruction sets that are compiled. This comes before any of Highway's headers.
// Vectors of no fixed size cannot be kept in arrays, as the product's accumulators are.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
