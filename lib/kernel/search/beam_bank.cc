// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/beam_bank.h"

#include "kernel/dsp/interpolation.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

using interpolation::first_tap;
using interpolation::taps;
using pair = std::array<double, 2>;

//! Newton's step where the surface is concave; elsewhere a short step uphill.
pair uphill(const pair& slope, const pair& bend, double twist)
{
    constexpr double longest = 0.5; // samples: a third of a resolution cell
    const double determinant = bend[0] * bend[1] - twist * twist;
    pair step{};
    if (bend[0] < 0 && determinant > 0) {
        step = { (twist * slope[1] - bend[1] * slope[0]) / determinant,
                 (twist * slope[0] - bend[0] * slope[1]) / determinant };
    } else {
        for (const int axis : { 0, 1 }) {
            step[axis] =
                bend[axis] < 0 ? -slope[axis] / bend[axis] : std::copysign(longest, slope[axis]);
        }
    }
    return { std::clamp(step[0], -longest, longest), std::clamp(step[1], -longest, longest) };
}

bool pushes_out(double value, const interval& limits, double slope)
{
    return (value <= limits[0] && slope < 0) || (value >= limits[1] && slope > 0);
}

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
    d_frequencies = frequencies;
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

beam_bank::derivatives
beam_bank::expand(const range_profile& profile, double frequency, double delay) const
{
    const auto across = interpolation::weights_and_derivatives(position(frequency));
    const auto along = interpolation::weights_and_derivatives(profile.position(delay));
    const index first_beam = first_tap(position(frequency));
    const index first_sample = first_tap(profile.position(delay));
    derivatives terms{};
    for (index beam = 0; beam < taps; ++beam) {
        const float* row = d_beams[first_beam + beam] + first_sample;
        for (index j = 0; j < 3; ++j) {
            cdouble sum = 0;
            for (index t = 0; t < taps; ++t) {
                sum += along[j][t] * cdouble(row[t], row[profile.length() + t]);
            }
            for (index i = 0; i + j < 3; ++i) {
                terms[i][j] += across[i][beam] * sum;
            }
        }
    }
    return terms;
}

map_point beam_bank::at(const range_profile& profile, double frequency, double delay) const
{
    return { frequency, delay, expand(profile, frequency, delay)[0][0] };
}

map_point beam_bank::climb(const range_profile& profile, const map_point& start) const
{
    constexpr int most_steps = 16;
    constexpr double close_enough = 2e-4; // samples
    const auto dot = [](cdouble a, cdouble b) { return (std::conj(a) * b).real(); };
    const interval& delays = profile.delays();

    map_point best{ start.frequency, start.delay, 0 };
    pair step{};
    for (int attempt = 0; attempt < most_steps; ++attempt) {
        const double frequency =
            std::clamp(best.frequency + step[0] / d_rate, d_frequencies[0], d_frequencies[1]);
        const double delay =
            std::clamp(best.delay + step[1] / profile.rate(), delays[0], delays[1]);
        const derivatives f = expand(profile, frequency, delay);
        if (std::norm(f[0][0]) < best.power()) {
            step = { step[0] / 2, step[1] / 2 };
        } else {
            best = { frequency, delay, f[0][0] };
            const pair slope{ dot(f[0][0], f[1][0]), dot(f[0][0], f[0][1]) };
            const pair bend{ dot(f[0][0], f[2][0]) + std::norm(f[1][0]),
                             dot(f[0][0], f[0][2]) + std::norm(f[0][1]) };
            const bool at_side = pushes_out(frequency, d_frequencies, slope[0]);
            const bool at_end = pushes_out(delay, delays, slope[1]);
            const double twist = dot(f[0][0], f[1][1]) + dot(f[1][0], f[0][1]);
            step = uphill(slope, bend, at_side || at_end ? 0 : twist);
            step = { at_side ? 0 : step[0], at_end ? 0 : step[1] };
        }
        if (std::abs(step[0]) + std::abs(step[1]) < close_enough) {
            break;
        }
    }
    return best;
}

} // namespace gr::isac::kernel
