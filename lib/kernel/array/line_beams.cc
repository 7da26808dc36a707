// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/line_beams.h"

#include "kernel/array/false_alarm.h"
#include "kernel/array/peak_shape.h"
#include <gnuradio/isac/kernel/array_geometry.h>

#include <utility>

namespace gr::isac::kernel {
namespace {

// A peak between them is at most 0.9 dB lower, which scallop() allows for.
constexpr double beams_per_cell = 2;

} // namespace

line_beams::line_beams(const parameters& params)
    : d_elements(params.elements),
      d_spacing(d_elements > 1 ? params.spacing_in_wavelengths() : 0),
      d_weights(d_elements),
      d_scratch(d_elements + 1, simd::strip_row),
      d_weighted(d_elements)
{
}

bool line_beams::serves(const parameters& params)
{
    const auto [low, high] = params.elevation_deg.value_or(interval{ 0, 0 });
    return low <= 0 && high >= 0 && array_geometry(params).line_spacing();
}

bool line_beams::aim(const array_model& model, const interval& sector_deg)
{
    d_kappa = model.kappa;
    d_aperture = simd::moments_of(d_kappa, d_elements).spread();
    d_laid = false;
    if (sector_deg != d_sector_deg) {
        d_sector_deg = sector_deg;
        d_frequencies = { bearing_of({ sector_deg[0] }).frequency,
                          bearing_of({ sector_deg[1] }).frequency };
    }
    return true;
}

void line_beams::respond(const bearing& from, cdouble factor, cfloat* out)
{
    steer(d_kappa, factor * std::conj(gain(from)), from.frequency, d_elements, out);
}

// The paper counts the phase from the first element, and the steering vector from the middle.
cdouble line_beams::gain(const bearing& from)
{
    return phasor(from.frequency * centred(0, d_elements));
}

void line_beams::lay_beams()
{
    if (std::exchange(d_laid, true)) {
        return;
    }
    const double widest = 1 / (beams_per_cell * real(d_elements));
    const double span = std::min(d_frequencies[1] - d_frequencies[0], 1 - widest);
    d_middle = (d_frequencies[0] + d_frequencies[1]) / 2;
    respond({ d_middle }, 1, d_weights.data());
    simd::conjugate(d_weights.data(), d_elements, d_weights.data());
    if (span == d_span) {
        return;
    }
    d_span = span;
    constexpr double rounding = 1e-6; // which must not add a pair
    d_pairs = std::max<index>(1, ceil_index((span / widest + 1) / 2 - rounding));
    d_beam_step = span / real(2 * d_pairs - 1);
    d_table.clear();
    for (index pair = 0; pair < d_pairs; ++pair) {
        for (index n = 0; 2 * n < d_elements; ++n) {
            const double offset = -centred(n, d_elements);
            const double share = offset == 0 ? 0.5 : 1; // folding meets a middle element twice
            const cfloat value(share * phasor(offset * (real(pair) + 0.5) * d_beam_step));
            d_table.insert(d_table.end(), { value.real(), value.imag() });
        }
    }
}

void line_beams::scan(const strip_scan& job)
{
    lay_beams();
    simd::strongest_beams({ d_weights.data(), d_elements, d_table.data(), d_pairs },
                          job.cells,
                          job.stride,
                          job.scales,
                          job.rows,
                          d_scratch[0],
                          job.powers,
                          job.maxima);
}

double line_beams::scallop()
{
    lay_beams();
    // A wide sector may wrap round, with the widest step between its last beam and its first.
    const double widest_step =
        std::max(d_beam_step, d_span >= 0.5 ? 1 / (beams_per_cell * real(d_elements)) : 0);
    return axis_scallop(d_aperture, widest_step);
}

bearing line_beams::strongest(const cvector& snapshot)
{
    lay_beams();
    simd::weigh(snapshot.data(), d_weights.data(), d_elements, d_weighted.data());
    // The beams in order, and one more at each end.
    d_powers.resize(2 * d_pairs + 2);
    const cdouble step = phasor(d_beam_step);
    cdouble rotation = phasor(d_beam_step * centred(0, count(d_powers)));
    for (double& power : d_powers) {
        cdouble sum = 0;
        for (index n = d_elements - 1; n >= 0; --n) {
            sum = sum * rotation + cdouble(d_weighted[n]);
        }
        power = std::norm(sum);
        rotation *= step;
    }
    const auto best = std::max_element(d_powers.begin() + 1, d_powers.end() - 1);
    const double offset = interpolate_peak(best[-1], best[0], best[1]).offset;
    return { d_middle +
             d_beam_step * (centred(best - d_powers.begin(), count(d_powers)) + offset) };
}

double line_beams::cells_apart_squared(const bearing& a, const bearing& b) const
{
    return 12 * d_aperture * square(a.frequency - b.frequency);
}

double line_beams::sidelobes(const bearing& a, const bearing& b)
{
    return sidelobe_envelope(std::sqrt(12 * d_aperture) * wrapped(a.frequency - b.frequency));
}

double line_beams::excursions(double level) const
{
    return continuous_excursions(level, d_aperture, d_frequencies[1] - d_frequencies[0]);
}

angles line_beams::angles_of(const bearing& from) const
{
    if (d_elements == 1) {
        return { unknown };
    }
    return { degrees(std::asin(std::clamp(from.frequency / d_spacing, -1.0, 1.0))) };
}

bearing line_beams::bearing_of(const angles& place) const
{
    return { d_spacing * std::sin(radians(place.azimuth_deg)) };
}

// By differences, since the derivative has no bound at endfire.
angles line_beams::errors(const bearing& reported, const bearing& peak, double inverse_snr)
{
    const double error = std::hypot(peak_error(inverse_snr, d_aperture, d_aperture),
                                    reported.frequency - peak.frequency);
    const auto azimuth_at = [&](double by) {
        return angles_of({ reported.frequency + by }).azimuth_deg;
    };
    return { (azimuth_at(error) - azimuth_at(-error)) / 2 };
}

} // namespace gr::isac::kernel
