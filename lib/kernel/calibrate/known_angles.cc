// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/known_angles.h"

namespace gr::isac::kernel {

// Each snapshot is turned to the phase of the sum so far, and weighed by its amplitude.
void known_angles::add(const echo& seen, double angle_deg)
{
    auto& [sum, noise] = d_responses[angle_deg];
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

std::map<double, cvector> known_angles::responses() const
{
    std::map<double, cvector> all;
    for (const auto& [angle_deg, each] : d_responses) {
        for (const cdouble value : each.sum) {
            all[angle_deg].emplace_back(value / std::sqrt(each.noise));
        }
    }
    return all;
}

std::optional<slope_fix> known_angles::resolve(const kappa_estimate& estimate,
                                               wave_fitter& fitter) const
{
    if (d_responses.empty()) {
        return std::nullopt;
    }
    const manifold& array = fitter.array();
    const double departure = departure_for(estimate.misfit, array.elements(), array.dof());
    std::vector<std::pair<spatial, double>> shifts; // and the variance of an element behind each
    for (const auto& [angle_deg, snapshot] : responses()) {
        const wave fitted = fitter.fit({ snapshot, energy(snapshot), nullptr }, estimate.kappa);
        shifts.emplace_back(fitted.frequency - array.frequency(angle_deg),
                            std::max(fitted.element_variance(array), departure));
    }
    slope_fix fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        const double unit = array.slope_variance(1, along(i));
        double total = 0;
        cdouble mean = 0;
        for (const auto& [own, variance] : shifts) {
            total += 1 / (unit * variance);
            mean += phasor(own[i]) / variance;
        }
        // Angles that disagree by more than their errors show that the errors are larger.
        const double shift = std::arg(mean) / (2 * pi);
        double scatter = 0;
        for (const auto& [own, variance] : shifts) {
            scatter += square(wrapped(own[i] - shift)) / (unit * variance);
        }
        const double excess = std::max(1.0, scatter / std::max(real(count(shifts) - 1), 1.0));
        fix.axes[i] = { shift, std::sqrt(excess / total), slope_source::anchor };
    }
    return fix;
}

} // namespace gr::isac::kernel
