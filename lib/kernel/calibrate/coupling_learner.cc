// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/coupling_learner.h"

#include "kernel/calibrate/aliases.h"
#include "kernel/calibrate/coupling_fit.h"

namespace gr::isac::kernel {
namespace {

// A fit is repeated once this share of the echoes is new.
constexpr double fresh_share = 0.5;
// Known angles closer than this say no more than one does.
constexpr double distinct_deg = 5;
// The misfit of κ̂ alone moves by this factor with the directions seen, on the same array.
constexpr double misfit_margin = 1.5;
// Echoes of the kind that does not lead κ̂ are used only up to this many times its misfit.
constexpr double most_misfit_ratio = 2;

// On a uniform line a full matrix can map the directions onto themselves by any Möbius
// transformation, which has three unknowns. On other lines and on panels, only the slope is open.
int angles_needed(const manifold& array) { return array.is_line() ? 3 : array.closed() ? 0 : 1; }

int distinct_angles(const std::map<double, cvector>& responses)
{
    int distinct = 0;
    double last = -360;
    for (const auto& each : responses) {
        if (each.first - last >= distinct_deg) {
            last = each.first;
            ++distinct;
        }
    }
    return distinct;
}

cvector quotients(const cvector& values, const cvector& divisors)
{
    cvector result(values.size());
    for (index n = 0; n < count(values); ++n) {
        result[n] = std::norm(divisors[n]) > 0 ? values[n] / divisors[n] : 0;
    }
    return result;
}

double share_in_db(double share) { return -decibels(1 - share); }

} // namespace

kappa_estimate
coupling_learner::start(const calibration& guess, const parameters& params, const manifold& array)
{
    kappa_estimate alone{ normalised_kappa(guess.kappa, params.elements) };
    alone.dof = array.dof();
    alone.misfit = 1 - from_decibels(-guess.misfit_db.value_or(0));
    if (!checked_coupling(guess.coupling, params.elements).empty()) {
        const uncoupled best(alone.kappa, guess.coupling, params.sector_deg, array);
        alone.misfit = 1 - (1 - alone.misfit) * (1 - best.misfit);
        d_given = held{ guess.coupling,
                        quotients(alone.kappa, best.kappa),
                        guess.misfit_db.value_or(0),
                        share_in_db(alone.misfit) };
        alone.kappa = best.kappa;
    }
    return alone;
}

void coupling_learner::forget_fit()
{
    d_fitted.reset();
    d_fitted_at = 0;
}

int coupling_learner::update(const direction_map& seen,
                             const known_angles& known,
                             const kappa_estimate& estimate,
                             const slope_fix& fix,
                             const parameters& params,
                             const manifold& array,
                             bool now)
{
    std::map<double, cvector> responses = known.responses();
    if (fix.source() == slope_source::anchor) {
        responses.merge(d_anchor.responses());
    }
    const int lacking = std::max(0, angles_needed(array) - distinct_angles(responses));
    const double fresh = seen.added() - d_fitted_at;
    if (lacking > 0 || fix.source() == slope_source::none ||
        fresh <= (now ? 0 : fresh_share * seen.remembered())) {
        return lacking;
    }
    d_fitted_at = seen.added();

    const aliases steps(array);
    const double scale = array.scale(0);
    std::vector<mean_response> means;
    const std::vector<double> cluster_sizes = seen.cluster_sizes(array);
    for (index i = 0; i < count(cluster_sizes); ++i) {
        const arrival& each = seen.arrivals()[i];
        if (each.kind == estimate.kind ||
            each.echoes.misfit.mean() < most_misfit_ratio * estimate.misfit) {
            means.push_back(
                { array.steered(each.echoes.mean(), each.frequency()),
                  scale * steps.nearest(1 / scale * (each.frequency() - fix.shift()), 1),
                  each.echoes.noise(),
                  cluster_sizes[i] });
        }
    }
    for (const auto& [angle_deg, response] : responses) {
        means.push_back({ normalised_kappa(response, params.elements),
                          array.frequency(angle_deg),
                          params.elements / energy(response),
                          1,
                          true });
    }
    const auto fit = fit_coupling(means, array.steered(estimate.kappa, fix.shift()), params, array);
    if (fit) {
        const double alone_db = share_in_db(estimate.misfit) + share_in_db(fix.off_sphere_loss);
        d_fitted = held{ fit->coupling,
                         quotients(fit->kappa, estimate.kappa),
                         fit->misfit_left * alone_db,
                         alone_db,
                         fit->loss,
                         fit->azimuth_deviation };
    }
    return 0;
}

void coupling_learner::apply(const kappa_estimate& estimate, calibration& result) const
{
    const std::optional<held>& used = d_fitted ? d_fitted : d_given;
    if (!used) {
        result.coupling.clear();
        return;
    }
    result.coupling = used->coupling;
    cvector kappa = d_fitted ? estimate.kappa : result.kappa;
    for (index n = 0; n < count(kappa); ++n) {
        kappa[n] *= std::norm(result.kappa[n]) > 0 ? used->factors[n] : 0;
    }
    if (energy(kappa) > 0) {
        result.kappa = normalised_kappa(kappa, static_cast<int>(kappa.size()));
    }
    result.misfit_db =
        used->misfit_db +
        std::max(0.0, result.misfit_db.value_or(0) - misfit_margin * used->misfit_alone_db);
    if (used->loss) {
        result.loss_db = decibels(1 + *used->loss);
        result.angle_uncertainty_deg = degrees(used->azimuth_deviation);
    }
}

} // namespace gr::isac::kernel
