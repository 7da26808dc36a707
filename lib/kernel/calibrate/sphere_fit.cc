// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/sphere_fit.h"

// In direction cosines, arrival b at u[b] leaves the residual |u[b] − s| − ρ. Its variance is that
// of its noise, and that of its departure times the number of arrivals that share it. The centre s
// and the radius ρ minimise Student's cost of those, from starts all round.

#include "kernel/calibrate/aliases.h"
#include "kernel/calibrate/consensus.h"
#include "kernel/calibrate/sphere_points.h"
#include "kernel/dsp/vectors.h"

#include <Eigen/Cholesky>

namespace gr::isac::kernel {
namespace {

using Eigen::Matrix4d;
using Eigen::Vector4d; // s, then ρ

// Echoes that are taken to be level lie some 4° off it, each in its own way and all alike.
constexpr double least_scatter = 0.0025;
// Coupling and elevation leave the radius at least this uncertain.
constexpr double least_radius_deviation = 2 * least_scatter;
// Tails this heavy keep one wrong direction from pulling the centre.
constexpr double student_freedom = 4;
// The descent ends once a step gains next to nothing. No step is a large part of the radius.
constexpr double settled_cost = 1e-3;
constexpr int most_steps = 30;
constexpr double longest_step = 0.3;
// The descent starts from so many azimuths. Aliases give the cost more minima.
constexpr int start_azimuths = 8;
constexpr int start_azimuths_with_aliases = 36;
// Centres whose costs differ by less than this, which is one deviation, fit alike.
constexpr double equal_cost = 1;
// Another centre is ruled out if its cost is higher by this, which is odds of 400 to 1.
constexpr double decisive_cost = 12;
// Sectors say where to search, and echoes do come from elsewhere. So they only break a tie.
constexpr double cost_outside_sector = 1.5 * decisive_cost;
constexpr double sector_margin_deg = 10; // for the error of a rough centre
// Beyond this deviation of a cosine the cost is no parabola, and says too little.
constexpr double vaguest = 0.1;
// An anchor's elevation is only assumed. This deviation lets the echoes overrule it.
constexpr double anchor_height_deviation = vaguest / 2;
// Level directions show a vertical slope by its square alone. That fixes it only if its deviation
// loses less than this.
constexpr double most_vertical_loss = least_jump / 2;
// The scatter is a median of squared residuals, each less this many times its noise.
constexpr double noise_margin = 2;
constexpr double median_of_square = 0.455; // of a standard normal variable

struct solution {
    Vector4d x;
    Matrix4d information = Matrix4d::Identity();
    double cost = 0;

    spatial centre() const { return { { x[0], x[1], x[2] } }; }
};

spatial unit(const spatial& v) { return v.length() > 0 ? 1 / v.length() * v : along(1); }

//! The radii of the directions searched, in cosines.
interval radii(const manifold& array)
{
    if (array.dimensions() == 3) {
        return { 1, 1 };
    }
    const auto [low, high] = array.elevation_deg();
    return { std::cos(radians(std::max(-low, high))),
             std::cos(radians(std::clamp(0.0, low, high))) };
}

class sphere
{
public:
    sphere(std::vector<sphere_point> points,
           const kappa_estimate& estimate,
           const slope_fix& outside,
           const manifold& array);

    //! From \p start and from all round, with the best first.
    std::vector<solution> solve(const spatial& start) const;

    //! Takes the scatter about \p found as a departure, where it is more than expected.
    void learn_scatter(const solution& found);

    double azimuth_variance(const solution& found, const Matrix4d& covariance) const;
    double loss_off_sphere(const solution& found) const;
    spatial apart(const solution& a, const solution& b) const
    {
        return d_aliases.nearest(a.centre() - b.centre(), 0);
    }

private:
    double in_cosines(double variance, const spatial& normal) const
    {
        return d_array.slope_variance(variance, normal) / square(d_array.scale(0));
    }
    spatial from_centre(const sphere_point& each, const solution& at) const
    {
        return d_aliases.nearest(each.u - at.centre(), at.x[3]);
    }
    //! Sets the cost and the information of \p at, and the \p gradient towards a lower cost.
    void measure(solution& at, Vector4d& gradient) const;
    solution descend(const spatial& start) const;
    double share_outside_sectors(const solution& found) const;

