// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/coupling_fit.h"

#include "kernel/calibrate/coupling_problem.h"
#include "kernel/calibrate/model.h"
#include <gnuradio/isac/kernel/array_geometry.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Coupling is used only if it leaves less than this share of the misfit, and if its errors cost
// less than this share of what it gains over the sector.
constexpr double most_left = 0.5;
// Fitting noise lowers the cost by ½ for each real term. Coupling must lower it by 1 for each, and
// by this much more.
constexpr double decisive_gain = 10;

//! Directions spread evenly over a sector and the elevations searched, for averages.
std::vector<spatial> directions_in(const interval& sector_deg, const manifold& array)
{
    constexpr int points = 64; // more would cost time in every fit
    const double low = std::sin(radians(array.elevation_deg()[0]));
    const double high = std::sin(radians(array.elevation_deg()[1]));
    std::vector<spatial> all;
    for (int i = 0; i < points; ++i) {
        const double height = low + (high - low) * std::fmod(0.5 + i * golden_ratio_step, 1);
        all.push_back(
            array.frequency(sector_deg[0] + (sector_deg[1] - sector_deg[0]) * (i + 0.5) / points,
                            degrees(std::asin(height))));
    }
    return all;
}

} // namespace

std::optional<coupling_fit> fit_coupling(const std::vector<mean_response>& seen,
                                         const cvector& kappa,
                                         const parameters& params,
                                         const manifold& array)
{
    const coupling_problem plain(seen, kappa, coupling_terms(array.elements()), array);
    if (!(plain.departure() > worthwhile_departure)) {
        return std::nullopt;
    }
    const coupling_terms terms(array_geometry(params).positions(), params.receivers());
    const coupling_problem full(seen, kappa, terms, array);
    double gain = 0;
    std::vector<spatial> directions;
    for (index i = 0; i < count(seen); ++i) {
        gain += array.dof() * (plain.residuals()[i] - full.residuals()[i]) / full.variance(i);
        directions.push_back(seen[i].frequency);
    }
    const double left = full.departure() / plain.departure();
    if (!(left < most_left && gain > full.terms_set(array.elements()) + decisive_gain)) {
        return std::nullopt;
    }
    const auto [loss, azimuth_variance] = full.errors(directions);
    coupling_fit fit{ full.kappa(), full.coupling(), left, loss, std::sqrt(azimuth_variance) };
    const double benefit = uncoupled(fit.kappa, fit.coupling, params.sector_deg, array).misfit;
    if (!(full.errors(directions_in(params.sector_deg, array)).loss < most_left * benefit)) {
        return std::nullopt;
    }
    return fit;
}

uncoupled::uncoupled(const cvector& gains,
                     const cvector& coupling,
                     const interval& sector_deg,
                     const manifold& array)
    : kappa(gains.size())
{
    const index elements = count(gains);
    const std::vector<spatial> directions = directions_in(sector_deg, array);
    for (const spatial& f : directions) {
        const cvector a = array.steered(cvector(elements, 1), f);
        cvector own(elements);
        cdouble overlap = 0;
        for (index n = 0; n < elements; ++n) {
            for (index m = 0; m < elements; ++m) {
                own[n] += coupling[n * elements + m] * a[m];
            }
            own[n] *= gains[n] * std::conj(a[n]);
            overlap += std::conj(own[n]) * gains[n];
        }
        const double size = std::sqrt(energy(own)) * real(count(directions));
        for (index n = 0; n < elements && size > 0; ++n) {
            kappa[n] += own[n] * cfloat(std::polar(1 / size, std::arg(overlap)));
        }
    }
    misfit = std::max(0.0, 1 - energy(kappa));
    kappa = normalised_kappa(kappa, static_cast<int>(elements));
}

} // namespace gr::isac::kernel
