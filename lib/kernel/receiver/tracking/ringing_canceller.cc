// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/ringing_canceller.h"

namespace gr::isac::kernel {
namespace {

// Decays of about 0, 2, 8 and 32 samples. Within a guard band's distance of half the sample
// rate all look alike, and the first few serve; the full band needs the later ones.
constexpr std::array decays{ 0.0, 0.6, 0.88, 0.97 };
// A term is used if it holds this many times the noise. Noise from one direction, as a mover's
// part is, passes that over 16 symbols once in 1,500 times.
constexpr double worthwhile = 2;
// With fewer subcarriers than this for each term, the fit would take too much of the echoes.
constexpr index subcarriers_per_term = 4;

basis candidates(const cvector& weights)
{
    const index size = count(weights);
    basis all;
    for (const double decay : decays) {
        cvector head(size);
        cvector tail(size);
        for (index s = 0; s < size; ++s) {
            const cdouble turn = phasor(frequency_of(s, size));
            head[s] = cfloat(1.0 / (1.0 + decay * std::conj(turn)));
            tail[s] = cfloat(turn / (1.0 + decay * turn));
        }
        all.extend(head, weights);
        all.extend(tail, weights);
    }
    return all;
}

} // namespace

void ringing_canceller::refit(const std::vector<rows>& symbols, const cvector& weights)
{
    const double used =
        real(count(weights) - std::count(weights.begin(), weights.end(), cfloat(0)));
    const basis all = candidates(weights);
    const index terms = count(all.vectors);
    d_basis = {};
    if (symbols.empty() || used < real(subcarriers_per_term * terms)) {
        return;
    }
    // Each symbol is measured against its own noise, or one with a strong mover would decide.
    reals shares(terms);
    cvector weighted;
    for (const rows& symbol : symbols) {
        reals powers(terms);
        double total = 0;
        for (const cvector& y : symbol) {
            weigh(y, weights, weighted);
            total += inner(weighted, y).real();
            for (index j = 0; j < terms; ++j) {
                powers[j] += std::norm(inner(all.duals[j], y));
            }
        }
        const double noise = (total - sum(powers)) / (used - real(terms));
        for (index j = 0; j < terms && noise > 0; ++j) {
            shares[j] += powers[j] / noise / real(count(symbols));
        }
    }
    for (index j = 0; j < terms; ++j) {
        if (shares[j] > worthwhile) {
            d_basis.vectors.push_back(all.vectors[j]);
            d_basis.duals.push_back(all.duals[j]);
        }
    }
}

} // namespace gr::isac::kernel