    const manifold& d_array;
    aliases d_aliases;
    const slope_fix& d_outside;
    std::vector<sphere_point> d_points;
    spatial d_mean;
    interval d_radii;
    double d_radius_variance;
    std::array<double, 2> d_scatter{}; //!< of each kind, beyond noise
    int d_leading;                     //!< the kind that counts most in the estimate
};

sphere::sphere(std::vector<sphere_point> points,
               const kappa_estimate& estimate,
               const slope_fix& outside,
               const manifold& array)
    : d_array(array),
      d_aliases(array),
      d_outside(outside),
      d_points(std::move(points)),
      d_radii(radii(array)),
      d_leading(kind_index(estimate.kind))
{
    for (const sphere_point& each : d_points) {
        d_mean = d_mean + 1 / real(count(d_points)) * each.u;
    }
    const double departure = departure_for(estimate.misfit, array.elements(), array.dof());
    // Coupling makes an array seem larger or smaller from all directions alike.
    d_radius_variance = square(d_radii[1] - d_radii[0]) / 12 + square(least_radius_deviation) +
                        in_cosines(departure, along(0));
}

void sphere::measure(solution& at, Vector4d& gradient) const
{
    // No slope is ruled out, but it must not run away where nothing holds it.
    at.information.setIdentity();
    at.cost = 0;
    gradient.setZero();
    const auto add_prior = [&](int i, double mean, double variance) {
        at.information(i, i) += 1 / variance;
        gradient[i] += (mean - at.x[i]) / variance;
        at.cost += square(mean - at.x[i]) / variance;
    };
    add_prior(3, (d_radii[0] + d_radii[1]) / 2, d_radius_variance + d_scatter[d_leading]);
    const double scale = d_array.scale(0);
    const spatial to_given = d_aliases.nearest(1 / scale * d_outside.shift() - at.centre(), 0);
    for (int i = 0; i < d_array.dimensions(); ++i) {
        if (const axis_fix& given = d_outside.axes[i]; given.deviation) {
            const double assumed = d_array.is_vertical(i) ? square(anchor_height_deviation) : 0;
            add_prior(i, at.x[i] + to_given[i], square(*given.deviation / scale) + assumed);
        } else if (d_array.is_vertical(i)) {
            const auto [low, high] = d_array.span(i, d_array.field_of_view_deg());
            add_prior(i,
                      d_mean[i] - (low + high) / (2 * scale),
                      square((high - low) / scale) / 12 + square(least_scatter));
        }
    }
    const double least = square(least_scatter) + square(d_radii[1] - d_radii[0]) / 12;
    for (const sphere_point& each : d_points) {
        const spatial offset = from_centre(each, at);
        const spatial normal = unit(offset);
        const double residual = offset.length() + each.inset - at.x[3];
        const double per_element = in_cosines(1, normal);
        const double shared =
            std::max({ each.departure * per_element, d_scatter[each.kind], least });
        const double own = each.noise * per_element + shared;
        const double variance = own + (each.cluster_size - 1) * shared;
        const double outlying = square(residual) / (student_freedom * own);
        const double weight = 1 / ((1 + outlying) * variance);
        const Vector4d row(normal[0], normal[1], normal[2], 1);
        at.information += weight * row * row.transpose();
        gradient += weight * residual * row;
        at.cost += student_freedom * own / variance * std::log1p(outlying);
    }
}

solution sphere::descend(const spatial& start) const
{
    solution at{ { start[0], start[1], start[2], (d_radii[0] + d_radii[1]) / 2 } };
    Vector4d gradient;
    for (int step = 0; step < most_steps; ++step) {
        measure(at, gradient);
        const Vector4d move = at.information.llt().solve(gradient);
        if (!(move.dot(gradient) > settled_cost)) {
            break;
        }
        at.x += move * std::min(1.0, longest_step / move.norm());
    }
    measure(at, gradient);
    at.cost += cost_outside_sector * share_outside_sectors(at);
    return at;
}

double sphere::share_outside_sectors(const solution& found) const
{
    double outside = 0;
    for (const sphere_point& each : d_points) {
        const spatial u = from_centre(each, found);
        const auto [low, high] = each.sector_deg;
        const double off_middle = degrees(std::atan2(u[0], u[1])) - (low + high) / 2;
        outside += 360 * std::abs(wrapped(off_middle / 360)) > (high - low) / 2 + sector_margin_deg
                       ? 1
                       : 0;
    }
    return outside / real(count(d_points));
}

std::vector<solution> sphere::solve(const spatial& start) const
{
    const int azimuths = d_aliases.any() ? start_azimuths_with_aliases : start_azimuths;
    std::vector<solution> found{ descend(start) };
    const spatial& clearest =
        std::min_element(d_points.begin(),
                         d_points.end(),
                         [](const sphere_point& a, const sphere_point& b) {
                             return a.noise + a.departure < b.noise + b.departure;
                         })
            ->u;
    for (int i = 0; i < azimuths; ++i) {
        const spatial u = d_array.frequency(360.0 * i / azimuths);
        found.push_back(descend(clearest - 1 / d_array.scale(0) * u));
    }
    for (const double side : { -1, 1 }) {
        if (d_array.dimensions() == 3) {
            found.push_back(descend(clearest + side * along(2)));
        }
    }
    // Of centres that fit alike, the present one stays.
    const auto best = std::min_element(
        found.begin(), found.end(), [](const auto& a, const auto& b) { return a.cost < b.cost; });
    if (best->cost + equal_cost < found.front().cost) {
        std::iter_swap(found.begin(), best);
    }
    return found;
}

void sphere::learn_scatter(const solution& found)
{
    for (const int kind : { 0, 1 }) {
        std::vector<double> excesses;
        std::vector<double> weights;
        for (const sphere_point& each : d_points) {
            const spatial offset = from_centre(each, found);
            if (each.kind == kind) {
                excesses.push_back(square(offset.length() + each.inset - found.x[3]) /
                                       median_of_square -
                                   noise_margin * in_cosines(each.noise, unit(offset)));
                weights.push_back(1 / (each.noise + each.departure + least_echo_misfit));
            }
        }
        d_scatter[kind] = excesses.empty() ? 0 : std::max(0.0, weighted_median(excesses, weights));
    }
}

double sphere::azimuth_variance(const solution& found, const Matrix4d& covariance) const
{
    double sum = 0;
    double weights = 0;
    for (const sphere_point& each : d_points) {
        const spatial u = from_centre(each, found);
        const Vector4d across(u[1], -u[0], 0, 0);
        sum += across.dot(covariance * across);
        weights += square(across.squaredNorm());
    }
    return sum / weights;
}

double sphere::loss_off_sphere(const solution& found) const
{
    const double off = found.x[3] - std::clamp(found.x[3], d_radii[0], d_radii[1]);
    const double scatter = std::max(0.0, d_scatter[d_leading] - square(d_radii[1] - d_radii[0]));
    const double level = (d_array.loss(along(0)) + d_array.loss(along(1))) / 2;
    return -std::expm1(-level * square(d_array.scale(0)) * (square(off) + scatter));
}

} // namespace

slope_fix fit_sphere(const direction_map& seen,
                     const kappa_estimate& estimate,
                     const slope_fix& outside,
                     const spatial& start,
                     const manifold& array)
{
    slope_fix fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        fix.axes.at(i) = { start[i], std::nullopt, slope_source::none, !array.is_vertical(i) };
    }
    std::vector<sphere_point> points = sphere_points(seen, estimate, array);
    if (points.empty()) {
        return outside.source() == slope_source::none ? fix : outside;
    }
    const double scale = array.scale(0);
    sphere problem(std::move(points), estimate, outside, array);
    const solution rough = problem.solve(1 / scale * start).front();
    problem.learn_scatter(rough);
    const std::vector<solution> found = problem.solve(rough.centre());
    const solution& best = found.front();
    const Matrix4d covariance = best.information.llt().solve(Matrix4d::Identity());

