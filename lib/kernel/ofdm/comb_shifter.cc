// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/comb_shifter.h"

#include <Eigen/Cholesky>

namespace gr::isac::kernel {
namespace {

// Neighbours. The noise dips in a sixteenth of the span, which lowers it by about 0.1 dB.
constexpr index neighbours = 32;
constexpr double window_share = 0.8; // of the span at most, since its two ends look alike
constexpr double early_samples = 2;  // an echo at zero range spreads before it
// The power of the rest of the span over that of the window. A subcarrier whose estimate errs by
// ten times that much is of no use.
constexpr double floor_share = 1e-3;
constexpr double worst_error = 10 * floor_share;

std::vector<index> in_use(const cfloat* precision, index size)
{
    std::vector<index> used;
    for (index s = 0; s < size; ++s) {
        if (precision[s].real() > 0) {
            used.push_back(s);
        }
    }
    return used;
}

double sinc(double value) { return value == 0 ? 1 : std::sin(pi * value) / (pi * value); }

} // namespace

void comb_shifter::design()
{
    d_estimates.clear();
    if (count(d_known) < 2) {
        return;
    }
    std::vector<index> steps(d_known.size());
    std::adjacent_difference(d_known.begin(), d_known.end(), steps.begin());
    steps.erase(steps.begin());
    const double span = 1 / median(steps); // this and the window are in cycles a subcarrier
    const double window =
        std::min((d_window + 2 * early_samples) / real(d_size), window_share * span);
    const double middle = window / 2 - early_samples / real(d_size);
    const auto covariance = [&](index apart) {
        return sinc(window * real(apart)) + floor_share * sinc(span * real(apart));
    };
    const index taps = std::min(neighbours, count(d_known));
    Eigen::MatrixXd among(taps, taps);
    Eigen::VectorXd towards(taps);
    for (const index s : d_wanted) {
        const index above = std::lower_bound(d_known.begin(), d_known.end(), s) - d_known.begin();
        const index first = std::clamp<index>(above - taps / 2, 0, count(d_known) - taps);
        for (index i = 0; i < taps; ++i) {
            towards(i) = covariance(s - d_known[first + i]);
            for (index j = 0; j <= i; ++j) {
                among(i, j) = covariance(d_known[first + i] - d_known[first + j]);
            }
        }
        const Eigen::VectorXd weights = among.ldlt().solve(towards);
        if (covariance(0) - weights.dot(towards) < worst_error) {
            estimate& made = d_estimates.emplace_back(estimate{ s, first, {}, {} });
            for (index i = 0; i < taps; ++i) {
                made.weights.emplace_back(weights(i) *
                                          phasor(middle * real(s - d_known[first + i])));
                made.powers.push_back(std::norm(made.weights.back()));
            }
        }
    }
}

void comb_shifter::prepare(const cfloat* wanted, cfloat* precision, index size)
{
    std::vector<index> known = in_use(precision, size);
    std::vector<index> places = in_use(wanted, size);
    if (known != d_known || places != d_wanted) {
        d_size = size;
        d_known = std::move(known);
        d_wanted = std::move(places);
        design();
    }
    std::vector<float> variances;
    variances.reserve(d_known.size());
    for (const index s : d_known) {
        variances.push_back(1 / precision[s].real());
    }
    std::fill_n(precision, size, 0);
    for (const estimate& each : d_estimates) {
        precision[each.subcarrier] =
            1 / std::transform_reduce(
                    each.powers.begin(), each.powers.end(), variances.begin() + each.first, 0.0F);
    }
}

void comb_shifter::apply(cfloat* row)
{
    d_packed.clear();
    for (const index s : d_known) {
        d_packed.push_back(row[s]);
    }
    for (const estimate& each : d_estimates) {
        row[each.subcarrier] =
            simd::inner(each.weights.data(), &d_packed[each.first], count(each.weights));
    }
}

} // namespace gr::isac::kernel
