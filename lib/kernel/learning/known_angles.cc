// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/known_angles.h"

namespace gr::isac::kernel {

// Each snapshot is turned to the phase of the sum so far, and weighed by its amplitude.
void known_angles::add(const echo& seen, double frequency)
{
    auto& [sum, noise] = d_responses[frequency];
    sum.resize(seen.snapshot.size());
    cdouble overlap = 0;
    for (index n = 0; n < count(sum); ++n) {
        overlap += sum[n] * std::conj(cdouble(seen.snapshot[n]));
    }
    const cdouble factor = std::polar(std::sqrt(seen.energy), std::arg(overlap));
    for (index n = 0; n < count(sum); ++n) {
        sum[n] += factor * cdouble(seen.snapshot[n]);
    }
    noise += seen.energy * (seen.colour ? seen.colour->power : 1);
}

std::optional<slope_fix> known_angles::resolve(const shape& estimate, wave_fitter& fitter) const
{
    if (d_responses.empty()) {
        return std::nullopt;
    }
    const index elements = count(estimate.kappa);
    const double by_misfit =
        hidden_slope_variance(departure_for(estimate.misfit, elements), elements);
    std::vector<std::array<double, 2>> shifts; // and their weights
    double total = 0;
    cdouble mean = 0;
    for (const auto& [frequency, each] : d_responses) {
        cvector snapshot;
        for (const cdouble value : each.sum) {
            snapshot.emplace_back(value / std::sqrt(each.noise));
        }
        const wave fitted = fitter.fit(snapshot, estimate.kappa);
        const double weight = 1 / std::max(square(fitted.deviation), by_misfit);
        shifts.push_back({ fitted.frequency - frequency, weight });
        total += weight;
        mean += weight * phasor(fitted.frequency - frequency);
    }
    // Angles that disagree by more than their errors show that the errors are larger.
    const double shift = std::arg(mean) / (2 * pi);
    double scatter = 0;
    for (const auto& [own, weight] : shifts) {
        scatter += weight * square(wrapped(own - shift));
    }
    const double excess = std::max(1.0, scatter / std::max(real(count(shifts) - 1), 1.0));
    return slope_fix{ shift, std::sqrt(excess / total), "anchor" };
}

} // namespace gr::isac::kernel