    // Axes 0 and 1 fix the azimuths, and only do so together.
    std::array<bool, 3> fixed{};
    for (int i = 0; i < array.dimensions(); ++i) {
        const double deviation = std::sqrt(covariance(i, i));
        const auto rivals = [&](const solution& other) {
            const spatial apart = problem.apart(other, best);
            return other.cost < best.cost + decisive_cost &&
                   std::abs(apart[i]) > std::sqrt(2 * decisive_cost) * deviation;
        };
        fixed[i] = deviation < vaguest && std::none_of(found.begin(), found.end(), rivals);
        fix.axes[i].shift = scale * best.x[i];
    }
    if (!fixed[0] || !fixed[1]) {
        return fix;
    }
    for (int i = 0; i < array.dimensions(); ++i) {
        if (fixed[i] &&
            (!array.is_vertical(i) || outside.axes[i].deviation ||
             array.loss(scale * std::sqrt(covariance(i, i)) * along(i)) < most_vertical_loss)) {
            fix.axes[i] = { scale * best.x[i],
                            scale * std::sqrt(covariance(i, i)),
                            outside.axes[0].deviation ? outside.source()
                                                      : slope_source::directions };
        }
    }
    fix.azimuth_deviation = std::sqrt(problem.azimuth_variance(best, covariance));
    fix.off_sphere_loss = problem.loss_off_sphere(best);
    return fix;
}

double off_sphere_loss(const direction_map& seen, const spatial& shift, const manifold& array)
{
    const auto [inner, outer] = radii(array);
    const aliases steps(array);
    std::vector<double> shares;
    for (const arrival& each : seen.arrivals()) {
        const spatial u = steps.nearest(1 / array.scale(0) * (each.frequency() - shift), outer);
        const double radius = u.length();
        const double off = radius - std::clamp(radius, inner, outer);
        shares.push_back(array.loss(off * array.scale(0) * unit(u)));
    }
    return median(shares);
}

} // namespace gr::isac::kernel
