// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/beam_bank.h"

#include "kernel/dsp/interpolation.h"

namespace gr::isac::kernel {
namespace {

using interpolation::first_tap;
using interpolation::taps;

} // namespace

beam_bank::beam_bank(index elements, double widest)
    : d_elements(elements),
      d_rate(interpolation::oversampling * real(elements)),
      d_reach(ceil_index(widest * d_rate) + taps),
      d_table(2 * d_reach + 1, round_up(elements, 2))
{
    const index half = d_table.columns() / 2;
    for (index n = 0; n < half; ++n) {
        const double offset = -centred(n, elements);
        const double share = offset == 0 ? 0.5 : 1; // folding meets a middle element twice
        d_emphasis.push_back(static_cast<float>(share * interpolation::emphasis(offset / d_rate)));
        for (index beam = 0; beam < d_table.rows(); ++beam) {
            const cfloat value(phasor(offset * real(beam - d_reach) / d_rate));
            d_table[beam][n] = value.real();
            d_table[beam][half + n] = value.imag();
        }
    }
}

void beam_bank::form(const range_profile& profile, const cfloat* kappa, const interval& frequencies)
{
    const index depth = d_table.columns();
    const index columns = 2 * profile.length();
    d_folded.reshape(depth, columns);
    for (index low = 0; low < depth / 2; ++low) {
        const index high = d_elements - 1 - low;
        simd::fold_rows(profile.samples()[high],
                        std::conj(kappa[high]) * d_emphasis[low],
                        profile.samples()[low],
                        std::conj(kappa[low]) * d_emphasis[low],
                        profile.length(),
                        d_folded[low],
                        d_folded[depth / 2 + low]);
    }
    // The slack covers a sector's edge that rounding has moved across a beam.
    constexpr double slack = 1e-6;
    d_first = first_tap(frequencies[0] * d_rate - slack);
    d_beams.reshape(first_tap(frequencies[1] * d_rate + slack) + taps - d_first, columns);
    simd::multiply({ d_table[d_first + d_reach],
                     depth,
                     d_folded[0],
                     columns,
                     d_beams[0],
                     columns,
                     d_beams.rows(),
                     depth,
                     columns });
}

} // namespace gr::isac::kernel
