// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/line_fitter.h"

#include "kernel/dsp/simd.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// With so many bins a beamwidth, the best one is near enough to the peak for few steps to reach it.
constexpr index oversampling = 4;
constexpr int newton_steps = 2;
// In coloured noise, parabolas through ever closer points take their place. The vertex of each is
// trusted up to so many of its spacings away.
constexpr int parabolas = 3;
constexpr double furthest_vertex = 2;

} // namespace

line_fitter::line_fitter(const manifold& array)
    : d_elements(array.elements()),
      d_dof(array.dof()),
      d_fft(fourier::fast_size(oversampling * d_elements))
{
}

wave line_fitter::fit(const cvector& snapshot, const cvector& kappa)
{
    cfloat* corrected = d_fft.in();
    for (index n = 0; n < d_elements; ++n) {
        corrected[n] = std::conj(kappa[n]) * snapshot[n];
    }
    const cfloat* beams = d_fft.run();
    index best = 0;
    float highest = 0;
    for (index k = 0; k < d_fft.size(); ++k) {
        if (std::norm(beams[k]) > highest) {
            highest = std::norm(beams[k]);
            best = k;
        }
    }

    const double bin = 1 / real(d_fft.size());
    double frequency = wrapped(real(best) * bin);
    cdouble value;
    for (int step = 0; step <= newton_steps; ++step) {
        value = 0;
        cdouble first = 0;
        cdouble second = 0;
        const cdouble turn = phasor(frequency);
        cdouble rotor = phasor(frequency * centred(0, d_elements));
        for (index n = 0; n < d_elements; ++n, rotor *= turn) {
            const double offset = centred(n, d_elements);
            const cdouble term = cdouble(corrected[n]) * rotor;
            value += term;
            first += offset * term;
            second += offset * offset * term;
        }
        const double curvature = (std::conj(value) * second).real() - std::norm(first);
        if (step < newton_steps && curvature > 0) {
            const double slope = -(std::conj(value) * first).imag();
            frequency += std::clamp(slope / (2 * pi * curvature), -bin, bin);
        }
    }

    const double elements = real(d_elements);
    const double power = std::norm(value) / elements;
    const double misfit = std::max(0.0, energy(snapshot) - power);
    return { frequency * along(0), value / elements, misfit, deviation(power, misfit, kappa) };
}

// The Cramér-Rao bound, for unit noise or the greater disturbance that the misfit shows.
double line_fitter::deviation(double power, double misfit, const cvector& kappa) const
{
    constexpr double least_information = 1e-9; // keeps the deviation finite
    const double information = 2 * square(2 * pi) * simd::spread(kappa) * power;
    return std::sqrt(shown_disturbance(misfit, d_dof) / (information + least_information));
}

void line_fitter::prepare_gains(const std::shared_ptr<const noise_colour>& colour,
                                const cvector& kappa)
{
    if (colour == d_colour && kappa == d_kappa) {
        return;
    }
    d_colour = colour;
    d_kappa = kappa;
    d_lags.assign(d_elements, 0);
    for (index n = 0; n < d_elements; ++n) {
        for (index m = 0; m <= n; ++m) {
            const cfloat term =
                std::conj(kappa[n]) * colour->precision[n * d_elements + m] * kappa[m];
            d_lags[n - m] += cdouble(term) * (m == n ? 1.0 : 2.0);
        }
    }
    d_gains.clear();
    for (index k = 0; k < d_fft.size(); ++k) {
        d_gains.push_back(static_cast<float>(whitened_gain(real(k) / real(d_fft.size()))));
    }
}

double line_fitter::whitened_gain(double frequency) const
{
    constexpr double rounding = 1e-6; // of the mean gain, in single precision
    const cdouble turn = phasor(frequency);
    cdouble sum = 0;
    for (index lag = d_elements - 1; lag >= 0; --lag) {
        sum = sum * turn + d_lags[lag];
    }
    return std::max(sum.real(), rounding * d_lags[0].real());
}

// With s = κ⊙a(f), the best γ is sᴴΣ⁻¹z / sᴴΣ⁻¹s, and it explains |sᴴΣ⁻¹z|² / sᴴΣ⁻¹s.
wave line_fitter::fit(const echo& seen, const cvector& kappa)
{
    if (!seen.colour) {
        return fit(seen.snapshot, kappa);
    }
    prepare_gains(seen.colour, kappa);
    cfloat* corrected = d_fft.in();
    seen.colour->apply(seen.colour->precision, seen.snapshot.data(), 1, corrected);
    for (index n = 0; n < d_elements; ++n) {
        corrected[n] *= std::conj(kappa[n]);
    }
    const cfloat* beams = d_fft.run();
    index best = 0;
    for (index k = 1; k < d_fft.size(); ++k) {
        best = std::norm(beams[k]) * d_gains[best] > std::norm(beams[best]) * d_gains[k] ? k : best;
    }

    const auto beam = [&](double frequency) {
        const cdouble turn = phasor(frequency);
        cdouble sum = 0;
        for (index n = d_elements - 1; n >= 0; --n) {
            sum = sum * turn + cdouble(corrected[n]);
        }
        return sum;
    };
    const auto explained = [&](double at) { return std::norm(beam(at)) / whitened_gain(at); };
    double step = 1 / real(d_fft.size());
    double frequency = wrapped(real(best) * step);
    for (int i = 0; i < parabolas; ++i) {
        step /= 2 + 2 * i;
        const double offset = parabola_peak(
            explained(frequency - step), explained(frequency), explained(frequency + step));
        frequency += step * std::clamp(offset, -furthest_vertex, furthest_vertex);
    }
    const double power = explained(frequency);
    const double misfit = std::max(0.0, seen.energy - power);
    const cdouble value = beam(frequency) * phasor(frequency * centred(0, d_elements));
    return { frequency * along(0),
             value / whitened_gain(frequency),
             misfit,
             deviation(power, misfit, kappa) };
}

} // namespace gr::isac::kernel
