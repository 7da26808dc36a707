// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include "require.h"
#include <gnuradio/isac/kernel/frame.h>

namespace gr::isac::kernel {

cvector normalised_kappa(cvector kappa, int elements)
{
    require(count(kappa) == elements,
            "the calibration is for {} elements, but the array has {}",
            kappa.size(),
            elements);
    const double total = energy(kappa);
    require(std::isfinite(total), "kappa holds NaN or Inf");
    require(total > 0, "kappa is all zeros");
    // Leaving a normalised vector alone keeps results the same through a save and a load.
    constexpr double rounding = 1e-6; // of single precision
    if (std::abs(total / elements - 1) > rounding) {
        const double scale = std::sqrt(elements / total);
        for (auto& value : kappa) {
            value = cfloat(cdouble(value) * scale);
        }
    }
    return kappa;
}

} // namespace gr::isac::kernel
